"""Builds the payload of the `people` topic from the sensors' lasting states."""

from collections.abc import Mapping
from datetime import UTC, datetime, timedelta

from upright.config import Sensor
from upright.core.events import Detail, iso_time
from upright.core.people import PersonStatus

MOVEMENT_INTERVAL_S = 10.0  # movement alone is published no more often than this


class PeoplePublisher:
    """Holds one room's list of people, and changes it no more often than is useful."""

    def __init__(self) -> None:
        self.people: list[dict[str, Detail]] = []
        self._listed: list[tuple[Sensor, PersonStatus]] = []
        self._listed_at = 0.0

    def update(
        self, seen: Mapping[Sensor, tuple[tuple[PersonStatus, ...], float]], now: float
    ) -> None:
        """Refresh `people` from each sensor's people and the present time on its clock."""
        latest = [(sensor, one) for sensor, (people, _) in seen.items() for one in people]
        only_moved = _without_movement(latest) == _without_movement(self._listed)
        if latest == self._listed or (only_moved and now - self._listed_at < MOVEMENT_INTERVAL_S):
            return
        # An unchanged movement keeps its text, which would otherwise drift by milliseconds.
        times = {
            (sensor, one.moved_t): entry["last_moved"]
            for (sensor, one), entry in zip(self._listed, self.people, strict=True)
        }
        self._listed, self._listed_at = latest, now
        self.people = [
            {
                "sensor": sensor,
                "id": one.id,
                "state": one.state,
                "zone": one.zone,
                "last_moved": times.get((sensor, one.moved_t)) or _time_of(one, seen[sensor][1]),
            }
            for sensor, one in latest
        ]


def _without_movement(listed: list[tuple[Sensor, PersonStatus]]) -> list[tuple[object, ...]]:
    return [(sensor, one.id, one.state, one.zone) for sensor, one in listed]


def _time_of(person: PersonStatus, t: float) -> str | None:
    """Return the wall-clock time of a person's last movement, given the sensor's time now."""
    if person.moved_t is None:
        return None
    return iso_time(datetime.now(UTC) - timedelta(seconds=t - person.moved_t))
