"""Words an event as a message for a phone."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Literal

from upright.config import HomeSettings
from upright.core.event_types import ALARM_TYPES
from upright.core.events import Detail, Event
from upright.outputs import wording

LATE_S = 60  # a message that has waited this long says so
MAX_AGE_S = 30 * 86400  # a longer time comes from a clock that has jumped
ALARM_BUTTONS = {"coming": "I'm on my way", "false": "False alarm"}
TEST_BUTTONS = {"coming": "I got this test"}

# "urgent" sounds through Do Not Disturb, and "quiet" makes no sound.
Priority = Literal["urgent", "normal", "quiet"]


@dataclass(frozen=True)
class Message:
    """One notification, in plain text."""

    title: str
    body: str
    priority: Priority
    token: str = field(default="", repr=False)
    buttons: Mapping[str, str] = field(default_factory=dict)  # each label, by the answer's kind


def message_for(event: Event, home: HomeSettings, state: Mapping[str, Detail]) -> Message:
    """Return an event's message. `state` is the room's at the time of sending."""
    room, details = wording.printable(event.room), event.details
    title = f"{wording.headline(event)} ({room})"
    lines = [f"{wording.local_time(event)}, {room}: {wording.sentence(event)}"]
    is_urgent = event.type in (*ALARM_TYPES, "still_down")
    if is_urgent and not details.get("test"):
        lines.append(_how_it_stands(event, state, home.person))
    if is_urgent:
        lines += [home.address and f"Address: {home.address}", home.note]
    if home.person:
        title = f"{wording.printable(home.person)}: {title}"
    waited_s = _seconds_since(details.get("queued", event.time))
    if waited_s is not None and waited_s >= LATE_S:
        title = f"Late: {title}"
        lines.insert(0, f"This message is {wording.duration(waited_s)} late.")
    is_problem = event.type in ("fault", "started") or "notice" in details
    priority: Priority = "urgent" if is_urgent else "normal" if is_problem else "quiet"
    token = str(details.get("token") or "")
    buttons = (TEST_BUTTONS if details.get("test") else ALARM_BUTTONS) if token else {}
    return Message(title, "\n".join(filter(None, lines)), priority, token, buttons)


def _how_it_stands(event: Event, state: Mapping[str, Detail], person: str) -> str:
    """Return a sentence on whether the person is down now, and for how long."""
    if not state.get("id"):
        return "This alarm has since ended."
    if not state["down"]:
        is_fall = state["kind"] == "fall"
        return f"{person or 'The person'} is up again, but may be hurt." if is_fall else ""
    down_s = _seconds_since(state["since"])
    how_long = f", after {wording.duration(down_s)}" if down_s and down_s >= 5 else ""
    answered = f" {state['by']} has answered." if state["by"] and event.type != "still_down" else ""
    return f"{person or 'The person'} is still down{how_long}.{answered}"


def _seconds_since(time: Detail) -> int | None:
    with suppress(ValueError, TypeError):
        seconds = int((datetime.now(UTC) - datetime.fromisoformat(str(time))).total_seconds())
        return seconds if 0 <= seconds <= MAX_AGE_S else None
    return None
