"""Tests the events and the alarm state that each command produces."""

import pytest

from tests.support.scenes import event
from upright import UprightError
from upright.alarm.commands import COMMANDS, Request, Target, parse_command
from upright.alarm.fusion import Fusion
from upright.alarm.modes import Modes
from upright.alarm.question import Question
from upright.alarm.state import Alarm
from upright.config import AlarmSettings, FallSettings, SpeakerSettings

# The events that each command raises during an alarm, and the alarm's state afterwards.
EFFECTS = {
    "acknowledge": (["acknowledged"], "acknowledged"),
    "reset": (["acknowledged", "ended"], "ok"),
    "test": (["fall"], "fallen"),
    "fine": (["fine", "ended"], "ok"),
    "help": (["help"], "fallen"),
    **dict.fromkeys(["pause", "resume", "away", "home"], ([], "fallen")),
}


@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_during_an_alarm(name):
    alarm = Alarm(AlarmSettings())
    alarm.observe(event("fall"), 0)
    findings = COMMANDS[name].run(
        Target(
            alarm, Fusion(FallSettings()), Modes((), "den"), Question(SpeakerSettings()), 1, 1, 1
        ),
        Request(name, "Anna"),
    )
    assert ([finding.type for finding in findings], alarm.state) == EFFECTS[name]


@pytest.mark.parametrize(
    ("text", "by"),
    [(" Acknowledge\n", "MQTT"), ("acknowledge BY Zoë by the sea", "Zoë by the sea")],
)
def test_a_command_may_name_its_sender(text, by):
    assert parse_command(text, "MQTT") == Request("acknowledge", by)


def test_a_pause_is_for_one_room_or_for_all():
    assert parse_command("Pause 720", "x") == Request("pause", "x", 720, False)
    assert parse_command("pause  5 ALL by Anna", "x") == Request("pause", "Anna", 5, True)


@pytest.mark.parametrize("rest", ["", "0", "721", "-5", "1.5", "nan", "1e2", "٣", "5 6", "all"])
def test_a_bad_pause_is_refused_with_its_cause(rest):
    with pytest.raises(UprightError, match="whole minutes from 1 to 720"):
        parse_command(f"pause {rest}", "x")
