"""Turns each camera frame into a scene: every tracked body's silhouette, optical flow and pose."""

from collections import deque
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from upright.config import Zone
from upright.core import fixed
from upright.core.clock import TICK_MS, tick_of, ticks_in
from upright.core.geometry import Box, Point
from upright.core.samples import Frame, Image, Ints, Mask
from upright.sensors.camera.tracking import flow
from upright.sensors.camera.tracking.background import Background, Foreground
from upright.sensors.camera.tracking.flow import Flow
from upright.sensors.camera.tracking.idle_gate import MAX_IDLE_MS, IdleGate
from upright.sensors.camera.tracking.light_switch import LightSwitch
from upright.sensors.camera.tracking.pose_schedule import MIN_BODY_PIXELS, MOVING_MS, PoseSchedule
from upright.sensors.camera.tracking.pose_sweep import CERTAIN_SCORE_Q8, PoseSweep
from upright.sensors.camera.tracking.tracker import MIN_NEW_PIXELS, Track, Tracker
from upright.vision import picture, silhouette
from upright.vision.pose import CONFIDENT_POSE_SCORE_Q8, Pose, PoseNetwork
from upright.vision.silhouette import Silhouette
from upright.vision.zones import hide_most, zone_masks

SWEPT_ID = 0  # the body id of someone found by the pose sweep; track ids start at 1
NO_FLOW = Flow()
MIN_MOVING_PIXELS = 16  # with fewer, optical flow is not measured
# The minimum flow per tick of a moving body; a change of light has no flow.
MIN_TRAVEL_SPEED_Q4 = fixed.PIXEL
BODY_MOTION_DIVISOR = 6  # if under one pixel in this many moves, it is a limb and not the body
RESTING_Q8 = fixed.q8(0.6)  # share of a body that must be inside rest zones
# A track that is still for this long, and has not fallen, joins the background. It is a moved
# chair, or someone asleep in one.
ABSORB_AFTER_MS = 120_000
# A body that descends by this share of its size in a tick gets frequent pose estimates.
DROPPING_Q8 = fixed.q8(0.06)
# With the light off, everyone is taken to stay as they were. After this long, unless someone is on
# the floor, whatever the dark picture still shows is watched instead.
DARK_WAIT_MS = 10_000
# A few recent pictures are kept in memory, so that a suspect's pose before the drop can be found.
EARLIER_PICTURES, EARLIER_EVERY_TICKS = 5, ticks_in(0.6)


@dataclass(frozen=True)
class Body:
    """The measurements of one track at one tick."""

    id: int
    shape: Silhouette | None  # None while out of sight
    resting: bool = False  # mostly inside rest zones
    flow: Flow = NO_FLOW
    moving_pixels: int = 0
    motion_box: Box | None = None  # Q4, round the moving pixels, if the body moved as a whole
    pose: Pose | None = None  # only at ticks when the pose network ran on this body

    @property
    def is_travelling(self) -> bool:
        """True if the body is moving as a whole."""
        return self.motion_box is not None and self.flow.speed >= MIN_TRAVEL_SPEED_Q4

    @property
    def is_person(self) -> bool:
        """True if this is evidently a person: it is large and moving, or has a confident pose."""
        large = self.shape is not None and self.shape.box.side >= MIN_BODY_PIXELS * fixed.PIXEL
        return (large and self.is_travelling) or (
            self.pose is not None and self.pose.score >= CONFIDENT_POSE_SCORE_Q8
        )


@dataclass(frozen=True)
class CameraScene:
    """All the bodies that a camera sees at one tick."""

    tick: int
    width: int  # working pixels
    height: int
    bodies: tuple[Body, ...]
    masks: Mapping[int, Mask]  # working size, by body id
    picture: Image  # working size; the last one that was lit
    detail: Image | None  # the frame at the detail size; None while the light is off
    earlier: tuple[tuple[int, Image], ...]  # reduced frames with their ticks, oldest first
    is_uncovered: bool = False  # what is new since before a restart has just become foreground
    light_returned: bool = False  # this is the first scene after darkness
    # The background model was replaced, so a body's jump since the last scene is not its movement.
    model_replaced: bool = False


class CameraSensing:
    """Runs motion gating, background subtraction, tracking and pose for one camera.

    Frames must keep one size and come in time order.
    """

    def __init__(self, first: Frame, zones: Sequence[Zone], network: PoseNetwork | None) -> None:
        small = picture.to_working_size(picture.to_detail_size(first.image))
        height, width = small.shape[:2]
        self.rest, self.ignored = zone_masks(zones, height, width)
        self.is_masked = hide_most(self.rest, self.ignored)
        self.view = Box(0, 0, width * fixed.PIXEL, height * fixed.PIXEL)
        self._background = Background(small, self.ignored)
        self._light = LightSwitch(small)
        # The model of the lit room is kept while the light is off.
        self._lit_background = self._background
        self._dark_since_ms = 0
        self._idle_gate = IdleGate(~self.ignored)
        self._tracker = Tracker()
        self._pose_schedule = PoseSchedule(network) if network else None
        start_ms = round(first.t * 1000)
        self._sweep = PoseSweep(network, width, height, start_ms) if network else None
        self._swept: tuple[Pose, Mask, Silhouette] | None = None  # whom the sweep has found
        # By track id: the box that the body last moved into.
        self._destinations: dict[int, Box] = {}
        self._bodies: list[Body] = []
        self._uncovered_until_ms = start_ms
        self._picture = small
        self._earlier: deque[tuple[int, Image]] = deque(maxlen=EARLIER_PICTURES)
        self._previous_flow_image = self._flow_image = flow.prepare(small)
        self._t_ms = self._processed_ms = start_ms - TICK_MS

    @property
    def tracks(self) -> list[Track]:
        return self._tracker.tracks

    @property
    def masks(self) -> dict[int, Mask]:
        """Each body's working-size mask, by body id."""
        swept = {SWEPT_ID: self._swept[1]} if self._swept else {}
        return swept | {track.id: track.mask for track in self.tracks}

    @property
    def background(self) -> Ints | None:
        """The model of the empty room, or None while the light is off."""
        return None if self._light.is_off else self._background.model

    def uncover(self, region: Mask, room: Ints) -> None:
        """Start to track what is in a region, given how the room looked without it."""
        self._background.uncover(region, room)
        self._uncovered_until_ms = self._t_ms + 2 * MAX_IDLE_MS

    def rezone(self, zones: Sequence[Zone]) -> None:
        """Replace the rest and ignore zones, and keep the background model and the tracks."""
        self.rest, self.ignored = zone_masks(zones, *self.rest.shape)
        self.is_masked = hide_most(self.rest, self.ignored)
        self._background.watched = self._lit_background.watched = ~self.ignored
        self._idle_gate = IdleGate(~self.ignored)

    def update(self, frame: Frame, down: Collection[int] = ()) -> CameraScene:
        """Measure one frame. The tracks in `down` are kept however long they lie still."""
        t_ms = round(frame.t * 1000)
        elapsed_ms = max(t_ms - self._t_ms, 1)
        self._t_ms = t_ms
        detail = picture.to_detail_size(frame.image)
        was_off, earlier_model = self._light.is_off, self._background
        idle = self._idle_gate.can_skip(detail, t_ms - self._processed_ms)
        foreground = None if idle else self._subtract_background(detail, down)
        if foreground:
            self._measure(foreground, elapsed_ms)
        else:
            self._bodies = [Body(body.id, body.shape, body.resting) for body in self._bodies]
        bodies = self._with_poses(detail, elapsed_ms)
        light_returned = was_off and not self._light.is_off
        model_replaced = self._background is not earlier_model
        relit = model_replaced or (foreground is not None and foreground.relit)
        bodies += self._bodies_from_sweep(detail, relit)
        for track in self.tracks:
            if foreground and t_ms - track.moved_ms > ABSORB_AFTER_MS and track.id not in down:
                self._background.absorb(track.mask)
        height, width = self.rest.shape
        tick = tick_of(frame.t)
        if not self._earlier or tick - self._earlier[-1][0] >= EARLIER_EVERY_TICKS:
            self._earlier.append((tick, picture.to_half_detail_size(detail)))
        return CameraScene(
            tick,
            width,
            height,
            tuple(bodies),
            self.masks,
            self._picture,
            None if self._paused_for_darkness else detail,
            tuple(self._earlier),
            t_ms < self._uncovered_until_ms,
            light_returned,
            model_replaced,
        )

    def _subtract_background(self, detail: Image, down: Collection[int]) -> Foreground | None:
        """Run background subtraction on a frame, and make it the idle gate's reference."""
        small = picture.to_working_size(detail)
        self._follow_light(small, down)
        if self._paused_for_darkness:
            return None
        self._picture = small
        background = self._background
        elapsed_ms = max(self._t_ms - self._processed_ms, 1)
        self._processed_ms = self._t_ms
        foreground = background.update(small, elapsed_ms, lambda: self._ghost_exempt_mask(down))
        self._idle_gate.set_reference(detail, background.quiet_ms, background.motion_steps)
        self._previous_flow_image = self._flow_image
        self._flow_image = flow.prepare(small)
        return foreground

    @property
    def _paused_for_darkness(self) -> bool:
        """True while tracking is paused because the light is off."""
        return self._light.is_off and self._background is self._lit_background

    def _follow_light(self, small: Image, down: Collection[int]) -> None:
        """Change to the background model that suits the light, if the light has been switched."""
        was_off = self._light.is_off
        self._light.update(small)
        if self._light.is_off:
            if not was_off:
                self._dark_since_ms = self._t_ms
            if (
                self._paused_for_darkness
                and not down
                and self._t_ms - self._dark_since_ms >= DARK_WAIT_MS
            ):
                self._background = Background(small, self.ignored)
            return
        if self._light.mode_changed:
            kept = np.zeros_like(self.rest)
            for track in self.tracks:
                if track.id in down:
                    kept |= track.mask
            self._lit_background = self._lit_background.relearnt(small, kept)
        self._background = self._lit_background

    def _measure(self, foreground: Foreground, elapsed_ms: int) -> None:
        """Update the tracks from the foreground, and measure each one's body."""
        heads = {body.id: body.shape.head for body in self._bodies if body.shape}
        self._bodies = [
            self._measure_body(track, foreground, heads.get(track.id), elapsed_ms)
            for track in self._tracker.update(foreground, self._t_ms)
        ]
        destinations = {}
        for body in self._bodies:
            box = body.motion_box if body.is_travelling else self._destinations.get(body.id)
            if box is not None:
                destinations[body.id] = box
        self._destinations = destinations

    def _with_poses(self, detail: Image, elapsed_ms: int) -> list[Body]:
        """Return the bodies, with a new pose on the one whose estimate was due, if any."""
        if self._pose_schedule is None or self._paused_for_darkness:
            return list(self._bodies)
        dropping = {
            body.id
            for body in self._bodies
            if body.shape and fixed.ratio(body.flow.top_down, body.shape.box.side) >= DROPPING_Q8
        }
        poses = self._pose_schedule.update(detail, self.tracks, dropping, self._t_ms, elapsed_ms)
        return [replace(b, pose=poses[b.id]) if b.id in poses else b for b in self._bodies]

    def _ghost_exempt_mask(self, down: Collection[int]) -> Mask:
        """Return the pixels that ghost removal must skip.

        These are fallen people, and the place that each track last moved to. A ghost is left where
        someone was, never where they arrive.
        """
        protected = np.zeros_like(self.rest)
        for track in self.tracks:
            if track.id in down:
                protected |= track.mask
            elif track.id in self._destinations:
                left, top, right, bottom = (
                    edge // fixed.PIXEL for edge in self._destinations[track.id]
                )
                protected[top:bottom, left:right] = True
        return protected

    def _is_in_rest_zone(self, mask: Mask) -> bool:
        inside = int(np.count_nonzero(mask & self.rest))
        return fixed.ratio(inside, int(np.count_nonzero(mask))) >= RESTING_Q8

    def _measure_body(
        self, track: Track, foreground: Foreground, head: Point | None, elapsed_ms: int
    ) -> Body:
        if not track.mask.any():
            return Body(track.id, None)
        shape = silhouette.measure(track.mask, foreground.sharp, head)
        moving = track.mask & foreground.moved
        count = int(np.count_nonzero(moving))
        motion = NO_FLOW
        motion_box = None
        if count >= MIN_MOVING_PIXELS:
            motion = flow.measure(
                self._previous_flow_image, self._flow_image, moving, foreground.sharp, elapsed_ms
            )
        if count * BODY_MOTION_DIVISOR >= shape.area:
            motion_box = silhouette.trimmed_box(*silhouette.pixels(moving), foreground.sharp)
        return Body(track.id, shape, self._is_in_rest_zone(track.mask), motion, count, motion_box)

    def _bodies_from_sweep(self, detail: Image, relit: bool) -> list[Body]:
        """Return the person that the pose sweep found, unless a track already covers them.

        A mask drawn from their pose stands in for the silhouette.
        """
        if self._sweep is None:
            return []
        still = all(self._t_ms - track.moved_ms > MOVING_MS for track in self.tracks)
        pose = (
            None
            if self._paused_for_darkness
            else self._sweep.update(detail, self._t_ms, still, relit)
        )
        found = self._sweep.found
        if found and any(
            _replaces(track, self._t_ms - track.moved_ms > MOVING_MS, found)
            for track in self.tracks
            if track.mask.any()
        ):
            found = None
        if found and (self._swept is None or self._swept[0] is not found):
            mask = found.mask(*self.rest.shape) & ~self.ignored
            if np.count_nonzero(mask) >= MIN_NEW_PIXELS:
                self._swept = found, mask, silhouette.measure(mask, mask, None)
            else:
                found = None
        if found is None or self._swept is None:
            self._sweep.found = self._swept = None
            return []
        _, mask, shape = self._swept
        return [Body(SWEPT_ID, shape, self._is_in_rest_zone(mask), pose=pose)]


def _replaces(track: Track, is_still: bool, found: Pose) -> bool:
    """Return True if a track shows whatever the sweep took for a person.

    A moving track that covers someone lying may be a visitor's. A weak pose that takes in something
    which has come from elsewhere, such as a cat, is a pose of that thing.
    """
    box = track.box.scaled(fixed.PIXEL)
    if not found.lying:
        return box.gap(found.outline) <= 0 and 2 * box.side >= found.box.side
    has_arrived = track.first_box.gap(track.box) > 0 and found.outline.contains_half_of(box)
    is_weak = found.score < CERTAIN_SCORE_Q8
    return is_still and (box.contains_half_of(found.box) or (has_arrived and is_weak))
