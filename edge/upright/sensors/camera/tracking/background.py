"""Background subtraction: finds the pixels that differ from a model of the empty room.

All arithmetic is on log brightness (see `fixed`). The model is held per colour channel in Q7, in
int32. It learns only outside the foreground, so a motionless person never fades into it. Foreground
joins the model only through `absorb`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np

from upright.core import fixed
from upright.core.samples import Image, Ints, Mask
from upright.sensors.camera.tracking import ghosts, light
from upright.sensors.camera.tracking.ghosts import SQUARE, morph

MODEL_SHIFT = 7  # fractional bits of the model
LEARN_EVERY_MS = 500
# The model's time constant. It follows daylight, and is too slow to learn someone walking past.
LEARN_MS = 4000

# Thresholds in steps of log brightness; 10 steps are 12 %.
MOTION_STEPS = 9  # a larger change from the previous frame is motion
FAINT_STEPS = 12  # the smallest change that is foreground, and then only on an edge
FAINT_EDGE_STEPS = 18  # the contrast that such an edge needs
SHARP_EDGE_STEPS = 28  # the contrast of the edges in `Foreground.sharp`
LIGHTER_STEPS = 26  # a pixel this much brighter than the model is foreground
SHADOW_STEPS = 42  # indoor shadows rarely take more than 40 % of the light
COLOUR_STEPS = 13  # plus a third of the change in brightness: shadows shift strong colours a little
NOISE_FACTOR = 2  # each threshold rises by this many median deviations

RELIGHT_STEPS = 14  # a larger change of the whole picture is a lamp, not drift
MAX_GROWTH_Q8 = fixed.q8(0.22)  # no person covers this much more of the picture within one tick

QUIET_PIXELS = 10  # with fewer pixels moving, the full comparison may be skipped
QUIET_EVERY_MS = 380  # but it runs at least this often
GHOSTS_EVERY_MS = 150
SETTLED_MS = 300  # foreground must be still for this long to be tested as a ghost
CORE_STEPS = 60  # half or twice as bright: an object or its ghost, and not a shadow
STILL_LIMIT_MS = 20_000  # with LEARN_MS added, it fits int16

_CLOSING_KERNEL = np.ones((5, 5), np.uint8)
_LOG = fixed.LOG_TABLE.astype(np.int16)


@dataclass(frozen=True)
class Foreground:
    """The result of background subtraction. Each array has the working (height, width)."""

    mask: Mask  # differs from the background model
    sharp: Mask  # on a sharp edge that the model lacks; shadows and ghosts have few
    moved: Mask  # differs from the previous picture
    still_ms: Ints  # time since the pixel last moved
    relit: bool  # the light or the view changed as a whole, so shapes may jump


def _edges(plane: Ints) -> Ints:
    """Return the morphological gradient: the maximum minus the minimum of each 3x3 patch."""
    gradient = cv2.morphologyEx(plane.astype(np.int16, copy=False), cv2.MORPH_GRADIENT, SQUARE)
    return gradient.view(np.int16)


def _brightness(planes: Ints) -> Ints:
    """Return the mean of (3, height, width) colour planes, with green counted twice."""
    brightness: Ints = (planes[0] + 2 * planes[1] + planes[2]) >> 2
    return brightness


def _clipped(plane: Any, low: Any, high: Any) -> Any:
    """Clip an array to a range. On int16 this is several times faster than `np.clip`."""
    return cv2.min(cv2.max(plane, low), high)


class Background:
    """A model of the empty room. It starts as the first frame, even if someone is in that."""

    def __init__(self, picture: Image, ignored: Mask) -> None:
        self.watched = ~ignored
        self._current = self._log_planes(picture)
        self._model = self._current.astype(np.int32) << MODEL_SHIFT
        self._rounded_model = self._current.copy()
        self._current_brightness = _brightness(self._current)
        self._since_learning_ms = 0
        self._since_ghost_check_ms = 0
        self._skipped_ms = QUIET_EVERY_MS
        self.quiet_ms = 0  # time since anything moved
        self.motion_steps = MOTION_STEPS  # the motion threshold, raised for the last frame's noise
        self._mask = np.zeros(ignored.shape, np.bool_)
        self._still_ms = np.full(ignored.shape, STILL_LIMIT_MS, np.int16)

    def update(
        self, picture: Image, elapsed_ms: int, protected: Callable[[], Mask]
    ) -> Foreground | None:
        """Return the foreground of a working-size frame, and update the model.

        The result is None if so little moved that the comparison was skipped. `protected` returns
        the pixels that must not be removed as ghosts.
        """
        self._current = self._log_planes(picture)
        before = self._current_brightness
        self._current_brightness = _brightness(self._current)
        moved = self._motion(self._current_brightness - before)
        self._skipped_ms += elapsed_ms
        quiet = np.count_nonzero(moved) < QUIET_PIXELS
        self.quiet_ms = self.quiet_ms + elapsed_ms if quiet else 0
        if quiet and self._skipped_ms < QUIET_EVERY_MS:
            return None
        elapsed_ms = self._skipped_ms
        self._skipped_ms = 0
        self._still_ms = _clipped(self._still_ms + min(elapsed_ms, LEARN_MS), 0, STILL_LIMIT_MS)
        self._still_ms *= ~moved

        change = self._current - self._rounded_model
        gain = self._gain(change)
        relit = max(map(abs, gain.ravel().tolist())) > RELIGHT_STEPS
        if relit:
            gain = light.gain_map(change, self.watched & ~self._mask, gain)
            change -= gain
        else:
            # Clipped highlights and black borders do not follow the exposure, so each pixel may
            # have changed by any part of the gain.
            for plane, steps in zip(change, gain.ravel().tolist(), strict=True):
                if steps:
                    plane -= _clipped(plane, min(steps, 0), max(steps, 0))
        mask, sharp = self._segment(change)

        grown = np.count_nonzero(mask) - np.count_nonzero(self._mask)
        max_growth_q8 = MAX_GROWTH_Q8 // 4 if relit else MAX_GROWTH_Q8
        grew_too_fast = fixed.ratio(int(grown), mask.size) > max_growth_q8
        if grew_too_fast or light.knocked(moved, mask & ~self._mask):
            relit = True
            mask &= self._mask
            moved &= self._mask
        self._mask = mask
        self._since_learning_ms += LEARN_MS if relit else elapsed_ms
        if self._since_learning_ms >= LEARN_EVERY_MS:
            self._learn(gain)
        self._since_ghost_check_ms += elapsed_ms
        if not relit and self._since_ghost_check_ms >= GHOSTS_EVERY_MS:
            self._since_ghost_check_ms = 0
            self._remove_ghosts(change, sharp, protected)
        return Foreground(self._mask, sharp, moved, self._still_ms, relit)

    def absorb(self, region: Mask) -> None:
        """Copy a region of the current frame into the model, so that it becomes background."""
        wider = morph(region, cv2.MORPH_DILATE) & (region | ~self._mask)
        np.copyto(self._model, self._current.astype(np.int32) << MODEL_SHIFT, where=wider)
        np.copyto(self._rounded_model, self._current, where=wider)
        self._mask = self._mask & ~region

    @property
    def model(self) -> Ints:
        """The empty room's log brightness, as (3, height, width)."""
        return self._rounded_model

    def uncover(self, region: Mask, room: Ints) -> None:
        """Make what is in a region foreground, given a coarse (3, rows, columns) empty room."""
        size = region.shape[::-1]
        for coarse, plane in zip(room.astype(np.uint8), self._rounded_model, strict=True):
            fine = cv2.resize(coarse, size, interpolation=cv2.INTER_LINEAR_EXACT)
            np.copyto(plane, fine, where=region)
        np.copyto(self._model, self._rounded_model.astype(np.int32) << MODEL_SHIFT, where=region)
        self._mask = self._mask | (region & self.watched)

    def relearnt(self, picture: Image, kept: Mask) -> "Background":
        """Return a new model for a picture in another light, in which `kept` is still foreground.

        Behind those pixels, the new model has this one's brightness, shifted as it is around them.
        """
        new = Background(picture, ~self.watched)
        old_brightness = _brightness(self._rounded_model)
        change = new._current - old_brightness
        gain = light.gain_map(change, self.watched & ~kept, self._gain(change))
        np.copyto(new._rounded_model, np.clip(old_brightness + gain, 0, 255), where=kept)
        new._model = new._rounded_model.astype(np.int32) << MODEL_SHIFT
        new._mask = kept & self.watched
        return new

    def _remove_ghosts(self, change: Ints, sharp: Mask, protected: Callable[[], Mask]) -> None:
        """Absorb the still foreground that turns out to be ghosts."""
        settled = self._mask & (self._still_ms >= SETTLED_MS)
        if not settled.any():
            return
        settled = settled & ~protected()
        if not settled.any():
            return
        outlined = self._mask, self._mask & (np.abs(_brightness(change)) > CORE_STEPS)
        ghost = ghosts.find(settled, outlined, sharp, self._current, self._rounded_model)
        if ghost is not None:
            self.absorb(ghost)

    @staticmethod
    def _log_planes(picture: Image) -> Ints:
        """Return a frame's log brightness, as (3, height, width) int16."""
        planes = np.empty((3, *picture.shape[:2]), np.int16)
        for channel, plane in zip(cv2.split(picture), planes, strict=True):
            cv2.LUT(channel, _LOG, plane)
        return planes

    def _motion(self, difference: Ints) -> Mask:
        """Return the pixels that moved, from the brightness change since the previous frame."""
        difference = np.abs(difference - fixed.median(difference[::4, ::4]))
        self.motion_steps = MOTION_STEPS + 2 * NOISE_FACTOR * fixed.median(difference[::4, ::4])
        moved = difference > self.motion_steps
        return cv2.medianBlur((moved & self.watched).view(np.uint8), 3).view(np.bool_)

    def _gain(self, change: Ints) -> Ints:
        """Return the median brightening of the visible background per channel, as (3, 1, 1)."""
        free = np.flatnonzero(self.watched[::4, ::4] & ~self._mask[::4, ::4])
        gains = [fixed.median(plane[::4, ::4].take(free)) if len(free) else 0 for plane in change]
        return np.array(gains, np.int16).reshape(3, 1, 1)

    def _segment(self, change: Ints) -> tuple[Mask, Mask]:
        """Return the foreground without shadows, and the pixels on sharp new edges."""
        lighter = _brightness(change)
        colour = change.max(axis=0) - change.min(axis=0)
        magnitude = np.abs(lighter)
        edges = _edges(lighter)
        noise = NOISE_FACTOR * fixed.median(magnitude[::4, ::4])
        mask = (
            (colour - magnitude // 3 > COLOUR_STEPS + NOISE_FACTOR * fixed.median(colour[::4, ::4]))
            | (lighter > LIGHTER_STEPS + noise)
            | (lighter < -SHADOW_STEPS - noise)
            | ((magnitude > FAINT_STEPS + noise) & (edges > FAINT_EDGE_STEPS + noise))
        )
        mask = cv2.medianBlur(mask.view(np.uint8), 3).view(np.bool_)
        mask = morph(morph(mask, cv2.MORPH_CLOSE, _CLOSING_KERNEL), cv2.MORPH_OPEN)
        sharp = np.minimum(edges, _edges(self._current_brightness)) > SHARP_EDGE_STEPS + noise
        return mask & self.watched, sharp

    def _learn(self, gain: Ints) -> None:
        """Blend the frame into the model. Behind the foreground, apply only the lighting gain."""
        step = (self._current.astype(np.int32) << MODEL_SHIFT) - self._model
        np.copyto(step, gain.astype(np.int32) << MODEL_SHIFT, where=self._mask)
        step *= min(fixed.ratio(self._since_learning_ms, LEARN_MS), fixed.ONE)
        self._model += (step + fixed.ONE // 2) >> 8
        self._model = _clipped(self._model.reshape(3, -1), 0, 255 << MODEL_SHIFT).reshape(
            step.shape
        )
        self._rounded_model = (self._model >> MODEL_SHIFT).astype(np.int16)
        self._since_learning_ms = 0
