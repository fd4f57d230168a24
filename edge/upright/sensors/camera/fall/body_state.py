"""Follows one track's posture and its time on the floor, and whether it is a person at all."""

from upright.core.clock import ticks_in
from upright.core.fixed import ONE, PIXEL, q8, ratio
from upright.core.geometry import Box
from upright.core.people import PersonState
from upright.core.samples import Mask
from upright.sensors.camera.fall import posture, surface
from upright.sensors.camera.fall.drop import is_whole
from upright.sensors.camera.fall.person_evidence import PersonEvidence
from upright.sensors.camera.fall.track_history import TrackHistory, TrackSample
from upright.sensors.camera.room.model import RoomModel
from upright.sensors.camera.tracking.scene import SWEPT_ID, Body, CameraScene
from upright.vision.pose import CONFIDENT_POSE_SCORE_Q8, HEAD, HIPS, MIN_POSE_SCORE_Q8, Pose

# Heights above the floor, as shares of the person's standing height.
FLAT_Q8 = q8(0.36)  # with its top lower than this, any shape is lying
LOW_Q8 = q8(0.58)  # the head of someone who sits on the floor is lower; on a chair it is at 0.75
LOW_HIPS_Q8 = q8(0.2)  # likewise the hips, which a chair holds at 0.28
SEATED_Q8 = q8(0.85)
SLIM_Q8 = q8(1.5)  # height over width; a slimmer shape is not someone on the floor
MIN_LENGTH_Q8 = q8(0.25)  # of the picture's height, for a lying body in a room that is not known
WIDE_Q8 = q8(1.4)  # width over height of someone lying
# A body's area, as a share of the square of its standing height. Someone standing has about 0.2,
# and a bag or a cat has less than this.
MIN_AREA_Q8 = q8(0.07)
POSTURE_EVERY_TICKS = ticks_in(0.5)
POSE_LASTS_TICKS = ticks_in(3)  # a pose is out of date once the body has moved this long after it
STAY_TICKS = ticks_in(15)  # lying or sitting for this long is a use of that place
DECAY_FACTOR = 4  # each tick off the floor takes this many ticks off a timer


class BodyState:
    """What is known of one track, apart from any fall."""

    def __init__(self, width: int, height: int) -> None:
        self.history = TrackHistory(width, height)
        self.evidence = PersonEvidence(height)
        self.first_box = Box(0, 0, 0, 0)
        self.left_behind = False  # someone has walked away from it, so it may be what they put down
        self.from_rest = False  # it began on a bed or sofa, where covers may hide a person
        self.came_unseen = False  # it was not there before a restart, and has not stood since
        self.has_fallen = False  # it has clearly fallen, and has not walked since
        self.is_walking = False  # at its full height
        self.posture: PersonState | None = None  # None while it is unclear
        self.lying_ticks = 0  # on the floor
        self.floor_ticks = 0  # lying or sitting
        self._moved_in_dark = False  # the light has been off since it last walked
        self._was_found = False  # the sweep found it where nobody was known to sit
        self._is_lying = False
        self._posture_due_tick = 0
        self._travelled_tick = 0
        self._stay_ticks = 0

    @property
    def is_person(self) -> bool:
        return self.evidence.is_enough

    def update(self, body: Body, scene: CameraScene, room: RoomModel, elapsed: int) -> None:
        """Add the body's latest measurements, and let the room learn from them."""
        history = self.history
        is_new = not history.samples
        history.add(scene.tick, body)
        self.is_walking = False
        if body.shape is None:
            self._count_time(False, False, elapsed)
            return
        now, mask = history.samples[-1], scene.masks[body.id]
        if is_new:
            self.first_box = now.box
            self.came_unseen = scene.is_uncovered and not body.is_travelling
            self.from_rest = self.is_at_rest(mask, room)
            seats = room.occupants.boxes_of("seated", "resting")
            was_seated = any(seat.scaled(PIXEL).gap(now.box) <= 0 for seat in seats)
            self._was_found = body.id == SWEPT_ID and not was_seated
        self._moved_in_dark |= scene.light_returned
        self.evidence.has_stood |= history.standing is now
        if body.is_travelling:
            self._travelled_tick = scene.tick
            if history.standing is None and now.height < now.width < abs(
                now.x - self.first_box.middle[0]
            ):
                self.evidence.has_crawled = True
        if body.pose:
            # The sweep has checked its find already, but takes a hanging coat for someone standing.
            is_checked = body.id == SWEPT_ID and (body.pose.lying or self._is_found_low(now))
            self.evidence.add(body.pose, now.box, ONE if is_checked else 0)
        self.is_walking = history.standing is now and history.is_walking
        if self.is_walking:
            self.evidence.has_walked = True
            self.left_behind = self.has_fallen = self.came_unseen = self._moved_in_dark = False
            room.note_walker(now.box, is_whole(now.box, history))
        if scene.tick >= self._posture_due_tick:
            self._posture_due_tick = scene.tick + POSTURE_EVERY_TICKS
            self._update_posture(mask, scene, room)
        on_floor = self.posture == "on_floor"
        self._count_time(on_floor, on_floor and self._is_lying, elapsed)
        self._count_stay(mask, room, elapsed)

    def add_pose(self, pose: Pose) -> None:
        """Take a pose of the body as it is now, which was estimated outside the schedule."""
        self.history.poses.append((self.history.tick, pose))
        self.evidence.add(pose, self.history.samples[-1].box)

    def is_at_rest(self, mask: Mask, room: RoomModel) -> bool:
        """Return True if the body is in a drawn rest zone, or on a learnt resting place."""
        return self.history.resting or (room.is_recognised and room.floor.is_resting_place(mask))

    def extent(self) -> Box:
        """Return the box of the whole body, of which the silhouette may show only a part."""
        box, pose = self.history.samples[-1].box, self.recent_pose()
        return box.union(pose.box) if pose and pose.score >= CONFIDENT_POSE_SCORE_Q8 else box

    def restart_timers(self) -> None:
        self.lying_ticks = self.floor_ticks = 0

    def recent_pose(self) -> Pose | None:
        """Return the best of the last poses that show this body as it is now, if any does."""
        box = self.history.samples[-1].box
        recent = [
            (tick >= self._travelled_tick, pose)
            for tick, pose in list(self.history.poses)[-4:]
            if self._travelled_tick - tick < POSE_LASTS_TICKS and pose.score >= MIN_POSE_SCORE_Q8
        ]
        ranked = (pose for _, pose in sorted(recent, key=_rank, reverse=True))
        return next((pose for pose in ranked if posture.fits(pose, box)), None)

    def _update_posture(self, mask: Mask, scene: CameraScene, room: RoomModel) -> None:
        history = self.history
        now, standing, pose = history.samples[-1], history.standing, self.recent_pose()
        sure_pose = pose if pose and pose.score >= CONFIDENT_POSE_SCORE_Q8 else None
        height = standing.height if standing else room.floor.standing_height(now.bottom)
        self._is_lying = self._lies(now, pose, height)
        if self._is_lying:
            if self.is_at_rest(mask, room):
                self.posture = "resting"
            elif self._lies_on_floor(pose, scene, room):
                self.posture = "on_floor"
            else:
                self.posture = "resting"
                if not now.moving_q8:
                    room.floor.note_furniture(self.extent())
        elif (
            self._is_low(now, sure_pose, room) or self._sits_on_floor(sure_pose, scene, room)
        ) and not self.is_at_rest(mask, room):
            self.posture = "on_floor"
        elif history.standing is now or history.is_walking:
            self.posture = "upright"
        elif sure_pose and posture.is_trunk_upright(sure_pose) and posture.has_bent_legs(sure_pose):
            self.posture = "seated"
        elif standing and is_whole(standing.box, history) and not now.moving_q8:
            is_lower = ratio(standing.bottom - now.top, standing.height) < SEATED_Q8
            self.posture = "seated" if is_lower else "upright"
        else:
            self.posture = "upright" if sure_pose and posture.is_trunk_upright(sure_pose) else None

    def _lies(self, now: TrackSample, pose: Pose | None, height: int | None) -> bool:
        """Return True if the body is lying. `height` is that of someone standing there."""
        sure = pose is not None and pose.score >= CONFIDENT_POSE_SCORE_Q8
        if pose and pose.lying and (sure or height or self.is_person or self.came_unseen):
            return True
        picture_height = self.history.height * PIXEL
        if self._is_found_low(now):
            return True
        if height is None:
            if ratio(now.box.side, picture_height) < MIN_LENGTH_Q8:
                return False
            height = 2 * now.box.side
        elif not _is_bulky(now, height):
            return False
        # Nobody saw how such a body got down, so one that is curled up or foreshortened counts.
        is_low = 2 * now.top > picture_height and ratio(now.height, height) < LOW_Q8
        standing = self.history.standing
        is_unseen = self.came_unseen or (self._moved_in_dark and standing is not None)
        if is_unseen and is_low and ratio(now.height, now.width) < SLIM_Q8:
            return True
        if standing and ratio(standing.bottom - now.top, height) < FLAT_Q8:
            return True
        sits_up = pose is not None and sure and posture.is_trunk_upright(pose)
        return ratio(now.width, now.height) >= WIDE_Q8 and not sits_up

    def _lies_on_floor(self, pose: Pose | None, scene: CameraScene, room: RoomModel) -> bool:
        """Return True if a lying body is on the floor, as far as can be told."""
        box = self.extent()
        # The silhouette may include the ghost of where the person stood, which the pose does not.
        if pose and pose.lying and pose.box.middle[1] - box.middle[1] > box.height // 8:
            box = pose.outline
        if self.came_unseen:
            return not room.floor.is_furniture(box.middle)
        return surface.is_on_floor(box, self.history.standing, room.floor, scene.picture)

    def _is_found_low(self, now: TrackSample) -> bool:
        """Return True if the sweep found the body with even its top low in the picture.

        Someone who lies along the camera's axis looks upright, and is known only by that.
        """
        share = ratio(now.top, self.history.height * PIXEL)
        return self._was_found and share >= surface.FLOOR_FROM_Q8

    def _is_low(self, now: TrackSample, pose: Pose | None, room: RoomModel) -> bool:
        """Return True if the body is as low as that of someone who sits on the floor."""
        standing = self.history.standing
        if standing and is_whole(standing.box, self.history):
            floor_y, height = standing.bottom, standing.height
            if standing.box.gap(now.box) > height // 2:
                return False
        elif room.floor.is_walked((now.x, now.bottom)):
            floor_y, height = now.bottom, room.floor.standing_height(now.bottom) or 1
        else:
            return False
        top = min(now.top, pose.middle(HEAD)[1]) if pose else now.top
        hips_low = pose is None or ratio(floor_y - pose.middle(HIPS)[1], height) < LOW_HIPS_Q8
        return hips_low and ratio(floor_y - top, height) < LOW_Q8 and _is_bulky(now, height)

    def _sits_on_floor(self, pose: Pose | None, scene: CameraScene, room: RoomModel) -> bool:
        """Return True if a pose sits with its legs out, on a surface that is the floor."""
        now, standing = self.history.samples[-1], self.history.standing
        if pose is None or not posture.sits_with_legs_out(pose):
            return False
        return room.floor.is_walked(pose.middle(HIPS)) or (
            standing is not None
            and surface.is_level_down_to(standing.bottom, now.box, scene.picture)
        )

    def _count_time(self, on_floor: bool, lying: bool, elapsed: int) -> None:
        self.floor_ticks = _counted(self.floor_ticks, on_floor, elapsed)
        self.lying_ticks = _counted(self.lying_ticks, lying, elapsed)

    def _count_stay(self, mask: Mask, room: RoomModel, elapsed: int) -> None:
        """Tell the room where a person is, after each STAY_TICKS of lying or sitting there."""
        stays = self.posture in ("seated", "resting", "on_floor") and self.is_person
        self._stay_ticks = self._stay_ticks + elapsed if stays and not self.has_fallen else 0
        if self._stay_ticks >= STAY_TICKS:
            self._stay_ticks = 0
            room.note_stay(self.history.samples[-1].box, mask)


def _rank(entry: tuple[bool, Pose]) -> tuple[bool, int]:
    """Rank a confident pose from after the body's last movement first, and the rest by score."""
    is_after, pose = entry
    return is_after and pose.score >= CONFIDENT_POSE_SCORE_Q8, pose.score


def _is_bulky(body: TrackSample, standing_height: int) -> bool:
    return ratio(body.area * PIXEL**2, standing_height**2) >= MIN_AREA_Q8


def _counted(ticks: int, counts: bool, elapsed: int) -> int:
    """Return a timer's next value. A brief doubt sets it back, but does not restart it."""
    if counts:
        return ticks + elapsed
    return max(ticks - DECAY_FACTOR * elapsed * max(ticks // ticks_in(60), 1), 0)
