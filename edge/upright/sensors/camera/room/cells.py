"""Converts between working-size pictures and the coarse grid of the room's memory."""

import cv2
import numpy as np

from upright.core.room_memory import CELL_PX, grid_shape
from upright.core.samples import Ints, Mask

# Two cells look alike if they differ by no more than this, in steps of log brightness.
SAME_BRIGHTNESS_STEPS = 14
SAME_COLOUR_STEPS = 9


def cell_means(planes: Ints) -> Ints:
    """Return each cell's mean of (planes, height, width) values, as (planes, rows, columns)."""
    height, width = planes.shape[1:]
    ys, xs = np.arange(0, height, CELL_PX), np.arange(0, width, CELL_PX)
    sums = np.add.reduceat(np.add.reduceat(planes, ys, 1, np.int32), xs, 2)
    counts = np.diff(ys, append=height)[:, None] * np.diff(xs, append=width)
    return np.asarray(sums // counts, np.int32)


def cells_under(mask: Mask) -> Mask:
    """Return the cells of which a working-size mask covers at least a quarter."""
    return np.asarray(cell_means(4 * mask[None].astype(np.int32))[0] > 0)


def to_pixels(cells: Mask, height: int, width: int) -> Mask:
    """Return the working-size mask of some cells."""
    assert cells.shape == grid_shape(height, width)
    return cells.repeat(CELL_PX, 0).repeat(CELL_PX, 1)[:height, :width]


def with_neighbours(cells: Mask) -> Mask:
    """Return some cells together with the eight around each."""
    return cv2.dilate(cells.view(np.uint8), np.ones((3, 3), np.uint8)).view(np.bool_)


def differs(change: Ints) -> Mask:
    """Return where a (3, ...) difference in log brightness means another surface."""
    brightness = np.abs(change.sum(axis=0)) // 3
    colour = change.max(axis=0) - change.min(axis=0)
    return np.asarray((brightness > SAME_BRIGHTNESS_STEPS) | (colour > SAME_COLOUR_STEPS))
