"""Turns a room's snapshot into the JSON and the words that the page shows."""

from dataclasses import asdict
from typing import Any, Literal, NamedTuple

from upright.daemon.room_snapshot import RoomSnapshot
from upright.outputs import wording


class Summary(NamedTuple):
    """The colour and the two lines at the top of a room's card."""

    tone: Literal["well", "warning", "alarm"]
    headline: str
    detail: str


def status_of(room: RoomSnapshot) -> dict[str, Any]:
    """Return the room's entry in /api/state."""
    left_s = room.picture_left_s
    pulse = None
    if room.pulse:
        pulse = {**room.pulse, "message": wording.NO_PULSE_MESSAGES.get(str(room.pulse["reason"]))}
    return {
        "room": room.name,
        **room.state,
        **summary_of(room)._asdict(),
        "health": {name: dict(part) for name, part in room.health.items()},
        "people": [dict(person) for person in room.people],
        "ended": room.ended,
        "broker": room.broker and asdict(room.broker),
        "told": room.has_channels,
        "waiting": room.waiting,
        "pulse": pulse,
        "picture_left_s": 0 if left_s is None else max(round(left_s), 1),
    }


def summary_of(room: RoomSnapshot) -> Summary:
    """Return a room's summary, which is "well" only if a fall would be seen and reported."""
    if room.state["alarm"] == "acknowledged":
        by = f" by {room.state['by']}" if room.state["by"] else ""
        again = " Acknowledge again, or end the alarm." if room.state["awaits_answer"] else ""
        detail = f"The alarm is answered{by}. They are not yet seen up.{again}"
        return Summary("warning", "Help is needed", detail)
    if room.alarm:
        is_up = room.alarm.type == "fall" and not room.state["down"]
        detail = "They are up again. Check on them." if is_up else "Check on them now."
        headline = wording.headline(room.alarm)
        return Summary("alarm", "Someone has fallen" if headline == "Fall" else headline, detail)
    if room.state["question"] == "asking":
        return Summary("warning", "Possible fall", "Asking them whether they need help.")
    if room.state["question"] == "answered":
        detail = "They say that they are fine, but are not yet seen up. Upright checks again soon."
        return Summary("warning", "Possible fall", detail)
    if room.state["alarm"] == "suspected":
        return Summary("warning", "Possible fall", "Waiting to see whether they get up.")
    problems = [str(part["message"]) for part in room.health.values() if part["problem"]]
    if room.state["mode"] == "paused":
        off = "Falls raise no alarm until then. A call for help still does."
        headline = " ".join(("Paused until", wording.time_of_day(str(room.state["until"]))))
        return Summary("warning", headline, " ".join([off, *problems]))
    watching = (s for s in room.sensors if room.health[s]["problem"] in (None, "moved"))
    if all(sensor in room.ended for sensor in watching):
        return Summary("warning", "Not watching", " ".join(problems) or "The recording has ended.")
    if not room.has_channels:
        return Summary(
            "warning",
            "Nobody would be told",
            "Enter a broker under Set up, or add a contact to the config.",
        )
    if room.broker and not room.broker.connected and not room.health["broker"]["problem"]:
        problems.append(room.broker.problem or "Connecting to the broker.")
    if problems:
        return Summary("warning", "Needs attention", " ".join(problems))
    if not room.started:
        return Summary("warning", "Starting", "Waiting for the sensors.")
    if room.state["mode"] == "away":
        off = "Stillness raises no alarm until you press Home again. A fall still does."
        return Summary("warning", "Away", off)
    detail = "Someone was seen lately." if room.state["presence"] else "Watching."
    reduced = (str(part["reduced"]) for part in room.health.values() if part.get("reduced"))
    return Summary("well", "All is well", " ".join([detail, *reduced]))
