"""Writes a day's summary, and finds where the day differs clearly from the usual days."""

from collections.abc import Callable, Sequence
from statistics import median
from typing import NamedTuple

from upright.config.hours import minute_of, time_text
from upright.core.day import Day

USUAL_DAYS, MIN_USUAL_DAYS = 28, 7
MIN_WATCHED_PERCENT = 80
DEVIATIONS = 6  # median absolute deviations, which is four standard deviations of a normal curve


class _Measure(NamedTuple):
    name: str
    of: Callable[[Day], int | None]
    least_change: int
    words: Callable[[int], str] = str


_MEASURES = (
    _Measure("Active minutes", lambda day: day.active_minutes, 45),
    _Measure("Trips out of bed", lambda day: day.trips_out_of_bed, 3),
    _Measure("Resting pulse", lambda day: day.resting_pulse, 15),
    _Measure(
        "First movement",
        lambda day: minute_of("time", day.first_movement) if day.first_movement else None,
        120,
        time_text,
    ),
)


def changes(day: Day, earlier: Sequence[Day]) -> list[str]:
    """Return a sentence for each clear change. Days away, or poorly watched, are left out."""
    usual_days = [one for one in earlier[-USUAL_DAYS:] if _is_comparable(one)]
    found = []
    for name, of, least_change, words in _MEASURES:
        values = [value for value in map(of, usual_days) if value is not None]
        if (value := of(day)) is None or len(values) < MIN_USUAL_DAYS or not _is_comparable(day):
            continue
        usual = median(values)
        spread = median(abs(one - usual) for one in values)
        if abs(value - usual) >= max(least_change, DEVIATIONS * spread):
            found.append(f"{name}: {words(value)}, and usually {words(round(usual))}.")
    return found


def summary(day: Day, earlier: Sequence[Day]) -> str:
    """Return a day in a few sentences."""
    moved = f"Movement was seen from {day.first_movement} to {day.last_movement}."
    if not day.first_movement:
        moved = "No movement was seen in the daytime."
    counts = {
        "Active minutes": day.active_minutes,
        "Trips out of bed": day.trips_out_of_bed,
        "Alarms": day.alarms,
        "Minutes on the floor": round(day.floor_s / 60) or None,
        "Pauses": day.pauses or None,
        "Resting pulse": day.resting_pulse,
    }
    parts = [f"Upright watched {day.watched_percent} % of {day.date}.", moved]
    parts += [f"{name}: {count}." for name, count in counts.items() if count is not None]
    if day.away:
        parts.append("The home was set to away.")
    if found := changes(day, earlier):
        parts += ["This differs from the usual days, and is no medical finding.", *found]
    return " ".join(parts)


def _is_comparable(day: Day) -> bool:
    return day.watched_percent >= MIN_WATCHED_PERCENT and not day.away
