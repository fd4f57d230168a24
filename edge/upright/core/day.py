"""The daily record: a few numbers on one day in the home."""

from dataclasses import asdict, dataclass

from upright.core.events import Detail

DAY_S = 86400


@dataclass
class Day:
    """One calendar day, in local time."""

    date: str  # as in 2026-12-24
    first_movement: str | None = None  # as in 07:30
    last_movement: str | None = None
    active_minutes: int = 0
    trips_out_of_bed: int = 0
    floor_s: float = 0.0
    alarms: int = 0
    pauses: int = 0
    resting_pulse: int | None = None
    watched_s: float = 0.0
    away: bool = False
    summary_sent: bool = False  # that of the day before

    @property
    def watched_percent(self) -> int:
        return min(round(100 * self.watched_s / DAY_S), 100)

    def to_dict(self) -> dict[str, Detail]:
        """Return the day as it is published and exported."""
        shown = {k: v for k, v in asdict(self).items() if k not in ("watched_s", "summary_sent")}
        return shown | {"floor_s": round(self.floor_s), "watched_percent": self.watched_percent}
