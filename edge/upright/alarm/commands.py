"""The table of commands that MQTT, Home Assistant, the page and the phones can send to a room."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

from upright.alarm.fusion import Fusion
from upright.alarm.modes import Modes
from upright.alarm.question import Question
from upright.alarm.state import Alarm
from upright.config import MAX_NAME_LENGTH
from upright.config.settings import MAX_PAUSE_MINUTES
from upright.core.errors import UprightError
from upright.core.events import Detail, Finding


class Request(NamedTuple):
    """One use of a command."""

    name: str
    by: str  # who sent it, as far as that is known
    minutes: int = 0
    is_for_home: bool = False  # every room is to carry it out


class Target(NamedTuple):
    """What a command acts on, and when."""

    alarm: Alarm
    fusion: Fusion
    modes: Modes
    question: Question
    t: float  # for the findings
    now: float  # monotonic
    wall: float  # since 1970


@dataclass(frozen=True)
class Command:
    """One command. `run` changes the room's alarm, and returns what to publish."""

    label: str  # on Home Assistant's button
    run: Callable[[Target, Request], list[Finding]]
    resets_detectors: bool = False  # the detectors stop waiting for the person to get up
    button_argument: str = ""  # what Home Assistant's button adds to the command's name


def ended(alarm_id: str, by: str, down: bool, t: float) -> Finding:
    """Return the finding that an alarm has been closed."""
    details: dict[str, Detail] = {"alarm_id": alarm_id, "by": by, "down": down}
    return Finding("ended", t, details=details)


def _acknowledge(room: Target, request: Request) -> list[Finding]:
    """Stop the open alarm from repeating. That closes it if nobody is down."""
    event = room.alarm.acknowledge(request.by, room.now)
    if event is None:
        return []
    findings = [Finding("acknowledged", room.t, details={"alarm_id": event.id, "by": request.by})]
    return findings if room.alarm.event else [*findings, ended(event.id, request.by, False, room.t)]


def _reset(room: Target, request: Request) -> list[Finding]:
    """Acknowledge the open alarm and close it, even if the person has not been seen to get up."""
    findings = _acknowledge(room, request) if room.alarm.state == "fallen" else []
    if room.alarm.event:
        findings.append(ended(room.alarm.event.id, request.by, room.alarm.down, room.t))
    room.alarm.reset()
    room.fusion.reset()
    room.question.close()
    return findings


def _test(room: Target, _request: Request) -> list[Finding]:
    """Send a fall that is marked as a test, and leave the alarm's state alone."""
    return [Finding("fall", room.t, details={"reason": "test", "test": True})]


def _help(room: Target, request: Request) -> list[Finding]:
    """Raise the alarm, in any mode."""
    return [Finding("help", room.t, details={"by": request.by, "down": room.alarm.down})]


def _fine(room: Target, request: Request) -> list[Finding]:
    """Turn a question or an unanswered alarm into a notice. Whoever stays down is asked again."""
    alarm, question = room.alarm, room.question
    if question.state == "asking":
        fall, findings = None if question.recovery else question.fall, []
    elif alarm.event and alarm.state == "fallen":
        fall = alarm.event if alarm.down else None
        end = ended(alarm.event.id, request.by, alarm.down, room.t)
        findings = [replace(end, details={**end.details, "checks_again": alarm.down})]
        alarm.reset()
    else:
        return []
    if fall:
        question.answer(fall, room.now)
    elif question.state == "asking":
        question.close()
    details: dict[str, Detail] = {"effect": "fine", "by": request.by, "down": fall is not None}
    return [Finding("fine", room.t, details=details), *findings]


def _pause(room: Target, request: Request) -> list[Finding]:
    room.modes.pause(request.minutes, room.now, room.wall)
    return []


def _resume(room: Target, _request: Request) -> list[Finding]:
    room.modes.resume()
    return []


def _set_away(room: Target, request: Request) -> list[Finding]:
    room.modes.is_away = request.name == "away"
    return []


COMMANDS = {
    "acknowledge": Command("Acknowledge", _acknowledge),
    "reset": Command("Reset", _reset, resets_detectors=True),
    "test": Command("Test", _test),
    "help": Command("Call for help", _help),
    "fine": Command("I am fine", _fine),
    "pause": Command("Pause for an hour", _pause, button_argument=" 60"),
    "resume": Command("Resume", _resume),
    "away": Command("Away", _set_away),
    "home": Command("Home again", _set_away),
}


def parse_command(text: str, sender: str) -> Request:
    """Read a command such as "pause 30 all by Anna". Without a name, it is by `sender`."""
    command, *named = re.split(r"(?i)\s+by\s+", text.strip(), maxsplit=1)
    name, *words = command.lower().split() or [""]
    is_for_home = name in ("away", "home")
    if name in ("pause", "resume") and words[-1:] == ["all"]:
        is_for_home, words = True, words[:-1]
    minutes = 0
    if name == "pause":
        number = " ".join(words)
        minutes = int(number) if re.fullmatch("[0-9]{1,4}", number) else 0
        if not 1 <= minutes <= MAX_PAUSE_MINUTES:
            raise UprightError(
                f"A pause needs whole minutes from 1 to {MAX_PAUSE_MINUTES}, as in `pause 30`."
            )
    elif name not in COMMANDS or words:
        raise UprightError(f"Send one of {', '.join(map(repr, COMMANDS))}.")
    return Request(name, named[0][:MAX_NAME_LENGTH] if named else sender, minutes, is_for_home)
