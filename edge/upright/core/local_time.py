"""The date and the time of day in the home, in a form that pure code can be given."""

import time
from datetime import date
from typing import NamedTuple

MINUTES_A_DAY = 24 * 60


class LocalTime(NamedTuple):
    """What a clock and a calendar on the wall show."""

    day: int  # as `date.toordinal` counts, so day 1 is a Monday
    minute: int  # since midnight

    @property
    def weekday(self) -> int:
        """0 for Monday, up to 6 for Sunday."""
        return (self.day - 1) % 7

    @property
    def date(self) -> date:
        return date.fromordinal(self.day)


def local_now() -> LocalTime:
    """Return the present time in the board's time zone, with summer time."""
    now = time.localtime(time.time())
    return LocalTime(date(*now[:3]).toordinal(), 60 * now.tm_hour + now.tm_min)
