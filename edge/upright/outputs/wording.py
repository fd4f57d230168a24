"""Describes events in plain words, for notifications, logs and the page."""

from collections.abc import Mapping
from datetime import datetime

from upright.core.event_types import EVENT_TYPES, PULSE_UNKNOWN
from upright.core.events import Detail, Event
from upright.core.sensor_kinds import DEFAULT_SENSOR, label_of

_HEADLINES = {name: row.headline for name, row in EVENT_TYPES.items()}
_HEADLINES[PULSE_UNKNOWN] = "No pulse reading"
_REASON_HEADLINES = {
    "found_lying": "Someone is lying on the floor",
    "found_sitting": "Someone is sitting on the floor",
    "slid_to_floor": "Someone has slid to the floor",
    "not_up": "Nobody is up yet",
    "not_back_in_bed": "Someone is not back in bed",
    "not_back_from_exit": "Someone has not come back",
}
_PULSE_NOTICES = {
    "high": "The pulse has stayed above its limit",
    "low": "The pulse has stayed below its limit",
    "jump": "The pulse has risen sharply",
}
# The message for each reason why there is no pulse reading.
NO_PULSE_MESSAGES = {
    "no_picture": "No picture comes.",
    "measuring": "A face is found, and the first reading takes eight seconds.",
    "no_face": "No face is in view.",
    "too_small": "The face is too small; move the camera closer or raise its resolution.",
    "moving": "The face moves.",
    "dark": "It is too dark.",
    "glare": "The face is too bright, or little of its skin shows.",
    "infrared": "The picture has no colour, as under infrared.",
    "flicker": "The light flickers.",
    "slow": "Too few pictures come; it takes eight a second.",
    "no_signal": "The skin's colour does not change, as in a photograph.",
    "compressed": "The video is compressed too much; raise its bit rate.",
    "noisy": "No clear beat stands out from the noise.",
}


def local_time(event: Event) -> str:
    """Return the event's time in the local time zone, to the second."""
    return f"{datetime.fromisoformat(event.time).astimezone():%Y-%m-%d %H:%M:%S}"


def headline(event: Event) -> str:
    """Return a short title for the event, without a full stop."""
    details = event.details
    if details.get("test"):
        return "Test of the fall alarm"
    words = _HEADLINES.get(event.type, event.type.capitalize())
    words = _REASON_HEADLINES.get(str(details.get("reason")), words)
    if event.type == "pulse":
        words = _PULSE_NOTICES.get(
            str(details.get("notice")), f"Pulse {details.get('bpm')} a minute"
        )
    if event.type in ("gesture", "action"):
        words = f"{words}: {printable(str(details.get('name')))}"
    if event.type == "repetition":
        words = f"{printable(str(details.get('name')))}: repetition {details.get('count')}"
    if event.type == "mode":
        words = "Someone is in the home" if event.is_notice else _mode_words(details)
    if event.type == "picture":
        words = f"The picture is {'being shown' if details.get('shown') else 'hidden again'}"
    if event.type in ("acknowledged", "ended") and details.get("by"):
        words = f"{words} by {printable(str(details['by']))}"
    if details.get("effect") == "fine":
        words = _HEADLINES["fine"]
    if details.get("escalated"):
        return f"URGENT, nobody has answered: {words}"
    if event.type == "fault" and details.get("repeat"):
        return f"Still not fixed: {words}"
    return f"Still unanswered: {words}" if details.get("repeat") else words


def sentence(event: Event) -> str:
    """Return the event's headline, followed by any explanation and pulse reading."""
    explanation = event.details.get("message") or ""
    if (
        not explanation
        and event.type == "fall"
        and event.witnesses not in ([DEFAULT_SENSOR], ["command"])
    ):
        names = map(label_of, event.witnesses)
        explanation = f"Noticed by the {' and the '.join(names)}."
    if event.type == "ended" and event.details.get("down"):
        explanation = "Nobody has been seen to get up, and Upright raises no new alarm for that."
        if event.details.get("checks_again"):
            explanation = "Nobody has been seen to get up, so Upright checks again."
    if event.type == "help" and "by" in event.details:
        explanation = f"It was sent by {printable(str(event.details['by']))}."
    if event.type == "fine":
        down = " They are not yet up, so Upright checks again." if event.details["down"] else ""
        explanation = f"It came from {printable(str(event.details['by']))}.{down}"
    if event.type == "mode":
        by = f"Set by {printable(str(event.details.get('by')))}."
        explanation = "Upright is set to away, and has seen someone." if event.is_notice else by
    if event.type == "still_down":
        explanation = "The alarm was answered, but nobody has been seen to get up. Answer again."
    if event.type == "test_report":
        lists = (("Answered", event.details["answered"]), ("No answer", event.details["silent"]))
        explanation = " ".join(
            f"{words}: {printable(', '.join(names))}."
            for words, names in lists
            if names and isinstance(names, list)
        )
    if event.type == "started":
        explanation = _start_sentence(event)
    if event.type == "help" and "name" in event.details:
        who = "Someone on the floor" if event.details.get("down") else "Someone"
        explanation = f"{who} keeps making the gesture {printable(str(event.details['name']))}."
    if event.type == "repetition":
        explanation = (
            f"Similarity {event.confidence:.2f}. {event.details.get('remark') or ''}".strip()
        )
    if event.type == "picture" and event.details.get("shown"):
        explanation = f"It was asked for on the page, from {event.details.get('by')}."
    return " ".join(filter(None, (f"{headline(event)}.", str(explanation), _pulse_sentence(event))))


def time_of_day(iso: str) -> str:
    """Return the hour and minute of an ISO time, in the local time zone."""
    return f"{datetime.fromisoformat(iso).astimezone():%H:%M}"


def _mode_words(details: Mapping[str, Detail]) -> str:
    """Return the words for the `mode` and the `until` of an event."""
    if details.get("until"):
        return f"Paused until {time_of_day(str(details['until']))}"
    return "Away" if details.get("mode") == "away" else "Watching again"


def duration(seconds: int) -> str:
    """Return a length of time in the largest unit of which it has at least two."""
    units = ((86400, "days"), (3600, "hours"), (60, "minutes"))
    unit_s, unit = next((entry for entry in units if seconds >= 2 * entry[0]), (1, "s"))
    return f"{seconds // unit_s} {unit}"


def _start_sentence(event: Event) -> str:
    """Return how the last run ended, and for how long nothing was watched."""
    seconds, clean = event.details.get("not_watching_s"), event.details.get("clean")
    how = "It had been stopped" if clean else "It had lost power or crashed"
    if not isinstance(seconds, int):
        return f"{how}, and was not watching for an unknown time."
    return f"{how}, and was not watching for {'' if clean else 'up to '}{duration(seconds)}."


def _pulse_sentence(event: Event) -> str:
    """Return a sentence about the pulse reading in the event, or "" if there is nothing to add."""
    details = event.details
    if event.type == PULSE_UNKNOWN:
        return NO_PULSE_MESSAGES[str(details["reason"])]
    if event.type == "pulse" and event.is_notice:
        return f"The camera reads {details['bpm']:.0f} a minute. This is no diagnosis."
    age_s = details.get("pulse_age_s")
    if not isinstance(age_s, int) or not isinstance(details.get("pulse_bpm"), int | float):
        return ""
    return f"The last pulse was {details['pulse_bpm']:.0f}, {duration(age_s)} before."


def printable(text: str) -> str:
    """Escape unprintable characters, so that the text cannot break a line, header or terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
