"""What the rooms of a home see at one moment, as the monitors get it."""

from collections.abc import Mapping
from typing import NamedTuple

from upright.core.local_time import LocalTime
from upright.core.people import PersonStatus


class PersonKey(NamedTuple):
    """Tells one person of one sensor from all others in the home."""

    room: str
    sensor: str
    id: int


class HomeView(NamedTuple):
    """One look at the whole home."""

    local: LocalTime
    elapsed_s: float  # since the last look, on a clock that never jumps
    people: Mapping[PersonKey, PersonStatus]  # of the sensors that can see
    moved: frozenset[PersonKey] = frozenset()  # since the last look
    blind: tuple[str, ...] = ()  # the rooms none of whose cameras can see
    has_sign: bool = False  # a button or a motion sensor has shown a sign of life

    @property
    def has_movement(self) -> bool:
        return bool(self.moved) or self.has_sign

    @property
    def can_tell(self) -> bool:
        """True unless the person may be moving about in a room that cannot be seen."""
        states = {one.state for one in self.people.values()}
        return not self.blind or bool(states - {"gone", "hidden"})
