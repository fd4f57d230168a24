"""Turns depth frames into tracks with heights above the floor, and notices a moved camera."""

from collections import deque
from collections.abc import Collection, Sequence

import numpy as np

from upright.config import Zone
from upright.core import fixed
from upright.core.clock import tick_of, ticks_in
from upright.core.samples import DepthFrame, Ints, Mask
from upright.sensors.depth.tracking.background import DepthBackground, DepthChange, without_specks
from upright.sensors.depth.tracking.floor import Floor, find_floor
from upright.sensors.depth.tracking.tracker import DepthTrack, DepthTracker, find_blobs
from upright.vision.zones import hide_most, zone_masks

WORKING_WIDTH = 160
NEAREST_MM, FARTHEST_MM = 200, 10_000  # readings outside this range are dropped
ABOVE_FLOOR_MM = 70  # anything lower than this is taken for floor
AVERAGED_FRAMES = 5  # the floor is fitted to the median of this many frames
RETRY_TICKS = ticks_in(2)  # between fits, until two agree
RECHECK_TICKS = ticks_in(60)  # between fits, once two agree
HIDDEN_FLOOR_RETRY_TICKS = ticks_in(10)  # between fits, while much of the floor is hidden
SAME_FLOOR_MM, SAME_FLOOR_DEG = 120, 3  # two fits of one floor differ by less
# A knock uncovers background all over the picture, whereas a person uncovers it in one part. So the
# picture is cut into vertical strips, and the changed ones are counted.
KNOCK_STRIPS = 8
MIN_CHANGED_STRIPS = 5
CHANGED_STRIP_DIVISOR = 40  # a strip has changed if over one pixel in this many was vacated


def working_depth(frame: DepthFrame) -> Ints:
    """Return a frame's depths at about WORKING_WIDTH, with 0 for those out of range.

    Every nth reading is taken, because averaging would invent surfaces between near and far.
    """
    stride = _stride(frame)
    mm = frame.mm[::stride, ::stride].astype(np.int32)
    return np.asarray(mm * ((mm >= NEAREST_MM) & (mm <= FARTHEST_MM)))


def _stride(frame: DepthFrame) -> int:
    return max((max(frame.mm.shape) + WORKING_WIDTH // 2) // WORKING_WIDTH, 1)


class DepthSensing:
    """Runs floor fitting, background subtraction and tracking for one depth camera.

    Frames must keep one size and come in time order. A `configured_floor` is never refitted.
    """

    def __init__(
        self, first: DepthFrame, zones: Sequence[Zone], configured_floor: Floor | None
    ) -> None:
        self.mm = working_depth(first)
        stride = _stride(first)
        height, width = self.mm.shape
        self.rezone(zones)
        focal_q4 = round(first.focal_px * fixed.PIXEL)
        rows, columns = np.indices((height, width), np.int64) * stride * fixed.PIXEL
        middle = [side * fixed.PIXEL // 2 for side in first.mm.shape]
        rays = [columns - middle[1], rows - middle[0], np.full_like(rows, focal_q4)]
        self._rays = np.dstack(rays) * fixed.UNIT // focal_q4  # Q14 points at 1 mm
        self._pitch_q14 = stride * fixed.PIXEL * fixed.UNIT // focal_q4  # a pixel's side at 1 mm
        self._floor_is_configured = configured_floor is not None
        self.floor: Floor | None = None
        self.camera_moves = 0  # how often the camera was found to have moved
        self._tick = tick_of(first.t)
        self._recent: deque[Ints] = deque(maxlen=AVERAGED_FRAMES)
        self._next_fit_tick = self._tick
        self._provisional = True  # the floor has not yet been fitted to a full set of frames
        self._candidate_floor: Floor | None = None  # a fit that disagreed, and awaits a second
        self._floor_pixels: Ints = np.zeros(0, np.int64)
        self._floor_check_tick = self._tick
        self._reset_background()
        if configured_floor:
            self._set_floor(configured_floor)

    @property
    def tracks(self) -> list[DepthTrack]:
        return self._tracker.tracks

    def rezone(self, zones: Sequence[Zone]) -> None:
        """Replace the rest and ignore zones."""
        self.rest, self._ignored = zone_masks(zones, *self.mm.shape)
        self.is_masked = hide_most(self.rest, self._ignored)

    def touched_edges(self, track: DepthTrack) -> tuple[bool, bool]:
        """Return whether a body touches the picture's top, and whether it touches a side."""
        width = self.mm.shape[1]
        columns = track.pixels % width
        return int(track.pixels[0]) < width, bool(columns.min() == 0 or columns.max() == width - 1)

    def update(self, frame: DepthFrame, mm: Ints, protected: Collection[int] = ()) -> None:
        """Process one frame, and update `floor` and `tracks`.

        `mm` is `working_depth(frame)`. The tracks in `protected` never join the background.
        """
        tick = tick_of(frame.t)
        elapsed = min(tick - self._tick, ticks_in(1))
        self._tick = tick
        self.mm = mm
        self._recent.append(mm)
        if (
            tick >= self._floor_check_tick
            and not self._floor_is_configured
            and self._floor_has_gone()
        ):
            self._floor_check_tick = tick + HIDDEN_FLOOR_RETRY_TICKS
            self._next_fit_tick = min(self._next_fit_tick, tick + AVERAGED_FRAMES)
        if tick >= self._next_fit_tick and not self._floor_is_configured:
            self._fit_floor()
        change = self._background.compare(mm)
        vacated = without_specks(change.vacated)
        if self._looks_knocked(vacated):
            self._on_knock()
            return
        bodies, protected_pixels = np.zeros((2, mm.size), np.bool_)
        if self.floor:
            self._find_bodies(change, vacated)
        for track in self.tracks:
            bodies[track.pixels] = True
            protected_pixels[track.pixels] = track.id in protected
        masks = bodies.reshape(mm.shape), protected_pixels.reshape(mm.shape)
        self._background.learn(mm, change.nearer, *masks, elapsed)

    def _find_bodies(self, change: DepthChange, vacated: Mask) -> None:
        """Group the changed pixels into blobs, and pass those to the tracker.

        Someone who kept still has joined the background. So the pixels that were just vacated count
        as body too, because they show how high the person was.
        """
        present = without_specks(change.nearer & (self.mm < self._floor_mm))
        pixels = np.flatnonzero((present | vacated) & ~self._ignored)
        blobs = []
        if len(pixels):
            is_present = present.ravel()[pixels]
            mm = np.where(is_present, self.mm.ravel()[pixels], change.model_mm.ravel()[pixels])
            positions = (self._floor_rays[pixels] * mm[:, None]) >> 14
            positions[:, 2] += self._camera_mm
            areas = ((mm.astype(np.int64) * self._pitch_q14) ** 2) >> 28
            blobs = [(blob, pixels[own]) for blob, own in find_blobs(positions, areas, is_present)]
        self._tracker.update(self._tick, blobs)

    def _looks_knocked(self, vacated: Mask) -> bool:
        """Return True if pixels were vacated all over the picture, as after a knock."""
        counts = vacated.sum(axis=0)
        parts = np.add.reduceat(counts, np.arange(KNOCK_STRIPS) * len(counts) // KNOCK_STRIPS)
        min_pixels = vacated.size // KNOCK_STRIPS // CHANGED_STRIP_DIVISOR
        return int((parts > min_pixels).sum()) >= MIN_CHANGED_STRIPS

    def _floor_has_gone(self) -> bool:
        """Return True if over a third of the known floor pixels no longer show the floor.

        This catches a camera that is knocked downwards: everything comes nearer, so nothing is
        vacated.
        """
        mm = self.mm.ravel()[self._floor_pixels]
        return 3 * len(self._on_floor(self._floor_pixels)) < 2 * int(np.count_nonzero(mm))

    def _on_floor(self, pixels: Ints) -> Ints:
        """Return those of the flat pixel indices that are at floor level now."""
        if not len(pixels):
            return pixels
        mm = self.mm.ravel()[pixels]
        heights = ((self._floor_rays[pixels, 2] * mm) >> 14) + self._camera_mm
        return np.asarray(pixels[(mm > 0) & (np.abs(heights) < ABOVE_FLOOR_MM)])

    def _on_knock(self) -> None:
        self.camera_moves += 1
        self._reset_background()
        self._recent.clear()
        if not self._floor_is_configured:
            self.floor = None
            self._provisional = True
            self._next_fit_tick = self._tick + AVERAGED_FRAMES

    def _reset_background(self) -> None:
        self._background = DepthBackground(self.mm)
        self._tracker = DepthTracker()

    def _fit_floor(self) -> None:
        """Fit the floor to the median of the recent frames, and schedule the next fit.

        The floor is fitted to the first frame, again to several, and then periodically. After that
        a different floor is accepted only when two fits agree on it.
        """
        stack = np.sort(np.array(self._recent), axis=0)  # holes come first
        holes = (stack == 0).sum(axis=0)
        middle = np.minimum((holes + len(stack)) // 2, len(stack) - 1)
        mm = np.take_along_axis(stack, middle[None], axis=0)[0]
        found = find_floor((self._rays * mm[..., None]) >> 14)
        old = self.floor
        averaged = len(stack) == AVERAGED_FRAMES
        self._next_fit_tick = self._tick + (RETRY_TICKS if averaged else AVERAGED_FRAMES - 1)
        if found is None:
            return
        if old is None or self._provisional:
            self._set_floor(found)
            self._provisional = not averaged
        elif _is_same_floor(found, old):
            self._set_floor(found)
            self._next_fit_tick = self._tick + RECHECK_TICKS
        elif self._candidate_floor and _is_same_floor(found, self._candidate_floor):
            self.camera_moves += 1
            self._reset_background()
            self._set_floor(found)
        else:
            self._candidate_floor = found
            self._next_fit_tick = self._tick + AVERAGED_FRAMES

    def _set_floor(self, floor: Floor) -> None:
        """Adopt a floor, and precompute each pixel's ray and depth limit relative to it."""
        self.floor = floor
        self._candidate_floor = None
        self._camera_mm = floor.camera_mm
        rotation = np.array([*floor.axes, floor.up], np.int64).T
        self._floor_rays = (self._rays.reshape(-1, 3) @ rotation) >> 14
        rise = self._floor_rays[:, 2].reshape(self.mm.shape)
        reach = ((floor.camera_mm - ABOVE_FLOOR_MM) << 14) // np.maximum(-rise, 1)
        self._floor_mm = np.minimum(reach, 2 * FARTHEST_MM).astype(np.int32)
        self._floor_pixels = self._on_floor(np.arange(0, self.mm.size, 7))


def _is_same_floor(a: Floor, b: Floor) -> bool:
    """Return True if two fits are close enough to be the same floor."""
    return (
        abs(a.camera_mm - b.camera_mm) < SAME_FLOOR_MM
        and fixed.angle_deg(a.up, b.up) < SAME_FLOOR_DEG
    )
