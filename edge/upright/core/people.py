"""The lasting state of a person in a room, as the cameras report it."""

from dataclasses import dataclass
from typing import Literal

# "resting" is lying on furniture. "hidden" is out of sight without having reached an exit.
PersonState = Literal["upright", "seated", "resting", "on_floor", "hidden", "gone"]


@dataclass(frozen=True)
class PersonStatus:
    """One person whom a sensor has seen. The id counts people, and recognises nobody."""

    id: int
    state: PersonState
    zone: str | None  # the name of the drawn zone that they are in, or have left by
    moved_t: float | None  # when they last moved; None if not since the sensor started
