"""Remembers how the empty room looks, to notice a moved camera or something new on the floor.

A view is (3, rows, columns) of mean log brightness. Views are compared by the steps between
neighbouring cells, which a change of light alters much less than the cells themselves.
"""

import math
from dataclasses import replace

import cv2
import numpy as np

from upright.core import fixed
from upright.core.fixed import ONE, q8
from upright.core.room_memory import RoomMemory
from upright.core.samples import Ints, Mask
from upright.sensors.camera.room import cells

MAX_VIEWS = 4  # such as daylight, evening light, a lamp and infrared
# Correlations between two views.
SAME_LIGHT_Q8 = q8(0.8)
SAME_ROOM_Q8 = q8(0.25)
MAX_STEP = 16  # a window's or a lamp's edge counts for no more than this
MIN_MEAN_STEP = 2  # a flatter view shows too little to be compared
MAX_SHIFT = 3  # in cells; a view that fits better when shifted is from a camera that has moved
MIN_CHANGED_CELLS = 3  # a view is stored again once this many of its cells have changed
MAX_NEW_Q8 = q8(0.25)  # if more of the cells differ, the light has changed and not the furnishing


class Views:
    """The room's views in each light that it has been seen in, with the latest last."""

    def __init__(self) -> None:
        self._views: list[Ints] = []

    def add_to(self, memory: RoomMemory) -> RoomMemory:
        """Return the memory with the views filled in."""
        return replace(memory, views=tuple(tuple(view.ravel().tolist()) for view in self._views))

    def restore(self, memory: RoomMemory) -> None:
        shape = 3, memory.rows, memory.columns
        self._views = [np.array(one, np.int32).reshape(shape) for one in memory.views[-MAX_VIEWS:]]

    def learn(self, view: Ints, occupied: Mask) -> bool:
        """Store a view, or return False if it is not of the known room from the known position.

        The `occupied` cells show people, and keep the look that they had before.
        """
        if min(view.shape[1:]) <= 2 * MAX_SHIFT or _is_flat(view):
            return True
        number, correlation = self._closest(view)
        if correlation >= SAME_LIGHT_Q8:
            expected = _relit(self._views[number], view)
            if (cells.differs(view - expected) & ~occupied).sum() >= MIN_CHANGED_CELLS:
                del self._views[number]
                self._views.append(np.where(occupied, expected, view))
            return True
        if self._views and (
            correlation < SAME_ROOM_Q8 or _fits_better_shifted(self._views[number], view)
        ):
            return False
        self._views = [*self._views[1 - MAX_VIEWS :], view]
        return True

    def changes_in(self, view: Ints) -> tuple[Mask, Ints] | None:
        """Return the cells that differ from the remembered room, and how that room would look now.

        The result is None if no remembered view is enough like this one.
        """
        if not self._views or _is_flat(view):
            return None
        expected = _relit(self._views[self._closest(view)[0]], view)
        changed = cells.differs(view - expected)
        too_many = fixed.ratio(int(changed.sum()), changed.size) > MAX_NEW_Q8
        return None if too_many else (changed, expected)

    def _closest(self, view: Ints) -> tuple[int, int]:
        """Return the index of the most similar stored view, and its Q8 correlation."""
        correlations = [_correlation(known, view) for known in self._views]
        return max(enumerate(correlations), key=lambda entry: entry[::-1], default=(0, 0))


def _steps(view: Ints) -> Ints:
    """Return the steps in brightness between neighbouring cells, downwards and across."""
    brightness = view.sum(axis=0) // 3
    steps = np.concatenate([np.diff(brightness, axis=axis).ravel() for axis in (0, 1)])
    return np.asarray(np.clip(steps, -MAX_STEP, MAX_STEP), np.int64)


def _is_flat(view: Ints) -> bool:
    steps = _steps(view)
    return int(np.abs(steps).sum()) <= MIN_MEAN_STEP * len(steps)


def _correlation(first: Ints, second: Ints) -> int:
    a, b = _steps(first), _steps(second)
    return int(a @ b) * ONE // max(math.isqrt(int(a @ a) * int(b @ b)), 1)


def _fits_better_shifted(known: Ints, view: Ints) -> bool:
    """Return True if the middle of a view is most like some other part of a known view."""
    middle = view[:, MAX_SHIFT:-MAX_SHIFT, MAX_SHIFT:-MAX_SHIFT]
    rows, columns = middle.shape[1:]
    fits = {
        (y, x): _correlation(known[:, y : y + rows, x : x + columns], middle)
        for y in range(2 * MAX_SHIFT + 1)
        for x in range(2 * MAX_SHIFT + 1)
    }
    return max(fits.values()) > max(fits[MAX_SHIFT, MAX_SHIFT], 2 * SAME_ROOM_Q8)


def _relit(known: Ints, view: Ints) -> Ints:
    """Return a known view in the light of another, which may vary slowly across the picture."""
    bias = 128  # lets signed steps pass through OpenCV's 8-bit median filter
    change = np.clip(view - known + bias, 0, 255).astype(np.uint8)
    light = np.array([cv2.medianBlur(plane, 11) for plane in change], np.int32) - bias
    return np.asarray(np.clip(known + light, 0, 255))
