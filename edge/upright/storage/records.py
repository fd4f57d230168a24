"""Parses the JSON records in the journal, any of which a failing card may have damaged."""

import json
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple, TypeVar

from upright.alarm.state import Alarm
from upright.config import AlarmSettings
from upright.core.events import Event, event_from_json

Key = TypeVar("Key")

_PARSING_ERRORS = (ValueError, KeyError, TypeError, OverflowError, RecursionError)


class RoomRecord(NamedTuple):
    """What one room keeps across a restart, as JSON."""

    alarm: str | None = None  # the open alarm
    notes: str | None = None  # all else, such as the faults that have been reported


class DamagedRecord(Exception):
    """A stored record is not what was written."""


def parse_event(text: str, repair: bool = False) -> Event:
    """Return a stored event. With `repair`, a damaged field gets a default."""
    try:
        return event_from_json(text, repair)
    except _PARSING_ERRORS:
        raise DamagedRecord from None


def readable_events(rows: Iterable[tuple[Key, str]]) -> Iterator[tuple[Key, Event]]:
    """Yield each row's key and event, repaired if need be. Rows beyond repair are skipped."""
    for key, text in rows:
        with suppress(DamagedRecord):
            yield key, parse_event(text, repair=True)


def checked_alarm(text: str, repair: bool = False) -> str:
    """Return a stored alarm if it can be restored. With `repair`, its event is repaired first."""
    try:
        if repair:
            saved = json.loads(text)
            text = json.dumps(saved | {"event": event_from_json(saved["event"], True).to_json()})
        Alarm(AlarmSettings()).restore(text, 0)
    except _PARSING_ERRORS:
        raise DamagedRecord from None
    return text
