"""An event in plain words, for people."""

from datetime import datetime

from upright.events import Event

_HEADLINES = {
    "fall_suspected": "Possible fall",
    "fall": "Fall",
    "help": "Call for help",
    "recovered": "Up again",
    "acknowledged": "Alarm acknowledged",
    "fault": "Fall alarm problem",
}
SENSOR_NAMES = {"camera": "camera", "depth": "depth camera", "imu": "worn sensor"}


def local_time(event: Event) -> str:
    return f"{datetime.fromisoformat(event.time).astimezone():%Y-%m-%d %H:%M:%S}"


def headline(event: Event) -> str:
    details = event.details
    if details.get("test"):
        return "Test of the fall alarm"
    words = _HEADLINES.get(event.type, event.type.capitalize())
    if details.get("reason") == "found_lying":
        words = "Someone is lying on the floor"
    if details.get("reason") == "slid_to_floor":
        words = "Someone has slid to the floor"
    if details.get("escalated"):
        return f"URGENT, nobody has answered: {words}"
    return f"Still unanswered: {words}" if details.get("repeat") else words


def sentence(event: Event) -> str:
    more = event.details.get("message") or ""
    if not more and event.type == "fall" and event.witnesses not in (["camera"], ["command"]):
        names = (SENSOR_NAMES.get(sensor, sensor) for sensor in event.witnesses)
        more = f"Noticed by the {' and the '.join(names)}."
    return f"{headline(event)}. {more}".strip()


def printable(text: str) -> str:
    """Text that cannot break a line, a header or a terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
