"""Scans a still room with the pose network, for a person who is part of the background.

Someone who was already there when the background was learnt has no silhouette. Only the pose
network can find them, so it scans the picture crop by crop, and rechecks anyone that it finds.
"""

from collections import deque
from itertools import cycle

from upright.core.fixed import PIXEL, q8
from upright.core.geometry import Box
from upright.core.samples import Image
from upright.vision import pose
from upright.vision.pose import (
    CONFIDENT_POSE_SCORE_Q8,
    MIN_POSE_SCORE_Q8,
    Pose,
    PoseNetwork,
    crop_around,
)

# The interval between crops.
FIRST_EVERY_MS = 1000  # the first sweep, after a start or a change of light
EVERY_MS = 60_000
RECHECK_MS = 5000  # between checks that the person is still there, while anything moves
REFINEMENTS = 2  # how many times a candidate is re-estimated on a crop centred on it
CERTAIN_SCORE_Q8 = q8(0.55)  # no furniture in the recordings scores this much
MIN_AUGMENTED_SCORE_Q8 = q8(0.3)  # the minimum score of a real person in a wider or mirrored crop
# Weaker poses of someone lying count if this many crops, in more than one rotation, agree on them.
WEAK_SCORE_Q8, AGREEING_CROPS = q8(0.34), 3
VIEW_MARGIN_Q4 = 12 * PIXEL  # a foot or the head may be this far outside the picture


def _boxes_match(first: Box, second: Box) -> bool:
    """Return True if at least half of each box lies inside the other."""
    return first.contains_half_of(second) and second.contains_half_of(first)


def _mirrored(box: Box, width: int) -> Box:
    return Box(width - box.right, box.top, width - box.left, box.bottom)


class PoseSweep:
    """Cycles through crops and rotations. `found` is the pose of the person found, or None.

    Only one person is kept, and someone who lies comes before someone who does not.
    """

    def __init__(self, network: PoseNetwork, width: int, height: int, t_ms: int) -> None:
        self._network = network
        self._view = Box(0, 0, width, height).scaled(PIXEL)
        _, _, width, height = self._view
        side = max(width, height) * 5 // 8
        top = height - side * 7 // 8
        lower_boxes = [
            Box(left, top, left + side, top + side)
            for left in ((width - side) // 2, 0, width - side)
        ]
        crops = [(box, turn) for box in (self._view, *lower_boxes) for turn in (0, 3, 1, 2)]
        self._crops = cycle(crops)
        self._sweep_length = len(crops)
        self._fast_crops_left = len(crops)  # crops still to scan at the fast interval
        self.found: Pose | None = None
        self._weak: deque[Pose] = deque(maxlen=len(crops))  # candidates that were not accepted
        self._scanned_ms = self._checked_ms = t_ms
        self._moved_since_check = False

    def update(self, picture: Image, t_ms: int, still: bool, relit: bool) -> Pose | None:
        """Scan the next crop or recheck the person, if either is due.

        Returns the pose when a person was just found or rechecked, and otherwise None.
        """
        if relit:
            self._fast_crops_left = self._sweep_length
        if relit or not still:
            self._weak.clear()
        self._moved_since_check |= relit or not still
        if self.found and self._moved_since_check and t_ms - self._checked_ms >= RECHECK_MS:
            return self._recheck(picture, self.found, t_ms)
        every_ms = FIRST_EVERY_MS if self._fast_crops_left else EVERY_MS
        if not still or t_ms - self._scanned_ms < every_ms or (self.found and self.found.lying):
            return None
        self._scanned_ms = t_ms
        self._fast_crops_left = max(self._fast_crops_left - 1, 0)
        candidate = self._scan(picture)
        if candidate is None:
            return None
        self.found, self._checked_ms, self._moved_since_check = candidate, t_ms, False
        return candidate

    def _recheck(self, picture: Image, found: Pose, t_ms: int) -> Pose | None:
        """Look for the person where they were. If they have gone, start a new sweep."""
        self._checked_ms, self._moved_since_check = t_ms, False
        candidate = self._refine(picture, found)
        if self._is_in_view(candidate, MIN_POSE_SCORE_Q8) and _boxes_match(
            candidate.outline, found.outline
        ):
            return candidate
        self.found = None
        if found.lying:
            self._fast_crops_left = self._sweep_length
        return None

    def _scan(self, picture: Image) -> Pose | None:
        """Return the person in the next crop, if they are to replace the one who is kept."""
        candidate = pose.estimate(self._network, picture, *next(self._crops))
        found = self.found
        if (
            found
            and found.score >= CERTAIN_SCORE_Q8
            and found.outline.contains_half_of(candidate.box)
        ):
            return None
        tried = [candidate]
        while len(tried) <= REFINEMENTS and tried[-1].score >= pose.WORTH_REFINING_Q8:
            tried.append(self._refine(picture, tried[-1]))
            if tried[-1].score >= CERTAIN_SCORE_Q8:
                break
        candidate = max(tried[1:] or tried, key=lambda one: one.score)
        if not self._is_in_view(candidate, WEAK_SCORE_Q8):
            return None
        if found:
            same = found.outline.contains_half_of(candidate.box)
            if candidate.score <= found.score if same else not candidate.lying:
                return None
        if candidate.score >= CERTAIN_SCORE_Q8:
            return candidate
        # The network sees people in furniture too, but loses them when the crop changes.
        self._weak.append(candidate)
        agreeing = [one for one in self._weak if _boxes_match(one.outline, candidate.outline)]
        if (
            candidate.lying
            and len(agreeing) >= AGREEING_CROPS
            and len({one.turn for one in agreeing}) > 1
        ):
            return max(agreeing, key=lambda one: one.score)
        is_confident = candidate.score >= CONFIDENT_POSE_SCORE_Q8
        return (
            candidate if is_confident and self._survives_augmentation(picture, candidate) else None
        )

    def _survives_augmentation(self, picture: Image, candidate: Pose) -> bool:
        """Return True if the pose is found again in a wider crop and in a mirrored one.

        A person passes this test, and a row of chairs does not.
        """
        crop, width = crop_around(candidate.box), self._view.width
        wide = pose.estimate(self._network, picture, crop.padded(crop.side // 6), candidate.turn)
        if wide.score < MIN_AUGMENTED_SCORE_Q8 or not _boxes_match(wide.outline, candidate.outline):
            return False
        mirrored = pose.estimate(
            self._network, picture[:, ::-1].copy(), _mirrored(crop, width), -candidate.turn % 4
        )
        return mirrored.score >= MIN_AUGMENTED_SCORE_Q8 and _boxes_match(
            _mirrored(mirrored.outline, width), candidate.outline
        )

    def _is_in_view(self, candidate: Pose, min_score: int) -> bool:
        """Return True if a pose scores well enough, and is inside the picture."""
        view = self._view.padded(VIEW_MARGIN_Q4)
        return candidate.score >= min_score and view.union(candidate.box) == view

    def _refine(self, picture: Image, previous: Pose) -> Pose:
        """Estimate a pose again, on a crop centred on it."""
        return pose.estimate(self._network, picture, crop_around(previous.box), previous.turn)
