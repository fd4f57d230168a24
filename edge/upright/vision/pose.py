"""Estimates body keypoints with MoveNet, on a square crop that may be rotated first.

The network finds a lying person far better when the crop is rotated so that they look upright.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import cv2
import numpy as np
from numpy.typing import NDArray

from upright.core import fixed
from upright.core.fixed import PIXEL
from upright.core.geometry import Box, Point
from upright.core.samples import Image, Ints, Mask
from upright.vision.picture import WORKING_SIDE

INPUT_SIDE = 192
# Takes a (192, 192, 3) RGB image. Returns (17, 3): each keypoint's y, x and score, from 0 to 1.
PoseNetwork = Callable[[Image], NDArray[np.float32]]

# MoveNet's keypoint indices, by body part.
HEAD = (0, 1, 2, 3, 4)
SHOULDERS = (5, 6)
HIPS = (11, 12)
KNEES = (13, 14)
ANKLES = (15, 16)
SPINE = (HEAD, SHOULDERS, HIPS, KNEES, ANKLES)
_TRUNK_AND_LEGS = [0, *SHOULDERS, *HIPS, *KNEES, *ANKLES]

MIN_POSE_SCORE_Q8 = fixed.q8(0.25)  # below this mean score the points are guesses
CONFIDENT_POSE_SCORE_Q8 = fixed.q8(0.40)  # from this mean score up, the pose is trusted
WORTH_REFINING_Q8 = fixed.q8(0.21)  # a crop centred on such a pose often scores far better
LYING_DEG = 35  # a body that is closer than this to horizontal is lying
MIN_CROP_Q4 = 64 * PIXEL  # a smaller crop is mostly one limb
_ROTATION_BY_QUARTER_TURNS = {
    1: cv2.ROTATE_90_COUNTERCLOCKWISE,
    2: cv2.ROTATE_180,
    3: cv2.ROTATE_90_CLOCKWISE,
}


@dataclass(frozen=True)
class Pose:
    """One person's keypoints, as estimated from one crop."""

    points: Ints  # (17, 3): x and y in Q4 working pixels, score in Q8
    score: int  # Q8 mean over the nose, trunk and legs
    turn: int  # quarter turns anticlockwise that the crop was given

    def middle(self, part: tuple[int, ...]) -> Point:
        """Return the mean position of a body part's keypoints."""
        x, y, _ = self.points[list(part)].sum(axis=0).tolist()
        return x // len(part), y // len(part)

    def score_of(self, part: tuple[int, ...]) -> int:
        """Return the mean Q8 score of a body part's keypoints."""
        return int(self.points[list(part), 2].sum()) // len(part)

    def elevation_deg(self, low: tuple[int, ...], high: tuple[int, ...]) -> int:
        """Return the angle from part `low` to part `high`: 90 is up, 0 level and -90 down."""
        (low_x, low_y), (high_x, high_y) = self.middle(low), self.middle(high)
        return fixed.atan2_deg(low_y - high_y, abs(high_x - low_x))

    @cached_property
    def lying(self) -> bool:
        """True if both the trunk and the whole body are near horizontal, or head down.

        Both are tested because someone who bends over has a level trunk on upright legs.
        """
        return all(self.elevation_deg(low, SHOULDERS) < LYING_DEG for low in (HIPS, ANKLES))

    @cached_property
    def box(self) -> Box:
        """The bounding box of the nose, trunk and legs. Arms say little about posture."""
        body = self.points[_TRUNK_AND_LEGS, :2]
        return Box(*body.min(axis=0).tolist(), *body.max(axis=0).tolist())

    @cached_property
    def trunk(self) -> int:
        """The distance from the hips to the shoulders, and at least 1."""
        (hips_x, hips_y), (x, y) = self.middle(HIPS), self.middle(SHOULDERS)
        return max(fixed.hypot(x - hips_x, y - hips_y), 1)

    @cached_property
    def outline(self) -> Box:
        """About the box that the body's silhouette would have."""
        return self.box.padded(self.trunk // 3)

    def mask(self, height: int, width: int) -> Mask:
        """Return a working-size mask of the body, drawn as a thick line from head to ankles."""
        line = np.array([self.middle(part) for part in SPINE], np.int32) // fixed.PIXEL
        mask = np.zeros((height, width), np.uint8)
        cv2.polylines(mask, [line], False, (1,), max(self.box.side // (6 * fixed.PIXEL), 1))
        return mask.view(np.bool_)


def estimate(network: PoseNetwork, picture: Image, around: Box, turn: int) -> Pose:
    """Run the network once on a square crop, and return the pose in working coordinates.

    `picture` is at the detail size. The crop is centred on `around`, a Q4 box in working pixels,
    and is rotated anticlockwise by `turn` quarter turns.
    """
    height, width = picture.shape[:2]
    longest = max(height, width)
    working_side_q4 = WORKING_SIDE * fixed.PIXEL
    side = max(around.side * longest // working_side_q4, 2)
    left = (around.left + around.right) * longest // (2 * working_side_q4) - side // 2
    top = (around.top + around.bottom) * longest // (2 * working_side_q4) - side // 2
    left, top = min(max(left, 1 - side), width - 1), min(max(top, 1 - side), height - 1)
    margins = [max(m, 0) for m in (-top, top + side - height, -left, left + side - width)]
    crop = picture[max(top, 0) : top + side, max(left, 0) : left + side]
    square = cv2.copyMakeBorder(crop, *margins, cv2.BORDER_CONSTANT)  # type: ignore[call-overload]
    square = cv2.resize(square, (INPUT_SIDE, INPUT_SIDE), interpolation=cv2.INTER_LINEAR_EXACT)
    if turn:
        square = cv2.rotate(square, _ROTATION_BY_QUARTER_TURNS[turn])
    rgb = _brightened(cast(Image, cv2.cvtColor(square, cv2.COLOR_BGR2RGB)))

    y, x, score = np.rint(network(rgb) * fixed.ONE).astype(np.int64).T
    for _ in range(turn):  # undo the rotation
        x, y = fixed.ONE - y, x
    x, y = (
        (start * fixed.ONE + v * side) * working_side_q4 // (longest * fixed.ONE)
        for start, v in ((left, x), (top, y))
    )
    mean_score = int(score[_TRUNK_AND_LEGS].sum()) // len(_TRUNK_AND_LEGS)
    return Pose(np.stack([x, y, score], axis=1), mean_score, turn)


def search(network: PoseNetwork, picture: Image, around: Box, turns: Sequence[int]) -> Pose:
    """Return the best pose that a crop gives in any of the rotations, and stop at a confident one.

    If none is confident, the best is estimated once more on a crop that is centred on it.
    """
    tried = []
    for turn in turns:
        tried.append(estimate(network, picture, around, turn))
        if tried[-1].score >= CONFIDENT_POSE_SCORE_Q8:
            return tried[-1]
    best = max(tried, key=lambda pose: pose.score)
    if best.score < WORTH_REFINING_Q8:
        return best
    refined = estimate(network, picture, crop_around(best.box), best.turn)
    return refined if refined.score > best.score else best


def _brightened(rgb: Image) -> Image:
    """Return a dim crop brightened by up to 6 times: the network was trained on well-lit photos."""
    sample = rgb[::8, ::8].ravel()
    bright = max(int(np.partition(sample, -sample.size // 20)[-sample.size // 20]), 30)
    if bright >= 150:
        return rgb
    return cast(Image, cv2.LUT(rgb, np.minimum(np.arange(256) * 180 // bright, 255).astype("u1")))


def crop_around(box: Box) -> Box:
    """Return a square crop around a Q4 box, with a margin for limbs that the box missed."""
    half = max(box.side * 5 // 3, MIN_CROP_Q4) // 2
    x, y = (box.left + box.right) // 2, (box.top + box.bottom) // 2
    return Box(x - half, y - half, x + half, y + half)
