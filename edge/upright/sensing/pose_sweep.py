"""Searches a still room for someone whom the silhouette cannot see.

A person who was already there when the background was learnt is part of it. Only the pose
network can find them, so it looks over the picture part by part, and returns to what it finds.
"""

from itertools import cycle

from upright.samples import Image
from upright.sensing import pose
from upright.sensing.fixed import PIXEL
from upright.sensing.pose import FOUND_Q8, SURE_Q8, Pose, PoseNetwork
from upright.sensing.pose_schedule import STILL_EVERY_MS, crop_round
from upright.sensing.tracker import Box

FIRST_EVERY_MS = 700  # the first sweep, after a start or a change of light
EVERY_MS = 10_000


class PoseSweep:
    def __init__(self, network: PoseNetwork, width: int, height: int) -> None:
        self._network = network
        width, height = width * PIXEL, height * PIXEL
        side = max(width, height) * 5 // 8
        low = [
            Box(left, height - side, left + side, height)
            for left in (0, (width - side) // 2, width - side)
        ]
        looks = [(box, turn) for turn in (0, 3, 1) for box in (Box(0, 0, width, height), *low)]
        self._looks, self._sweep_length = cycle(looks), len(looks)
        self._hurried = len(looks)
        self.lying: Pose | None = None
        self._last_ms = 0

    def update(self, picture: Image, t_ms: int, still: bool, relit: bool) -> Pose | None:
        """The pose seen, at the ticks when the network looked at someone lying."""
        if relit:
            self._hurried = self._sweep_length
        waited_ms = t_ms - self._last_ms
        if self.lying:
            if waited_ms < STILL_EVERY_MS:
                return None
            self._last_ms = t_ms
            seen = self._closer(picture, self.lying)
            if seen.score < FOUND_Q8 or not seen.lying:
                self.lying, self._hurried = None, self._sweep_length
            return seen
        if not still or waited_ms < (FIRST_EVERY_MS if self._hurried else EVERY_MS):
            return None
        self._last_ms, self._hurried = t_ms, max(self._hurried - 1, 0)
        glimpse = pose.estimate(self._network, picture, *next(self._looks))
        if glimpse.score >= FOUND_Q8 and glimpse.lying:
            seen = self._closer(picture, glimpse)
            if seen.score >= SURE_Q8 and seen.lying:
                self.lying = glimpse
                return seen
        return None

    def _closer(self, picture: Image, glimpse: Pose) -> Pose:
        return pose.estimate(self._network, picture, crop_round(glimpse.box), glimpse.turn)
