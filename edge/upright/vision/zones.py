"""Turns the config's zones into masks."""

from collections.abc import Sequence

import cv2
import numpy as np

from upright.config import Zone
from upright.core.samples import Mask

# Shares of the picture. A camera beside a bed may rightly show little else.
MAX_IGNORED_PERCENT, MAX_ZONED_PERCENT = 60, 90


def zone_masks(zones: Sequence[Zone], height: int, width: int) -> tuple[Mask, Mask]:
    """Return two (height, width) masks: the rest zones, and the ignore zones."""
    rest = [zone.points for zone in zones if zone.kind == "rest"]
    ignored = ignored_polygons(zones)
    return zone_mask(rest, height, width), zone_mask(ignored, height, width)


def zone_mask(polygons: Sequence[Sequence[tuple[float, float]]], height: int, width: int) -> Mask:
    """Return a (height, width) mask that is true inside any of the polygons.

    Corners are given as fractions of the width and height.
    """
    mask = np.zeros((height, width), np.uint8)
    for polygon in polygons:
        corners = [(round(x * (width - 1)), round(y * (height - 1))) for x, y in polygon]
        cv2.fillPoly(mask, [np.array(corners, np.int32)], (1,))
    return mask.view(np.bool_)


def ignored_polygons(zones: Sequence[Zone]) -> list[tuple[tuple[float, float], ...]]:
    """Return the corners of each ignore zone."""
    return [zone.points for zone in zones if zone.kind == "ignore"]


def zone_name_at(zones: Sequence[Zone], x: float, y: float) -> str | None:
    """Return the name of the first zone that contains a point, or its kind if it has no name.

    The point is given as fractions of the picture's width and height.
    """
    for zone in zones:
        if cv2.pointPolygonTest(np.array(zone.points, np.float32), (x, y), False) >= 0:
            return zone.name or zone.kind
    return None


def hide_most(rest: Mask, ignored: Mask) -> bool:
    """Return True if zones leave too little of the picture to see a fall in."""
    ignored_percent, zoned_percent = (
        100 * int(m.sum()) // m.size for m in (ignored, rest | ignored)
    )
    return ignored_percent >= MAX_IGNORED_PERCENT or zoned_percent >= MAX_ZONED_PERCENT
