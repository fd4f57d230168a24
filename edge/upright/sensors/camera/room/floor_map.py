"""Learns where people walk, how tall they look there, and where they rest."""

from collections import deque
from dataclasses import replace

import numpy as np

from upright.core.fixed import PIXEL, q8, ratio
from upright.core.geometry import Box, Point
from upright.core.room_memory import CELL_PX, RoomMemory, grid_shape
from upright.core.samples import Ints, Mask
from upright.sensors.camera.room import cells

REST_USES = 3  # a place is a resting place once someone has got up from it this often
RESTING_Q8 = q8(0.6)  # share of a body that must be on resting places
FLOOR_LIKE_DIVISOR = 4  # a cell looks like floor if it is like one in this many walked cells
NEAR_ROWS = 2  # heights are taken from walked cells within this many rows
# Someone who looks shorter than this share of the usual height has their feet hidden.
FULL_HEIGHT_Q8 = q8(0.8)
MAX_FURNITURE_BOXES = 8


class FloorMap:
    """The floor and the resting places of one view. Positions and lengths are in Q4 pixels."""

    def __init__(self, height: int, width: int) -> None:
        self._heights, self._rests = np.zeros((2, *grid_shape(height, width)), np.int32)
        self._furniture: deque[Box] = deque(maxlen=MAX_FURNITURE_BOXES)

    def add_to(self, memory: RoomMemory) -> RoomMemory:
        """Return the memory with the heights and the resting places filled in."""
        heights, rests = (tuple(grid.ravel().tolist()) for grid in (self._heights, self._rests))
        return replace(memory, heights=heights, rests=rests)

    def restore(self, memory: RoomMemory) -> None:
        """Take over the heights and the resting places, and where someone was last resting."""
        for grid, stored in ((self._heights, memory.heights), (self._rests, memory.rests)):
            if stored:
                grid[:] = np.reshape(stored, grid.shape)
        for person in memory.people:
            if person.state == "resting":
                self.note_furniture(person.cells.scaled(CELL_PX * PIXEL))

    def note_walker(self, feet: Point, height: int) -> None:
        """Mark the cell under a walker's feet as floor, and record their height there."""
        usual = self.standing_height(feet[1])
        if usual and ratio(height, usual) < FULL_HEIGHT_Q8:
            return
        cell = self._cell_at(feet)
        known, seen = int(self._heights[cell]), height // PIXEL
        self._heights[cell] = (3 * known + seen + 2) // 4 if known else seen
        self._rests[cell] = 0

    def note_rest(self, place: Mask, view: Ints) -> None:
        """Count one use of the cells on which someone stayed, and from which they got up.

        `view` has the empty room's cells. Those that look like the walked floor never count, so
        that falling or exercising in one spot does not teach Upright to ignore that spot.
        """
        floor = view[:, self._heights > 0]
        if not floor.size:
            return
        alike = ~cells.differs(view[:, place, None] - floor[:, None, :])
        furniture = place.copy()
        furniture[place] = alike.sum(axis=1) * FLOOR_LIKE_DIVISOR < floor.shape[1]
        self._rests = np.minimum(self._rests + furniture, REST_USES)
        self._heights[self._rests == REST_USES] = 0

    def note_furniture(self, box: Box) -> None:
        """Remember for now that someone was seen to lie down in this box, above the floor."""
        if not self.is_furniture(box.middle):
            self._furniture.append(box)

    def is_furniture(self, point: Point) -> bool:
        """Return True if someone has lately been seen to lie above the floor, centred here."""
        x, y = point
        return any(
            4 * abs(x - box.middle[0]) <= box.width and 4 * abs(y - box.middle[1]) <= box.height
            for box in self._furniture
        )

    def is_resting_place(self, mask: Mask) -> bool:
        """Return True if a working-size mask lies mostly on learnt resting places."""
        learnt = self._rests == REST_USES
        if not learnt.any():
            return False
        # People do not lie in quite the same spot each time.
        near = cells.with_neighbours(learnt) & (self._heights == 0)
        inside = np.count_nonzero(mask & cells.to_pixels(near, *mask.shape))
        return ratio(int(inside), int(np.count_nonzero(mask))) >= RESTING_Q8

    def is_walked(self, point: Point) -> bool:
        """Return True if someone has walked on the cell of this point, or on one next to it."""
        row, column = self._cell_at(point)
        around = self._heights[max(row - 1, 0) : row + 2, max(column - 1, 0) : column + 2]
        return bool(around.any())

    def standing_height(self, feet_y: int) -> int | None:
        """Return how tall someone looks whose feet are this far down, or None if unknown."""
        row, _ = self._cell_at((0, feet_y))
        near = self._heights[max(row - NEAR_ROWS, 0) : row + NEAR_ROWS + 1]
        known = np.sort(near[near > 0])
        return int(known[len(known) // 2]) * PIXEL if len(known) else None

    def _cell_at(self, point: Point) -> Point:
        """Return the row and column of a point."""
        rows, columns = self._heights.shape
        x, y = (max(value, 0) // (CELL_PX * PIXEL) for value in point)
        return min(y, rows - 1), min(x, columns - 1)
