"""Weighs the poses that were found on one track, to say whether it is a person."""

from upright.core.fixed import PIXEL, q8, ratio
from upright.core.geometry import Box
from upright.sensors.camera.fall import posture
from upright.vision.pose import Pose

# The network now and then sees a person in a pet or a heap. So it takes one pose with the first
# score, or two whose mean has the second.
CERTAIN_Q8, REPEATED_Q8 = q8(0.5), q8(0.36)
# A body may be a pet if it has never stood and is smaller than this share of the picture's height,
# or if it has come in on all fours. Its scores then count for less.
SMALL_Q8, PET_PENALTY_Q8 = q8(0.3), q8(0.1)


class PersonEvidence:
    """The best signs so far that a track is a person."""

    def __init__(self, picture_height: int) -> None:
        self.has_walked = False  # upright, which no pet or thing does
        self.has_stood = False  # it has been tall and narrow
        self.has_crawled = False  # it has gone its own length without ever standing
        self._picture_height = picture_height * PIXEL
        self._best_scores = [0, 0]

    @property
    def is_enough(self) -> bool:
        best, second = self._best_scores
        return self.has_walked or best >= CERTAIN_Q8 or best + second >= 2 * REPEATED_Q8

    def add(self, pose: Pose, box: Box, bonus: int = 0) -> None:
        """Count a pose, if it shows the same body as the silhouette in a Q4 box."""
        if posture.fits(pose, box):
            small = ratio(min(pose.outline.side, 2 * box.side), self._picture_height) < SMALL_Q8
            may_be_pet = self.has_crawled or (small and not self.has_stood)
            score = pose.score + bonus - (PET_PENALTY_Q8 if may_be_pet else 0)
            self._best_scores = sorted([*self._best_scores, score], reverse=True)[:2]
