"""What a camera has learnt of its room, in the form that is kept across restarts.

Everything is on a grid of at most 20 by 20 cells, which is too coarse to show a face or a body.
A grid is a flat tuple, row by row, and is empty if the sensor does not learn it.
"""

from dataclasses import dataclass
from typing import NamedTuple

from upright.core.geometry import Box
from upright.core.people import PersonState

CELL_PX = 8  # the side of a grid cell, in working pixels

Grid = tuple[int, ...]


class RememberedPerson(NamedTuple):
    """Someone's last known state, and the grid cells that they covered."""

    state: PersonState
    cells: Box


@dataclass(frozen=True)
class RoomMemory:
    """One sensor's knowledge of one room."""

    rows: int
    columns: int
    people: tuple[RememberedPerson, ...] = ()
    exits: tuple[tuple[int, int, int], ...] = ()  # a cell's column and row, and its number of uses
    heights: Grid = ()  # of someone who stands in a cell, in working pixels; 0 if never walked on
    rests: Grid = ()  # how often someone has rested on a cell, and then got up
    # The room without its people, in each light that it was seen in: every cell's log brightness,
    # for blue, then green, then red.
    views: tuple[Grid, ...] = ()


def grid_shape(height: int, width: int) -> tuple[int, int]:
    """Return the rows and columns of the grid over a working-size picture."""
    return -(-height // CELL_PX), -(-width // CELL_PX)
