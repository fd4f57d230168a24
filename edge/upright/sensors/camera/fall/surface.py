"""Judges whether a lying body is on the floor or on furniture."""

import cv2
import numpy as np

from upright.core import fixed
from upright.core.fixed import PIXEL, q8, ratio
from upright.core.geometry import Box
from upright.core.samples import Image
from upright.sensors.camera.fall.track_history import TrackSample
from upright.sensors.camera.room.floor_map import FloorMap

# A lying body is above the floor if its middle is this share of the person's height above where
# their feet were, or else it lies farther from the camera.
RAISED_Q8 = q8(0.32)
# If nobody was seen standing, a body is judged by how far down the picture its middle is. Below the
# first share there is no room for a bed's side, and above the second there is seldom any floor.
FLOOR_FROM_Q8, FLOOR_POSSIBLE_Q8 = q8(0.67), q8(0.4)
EDGE_STEPS = 16  # a larger change in log brightness over two pixels is an edge
SHADOW_DIVISOR = 6  # the picture within this fraction of a body's length may be its shadow or limbs


def is_on_floor(body: Box, standing: TrackSample | None, floor: FloorMap, picture: Image) -> bool:
    """Return True if a lying body is on the floor. `standing` is where the person last stood."""
    if floor.is_walked(body.middle):
        return True
    if standing:
        raised = ratio(standing.bottom - body.middle[1], standing.height) > RAISED_Q8
        looks_farther = body.side < standing.height
        return not raised or (looks_farther and is_level_down_to(standing.bottom, body, picture))
    if floor.is_furniture(body.middle):
        return False
    bottom = len(picture) * PIXEL
    share = ratio(body.middle[1], bottom)
    shows_surface = bottom - body.bottom >= 2 * body.side // SHADOW_DIVISOR
    return share >= FLOOR_FROM_Q8 or (
        share >= FLOOR_POSSIBLE_Q8 and shows_surface and is_level_down_to(bottom, body, picture)
    )


def is_level_down_to(floor_y: int, body: Box, picture: Image) -> bool:
    """Return True if one surface runs from a body down the picture to a row that shows floor.

    Under someone on a bed or a sofa, the furniture's front edge crosses that stretch.
    """
    top = max(body.bottom + body.side // SHADOW_DIVISOR, 0) // PIXEL
    stretch = picture[top : floor_y // PIXEL, max(body.left, 0) // PIXEL : body.right // PIXEL]
    if min(stretch.shape[:2]) < 4:
        return False
    planes = cv2.LUT(np.ascontiguousarray(stretch), fixed.LOG_TABLE).astype(np.int16)
    has_edge = (np.abs(planes[2:] - planes[:-2]) > EDGE_STEPS).any(axis=(0, 2))
    return 3 * int(has_edge.sum()) < len(has_edge)
