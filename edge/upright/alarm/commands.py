"""The table of commands that MQTT, Home Assistant, the page and the phones can send to a room."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from upright.alarm.fusion import Fusion
from upright.alarm.state import Alarm
from upright.config import MAX_NAME_LENGTH
from upright.core.errors import UprightError
from upright.core.events import Detail, Finding


class Request(NamedTuple):
    """One use of a command."""

    name: str
    by: str  # who sent it, as far as that is known


class Target(NamedTuple):
    """What a command acts on, and when."""

    alarm: Alarm
    fusion: Fusion
    t: float  # for the findings
    now: float  # monotonic


@dataclass(frozen=True)
class Command:
    """One command. `run` changes the room's alarm, and returns what to publish."""

    label: str  # on Home Assistant's button
    run: Callable[[Target, Request], list[Finding]]
    resets_detectors: bool = False  # the detectors stop waiting for the person to get up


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
    return findings


def _test(room: Target, _request: Request) -> list[Finding]:
    """Send a fall that is marked as a test, and leave the alarm's state alone."""
    return [Finding("fall", room.t, details={"reason": "test", "test": True})]


COMMANDS = {
    "acknowledge": Command("Acknowledge", _acknowledge),
    "reset": Command("Reset", _reset, resets_detectors=True),
    "test": Command("Test", _test),
}


def parse_command(text: str, sender: str) -> Request:
    """Read a command such as "acknowledge by Anna". Without a name, it is by `sender`."""
    command, *name = re.split(r"(?i)\s+by\s+", text.strip(), maxsplit=1)
    if command.lower() not in COMMANDS:
        raise UprightError(f"Send one of {', '.join(COMMANDS)}.")
    return Request(command.lower(), name[0][:MAX_NAME_LENGTH] if name else sender)
