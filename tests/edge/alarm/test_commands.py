"""Tests the events and the alarm state that each command produces."""

import pytest

from tests.support.scenes import event
from upright.alarm.commands import COMMANDS, Request, Target, parse_command
from upright.alarm.fusion import Fusion
from upright.alarm.state import Alarm
from upright.config import AlarmSettings, FallSettings

# The events that each command raises during an alarm, and the alarm's state afterwards.
EFFECTS = {
    "acknowledge": (["acknowledged"], "acknowledged"),
    "reset": (["acknowledged", "ended"], "ok"),
    "test": (["fall"], "fallen"),
}


@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_during_an_alarm(name):
    alarm = Alarm(AlarmSettings())
    alarm.observe(event("fall"), 0)
    findings = COMMANDS[name].run(
        Target(alarm, Fusion(FallSettings()), 1, 1), Request(name, "Anna")
    )
    assert ([finding.type for finding in findings], alarm.state) == EFFECTS[name]


@pytest.mark.parametrize(
    ("text", "by"),
    [(" Acknowledge\n", "MQTT"), ("acknowledge BY Zoë by the sea", "Zoë by the sea")],
)
def test_a_command_may_name_its_sender(text, by):
    assert parse_command(text, "MQTT") == Request("acknowledge", by)
