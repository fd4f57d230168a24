"""Holds all that a camera knows of its room: the people in it, its floor, and how it looks."""

from collections.abc import Sequence

import numpy as np

from upright.config import Zone
from upright.core.fixed import PIXEL
from upright.core.geometry import Box
from upright.core.people import PersonState
from upright.core.room_memory import CELL_PX, RoomMemory, grid_shape
from upright.core.samples import Ints, Mask
from upright.sensors.camera.room import cells
from upright.sensors.camera.room.floor_map import FloorMap
from upright.sensors.camera.room.views import Views
from upright.sensors.occupants import Occupants

VIEW_EVERY_S = 2.0
# After a start, a camera takes this long to settle its exposure. Only then is the room compared
# with the remembered one.
SETTLE_S = 3.0
MOVED_AFTER_S = 20.0  # a view that has been unknown for this long is from a moved camera
# Someone who walks past shows that the new view is of a room. Drawn zones may still not fit it, so
# if there are any, the move is reported for this long after that.
ZONES_IN_DOUBT_S = 600.0
MAX_STAYS = 4


class RoomModel:
    """The memory of one camera's room, for working-size pictures of one shape."""

    def __init__(self, height: int, width: int, zones: Sequence[Zone]) -> None:
        self._shape = height, width
        self.occupants = Occupants(height, width, zones)
        self.floor = FloorMap(height, width)
        self._views = Views()
        self._view: Ints | None = None  # the latest
        self._view_due_t: float | None = None
        self._restored = False  # the room has yet to be compared with the remembered one
        self._unknown_since: float | None = None
        # The floor of the known view, while the camera shows another. It may be turned back.
        self._former_floor: FloorMap | None = None
        self._t = self._in_doubt_until = 0.0
        self._stays: list[tuple[Box, Mask]] = []  # where people have lain or sat, and not yet left

    @property
    def memory(self) -> RoomMemory:
        memory = RoomMemory(*grid_shape(*self._shape))
        floor = self._former_floor or self.floor
        return self._views.add_to(floor.add_to(self.occupants.add_to(memory)))

    @property
    def is_recognised(self) -> bool:
        """False while the view is not the one in which the resting places were learnt."""
        return self._unknown_since is None

    def restore(self, memory: RoomMemory) -> None:
        """Take over a memory, unless it is of pictures of another shape."""
        if (memory.rows, memory.columns) == grid_shape(*self._shape):
            for part in (self.occupants, self.floor, self._views):
                part.restore(memory)
            self._restored = True

    @property
    def has_moved(self) -> bool:
        """True from a move of the camera until it is turned back, or sees someone walk."""
        return self._former_floor is not None or self._t < self._in_doubt_until

    def update(self, background: Ints, t: float) -> tuple[Mask, Ints] | None:
        """Learn from the background model, which must be of a usable picture.

        Once after a restart, this returns the pixels on which the room differs from the remembered
        one, and the remembered room's cells.
        """
        self._t = t
        if self._view_due_t is None:
            self._view_due_t = t + SETTLE_S if self._restored else t
        if t < self._view_due_t:
            return None
        self._view_due_t = t + VIEW_EVERY_S
        view = self._view = cells.cell_means(background)
        if self._restored:
            self._restored = False
            changes = self._views.changes_in(view)
            if changes is None:
                return None
            new = changes[0] & ~self._cells_of("seated", "resting")
            return cells.to_pixels(new, *self._shape), changes[1]
        if self._views.learn(view, self._cells_of("seated", "resting", "on_floor")):
            self.floor = self._former_floor or self.floor
            self._unknown_since = self._former_floor = None
        elif self._unknown_since is None:
            self._unknown_since = t
        elif t - self._unknown_since >= MOVED_AFTER_S and self._former_floor is None:
            self._former_floor, self.floor = self.floor, FloorMap(*self._shape)
        return None

    def note_stay(self, box: Box, mask: Mask) -> None:
        """Note that someone has lain or sat still for a while in a Q4 box, without falling."""
        others = [stay for stay in self._stays if stay[0].gap(box) > 0]
        self._stays = [*others[1 - MAX_STAYS :], (box, cells.cells_under(mask))]

    def note_walker(self, box: Box, is_whole: bool) -> None:
        """Learn from a walker's Q4 box: the floor under them, and any place they have just left."""
        if self._former_floor:
            self._accept_new_view()
        if is_whole:
            self.floor.note_walker((box.middle[0], box.bottom), box.height)
        if not self._stays or self._view is None:
            return
        staying = [
            one.scaled(PIXEL) for one in self.occupants.boxes_of("seated", "resting", "on_floor")
        ]
        kept = []
        for place, under in self._stays:
            if place.gap(box) > box.height or any(one.gap(place) <= 0 for one in staying):
                kept.append((place, under))
            else:
                self.floor.note_rest(under, self._view)
        self._stays = kept

    def _cells_of(self, *states: PersonState) -> Mask:
        """Return the cells under the people who are in one of these states."""
        occupied = np.zeros(grid_shape(*self._shape), np.bool_)
        for box in self.occupants.boxes_of(*states):
            left, top, right, bottom = (max(edge, 0) // CELL_PX for edge in box)
            occupied[top : bottom + 1, left : right + 1] = True
        return occupied

    def _accept_new_view(self) -> None:
        """Forget the former view, and learn the room afresh."""
        if self.occupants.zones:
            self._in_doubt_until = self._t + ZONES_IN_DOUBT_S
        self._views, self._stays = Views(), []
        self.occupants.forget_places()
        self._unknown_since = self._former_floor = None
