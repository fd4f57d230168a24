"""Looks at a suspected fall with the pose network: was it a person, and are they down?

The classifier judges only how a shape moved. A pet, a coat, and someone who sits down near the
camera can move like a fall, so the body is compared with how it was before the drop.
"""

from collections.abc import Iterator
from enum import Enum, auto
from functools import cached_property

import numpy as np

from upright.core.fixed import ONE, PIXEL, hypot, q8, ratio
from upright.core.geometry import Box
from upright.core.samples import Image, Mask
from upright.sensors.camera.fall import posture
from upright.sensors.camera.fall.body_state import MIN_AREA_Q8, BodyState
from upright.sensors.camera.fall.drop import Drop, is_at_side, is_whole
from upright.sensors.camera.fall.person_evidence import CERTAIN_Q8
from upright.sensors.camera.tracking.scene import CameraScene
from upright.vision import pose as poses
from upright.vision.pose import (
    ANKLES,
    CONFIDENT_POSE_SCORE_Q8,
    HEAD,
    HIPS,
    SHOULDERS,
    Pose,
    PoseNetwork,
    crop_around,
)

BEFORE_PEAK_TICKS = 8  # the picture from before a drop is at least this much older than its peak
CROP_MARGINS_Q8 = tuple(map(q8, (0, 0.12, -0.12, 0.06, -0.06)))  # of each look in turn
LYING_SCORE_Q8 = q8(0.36)  # the network is less sure of someone who lies
# A pose from before the drop is of another picture, so it agrees by chance less often than a
# second crop of the same picture does.
BEFORE_BONUS_Q8 = q8(0.08)
# Near the camera, the legs are out of view, and only the head and shoulders can be judged.
CLOSE_SCORE_Q8 = q8(0.5)
CLOSE_Q8 = q8(0.12)  # from the head to the shoulders, as a share of the picture's height
# Shares of what they were before the drop. Sitting down keeps more of the trunk's length in the
# picture, and more of the hips' height, than falling does.
SEATED_TRUNK_Q8 = q8(0.5)
SEATED_HIPS_Q8 = q8(0.38)
# Someone who falls away from the camera stays upright in the picture, but is foreshortened.
FELL_AWAY_TRUNK_Q8, FELL_AWAY_BODY_Q8 = q8(0.46), q8(0.58)
STANDING_HIPS_Q8 = q8(1.4)  # the hips' height over the trunk's length, for someone standing
DIM_LEVEL = 85  # in a picture whose 95th percentile is darker, the network misses many people


class Look(Enum):
    """What one look at a suspect shows."""

    DOWN = auto()  # a person lies there
    UP = auto()  # the person stands, sits on a seat, or has walked out of view
    NOTHING = auto()


class FallEvidence:
    """The picture from before one drop, and the looks that are taken after it."""

    def __init__(self, network: PoseNetwork, drop: Drop, scene: CameraScene) -> None:
        self._network = network
        self._drop = drop
        self._height, self._width = scene.height, scene.width
        tick = scene.tick - drop.ticks_since_peak - BEFORE_PEAK_TICKS
        earlier = [picture for then, picture in scene.earlier if then <= tick]
        self._picture_before = earlier[-1] if earlier else scene.earlier[0][1]
        self._latest_box = drop.now.box
        self._looks = 0

    def look(self, body: BodyState, scene: CameraScene, mask: Mask | None, is_clear: bool) -> Look:
        """Look at the body now, and add what is seen to its poses and its evidence.

        `mask` is its silhouette, or None if its track has ended. If the drop `is_clear`, ending at
        the picture's side is not taken for walking out.
        """
        now = body.history.samples[-1]
        if scene.detail is None:
            return Look.NOTHING
        if body.is_person and _lies_in(body.recent_pose(), now.box):
            return Look.DOWN
        self._looks += 1
        self._latest_box = now.box
        if self._looks == 1 and not body.is_person and self._pose_before:
            body.evidence.add(self._pose_before, self._drop.before.box, BEFORE_BONUS_Q8)
        seen: list[Pose] = []
        for pose in self._unturned(scene.detail, now.box):
            seen.append(pose)
            if _lies_in(pose, now.box) or self._is_up(pose):
                break
        lies = bool(seen) and _lies_in(seen[-1], now.box)
        up = seen[-1] if seen and not lies and self._is_up(seen[-1]) else None
        if now.area and not lies and (up or not (is_clear and body.is_person)):
            seen.append(poses.search(self._network, scene.detail, self._crop(now.box), (1, 3, 0)))
            lies = _lies_in(seen[-1], now.box)
        fitting = [pose for pose in seen if posture.fits(pose, now.box)]
        if fitting:
            body.add_pose(seen[-1] if lies else max(fitting, key=lambda pose: pose.score))
        if lies:
            return Look.DOWN
        if up:
            is_bystander = self._is_body_beside(up, mask) and self._was_there_before(up)
            return Look.NOTHING if is_bystander else Look.UP
        at_side = is_at_side(now.box, body.history) and not is_clear
        return Look.UP if at_side and not self._is_body_beside(None, mask) else Look.NOTHING

    def fell_away(self, body: BodyState, scene: CameraScene) -> bool:
        """Return True if the person has fallen straight away from the camera."""
        sample, start = body.history.samples[-1], self._drop.before
        is_lower = 4 * (sample.top - start.top) > start.height
        if scene.detail is None or not sample.area or not is_lower:
            return False
        now = poses.estimate(self._network, scene.detail, crop_around(sample.box), 0)
        if now.score < CONFIDENT_POSE_SCORE_Q8 or now.lying or not posture.fits(now, sample.box):
            return False
        before = self._sure_pose_before
        return (
            before is not None
            and ratio(now.trunk, before.trunk) < FELL_AWAY_TRUNK_Q8
            and ratio(now.box.side, before.box.side) < FELL_AWAY_BODY_Q8
        )

    def could_see(self, body: BodyState, scene: CameraScene) -> bool:
        """Return True if the light and the view would have let the network see a person."""
        now = body.history.samples[-1]
        lower_edge = now.box._replace(top=now.box.middle[1])  # a blind hangs from the picture's top
        in_view = is_whole(self._drop.before.box, body.history) or (
            now.area > 0 and is_whole(lower_edge, body.history)
        )
        return in_view and is_lit(scene)

    @cached_property
    def _pose_before(self) -> Pose | None:
        """The pose of whoever was where the drop began."""
        box, picture = self._drop.before.box, self._picture_before
        # The silhouette of someone who was part of the background is incomplete, so start wide.
        found = [
            poses.estimate(self._network, picture, crop_around(box.union(self._latest_box)), 0)
        ]
        if found[0].score < CERTAIN_Q8 or not posture.fits(found[0], box):
            turns = (0, 1, 3) if box.width > box.height else (0,)
            found.append(poses.search(self._network, picture, crop_around(box), turns))
        fitting = (pose for pose in found if posture.fits(pose, box))
        return max(fitting, key=lambda pose: pose.score, default=None)

    @property
    def _sure_pose_before(self) -> Pose | None:
        pose = self._pose_before
        return pose if pose and pose.score >= CONFIDENT_POSE_SCORE_Q8 else None

    def _was_there_before(self, pose: Pose) -> bool:
        """Return True if the same figure was in the same place before the drop."""
        then = poses.estimate(self._network, self._picture_before, crop_around(pose.box), 0)
        (x, y), (then_x, then_y) = pose.middle(SHOULDERS), then.middle(SHOULDERS)
        return 3 * hypot(x - then_x, y - then_y) < pose.trunk

    def _crop(self, box: Box) -> Box:
        """Return a crop around a box. It differs from look to look, though the picture may not."""
        crop = crop_around(box)
        return crop.padded(
            crop.side * CROP_MARGINS_Q8[(self._looks - 1) % len(CROP_MARGINS_Q8)] // ONE
        )

    def _unturned(self, picture: Image, box: Box) -> Iterator[Pose]:
        """Yield the poses near the body that a crop of the drop and the whole picture show."""
        start = self._drop.before.box
        whole = Box(0, 0, self._width, self._height).scaled(PIXEL)
        crop = self._crop(box.union(start))
        for around in (crop, whole if crop.side < whole.side else self._crop(box)):
            pose = poses.estimate(self._network, picture, around, 0)
            if min(pose.outline.gap(box), pose.outline.gap(start)) <= 0:
                yield pose

    def _is_up(self, pose: Pose) -> bool:
        """Return True if a pose is of someone who stands or sits on a seat."""
        if not posture.is_trunk_upright(pose):
            return False
        head_y, height = pose.middle(HEAD)[1], self._height * PIXEL
        is_close = ratio(pose.middle(SHOULDERS)[1] - head_y, height) >= CLOSE_Q8
        if is_close and pose.score_of(HEAD + SHOULDERS) >= CLOSE_SCORE_Q8 and 2 * head_y < height:
            return True
        if pose.score < CONFIDENT_POSE_SCORE_Q8:
            return False
        before = self._sure_pose_before
        if before is None:
            return 2 * (head_y - self._drop.before.top) < self._drop.before.height or (
                pose.outline.side > self._drop.size
            )
        hips = STANDING_HIPS_Q8 * before.trunk // ONE
        if before.score_of(ANKLES) >= LYING_SCORE_Q8:
            hips = min(max(posture.hip_height(before), hips // 2), hips)
        hips_now = hips - (pose.middle(HIPS)[1] - before.middle(HIPS)[1])
        return (
            ratio(pose.trunk, before.trunk) >= SEATED_TRUNK_Q8
            and ratio(hips_now, hips) >= SEATED_HIPS_Q8
        )

    def _is_body_beside(self, up: Pose | None, mask: Mask | None) -> bool:
        """Return True if the silhouette, apart from whoever is up, is large enough to be a body."""
        if mask is None:
            return False
        area = int(np.count_nonzero(mask))
        size = self._drop.size
        if up:
            left, top, right, bottom = (max(edge, 0) // PIXEL for edge in up.outline)
            area -= int(np.count_nonzero(mask[top : bottom + 1, left : right + 1]))
            size = max(size, up.outline.side)
        return ratio(area * PIXEL**2, size**2) >= MIN_AREA_Q8


def is_lit(scene: CameraScene) -> bool:
    """Return True if there is light enough to rely on the network."""
    levels = scene.picture[::4, ::4].max(axis=2).ravel()
    rank = levels.size * 19 // 20
    return scene.detail is not None and int(np.partition(levels, rank)[rank]) >= DIM_LEVEL


def _lies_in(pose: Pose | None, box: Box) -> bool:
    """Return True if a pose is of someone who lies where a silhouette is."""
    return (
        pose is not None and pose.lying and pose.score >= LYING_SCORE_Q8 and posture.fits(pose, box)
    )
