"""Reads times of day and spans of hours, and says whether a moment lies in a weekly span."""

import re
from collections.abc import Sequence
from typing import Literal, get_args

from upright.core.local_time import MINUTES_A_DAY, LocalTime

Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]


def minute_of(key: str, text: str) -> int:
    """Return the minute of the day for a time such as "7:30". Raise ValueError if it is none."""
    found = re.fullmatch(r"\s*([0-9]{1,2})[:.]([0-5][0-9])\s*", text)
    minute = 60 * int(found[1]) + int(found[2]) if found else -1
    if not 0 <= minute <= MINUTES_A_DAY:
        raise ValueError(f'{key} needs the 24-hour clock, as in "07:30"')
    return minute


def time_text(minute: int) -> str:
    """Return a minute of the day as a time such as "07:30"."""
    return f"{minute // 60:02}:{minute % 60:02}"


def span_of(key: str, hours: str) -> tuple[int, int]:
    """Return the first minute and the length of a span such as "22:00-07:00". "" is all day."""
    if not hours:
        return 0, MINUTES_A_DAY
    ends = re.split("[-\u2013]", hours)
    if len(ends) != 2:
        raise ValueError(f'{key} needs a start and an end, as in "22:00-07:00"')
    start, end = (minute_of(key, one) for one in ends)
    if start == end:
        raise ValueError(f"{key} starts when it ends; give two different times")
    return start % MINUTES_A_DAY, (end - start - 1) % MINUTES_A_DAY + 1


def minutes_into(hours: str, days: Sequence[Weekday], now: LocalTime) -> int | None:
    """Return for how long a span has lasted, or None if `now` is outside it.

    A span that passes midnight belongs to the day on which it starts. No days means every day.
    """
    start, length = span_of("hours", hours)
    elapsed = (now.minute - start) % MINUTES_A_DAY
    weekday = (now.weekday - (now.minute < start)) % 7
    is_its_day = not days or get_args(Weekday)[weekday] in days
    return elapsed if elapsed < length and is_its_day else None
