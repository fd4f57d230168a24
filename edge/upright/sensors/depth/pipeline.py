"""The depth camera's pipeline: it finds the floor, tracks the bodies, and detects falls."""

from dataclasses import replace

import numpy as np

from upright.config import Config
from upright.core.clock import tick_of
from upright.core.events import Finding, SensorStatus
from upright.core.fixed import ONE
from upright.core.geometry import Box
from upright.core.room_memory import RoomMemory, grid_shape
from upright.core.samples import DepthFrame
from upright.sensors.depth.fall.detector import DepthFallDetector
from upright.sensors.depth.fall.track_state import (
    FLOOR_LEVEL_MM,
    MOVED_MM,
    STANDING_TOP_MM,
    WHOLE_BODY_CM2,
    DepthTrackState,
)
from upright.sensors.depth.tracking import floor
from upright.sensors.depth.tracking.scene import DepthSensing, working_depth
from upright.sensors.occupants import Occupants, Sighting
from upright.sensors.pipeline import PRESENCE_S
from upright.sensors.snapshot import BodyMask, PipelineSnapshot, Visibility

MIN_VALID_DIVISOR = 20  # a frame is blank if under one pixel in this many has a reading
# How long each problem must last before it is reported. Someone may pass the lens, or stand on all
# the floor in view.
REPORT_AFTER_S = {"no_depth": 3.0, "frozen": 30.0, "no_floor": 8.0, "masked": 0.0}


class DepthPipeline:
    """The `Pipeline` for a depth camera."""

    sample_timeout_s = 1.0

    def __init__(self, config: Config, someone_down: bool = False) -> None:
        self._settings = config.depth
        self._last_frame: DepthFrame | None = None
        self._problem_since: dict[str, float] = {}  # when each current problem began
        self._present_until = -1.0
        self._blank = False
        # The frame shape and focal length that `sensing` was built for.
        self._intrinsics: object = None
        self.detector = DepthFallDetector(config.fall, someone_down)
        self.sensing: DepthSensing | None = None
        self.problem: str | None = None
        self._occupants: Occupants | None = None
        self._stored: RoomMemory | None = None  # until the first frame with depth in it

    @property
    def pending(self) -> bool:
        return self.detector.suspecting

    @property
    def status(self) -> SensorStatus:
        detector = self.detector
        people = [] if self._blank else detector.people
        seen = self._last_frame is not None and self._last_frame.t <= self._present_until
        return SensorStatus(
            score=detector.score / ONE,
            above_threshold=detector.suspecting,
            lying=detector.anyone_down and any(state.on_floor for state in people),
            walking=len(people) == 1 and people[0].is_walking and not detector.anyone_down,
            presence=seen or detector.anyone_down,
            people=self._occupants.people if self._occupants else (),
        )

    @property
    def facts(self) -> dict[str, object]:
        found = self.sensing.floor if self.sensing else None
        if found is None:
            return {"height_mm": None, "tilt_deg": None}
        return {"height_mm": found.camera_mm, "tilt_deg": found.tilt_deg}

    @property
    def memory(self) -> RoomMemory | None:
        if self.sensing is None or self._occupants is None:
            return self._stored
        return self._occupants.add_to(RoomMemory(*grid_shape(*self.sensing.mm.shape)))

    def restore(self, memory: RoomMemory) -> None:
        self._stored = memory

    def feed(self, frame: DepthFrame) -> list[Finding]:
        """Check a frame and look for falls in it, if it is the first of its tick."""
        last = self._last_frame
        if last and tick_of(frame.t) <= tick_of(last.t):
            return []
        mm = working_depth(frame)
        self._last_frame = frame
        self._blank = bool(np.count_nonzero(mm) * MIN_VALID_DIVISOR < mm.size)
        frozen = self.sensing is not None and np.array_equal(mm, self.sensing.mm)
        if not self._blank:
            if self.sensing is None or self._intrinsics != (frame.mm.shape, frame.focal_px):
                self._start(frame)
            assert self.sensing is not None and self._occupants is not None
            camera_moves = self.sensing.camera_moves
            self.sensing.update(frame, mm, self.detector.protected_ids)
            if self.sensing.camera_moves != camera_moves:
                self.detector.restart()
                self._occupants.forget_places()
        no_floor = self.sensing is not None and self.sensing.floor is None
        masked = self.sensing is not None and self.sensing.is_masked
        self._update_problem(
            frame.t, no_depth=self._blank, frozen=frozen, no_floor=no_floor, masked=masked
        )
        return self._process(frame.t)

    def advance_without_sample(self, t: float) -> list[Finding]:
        last = self._last_frame
        if last is None or not self.detector.suspecting or tick_of(t) <= tick_of(last.t):
            return []
        self._last_frame = replace(last, t=t)
        return self._process(t)

    def reconfigure(self, config: Config) -> None:
        self._settings = config.depth
        self.detector.sensitivity = config.fall.sensitivity
        if self.sensing and self._occupants:
            self.sensing.rezone(config.depth.zones)
            self._occupants.zones = config.depth.zones

    def snapshot(self) -> PipelineSnapshot:
        sensing = self.sensing
        if sensing is None:
            return PipelineSnapshot()
        shapes = []
        for state in [] if self._blank else self.detector.people:
            mask = np.zeros(sensing.mm.size, np.bool_)
            mask[state.track.pixels] = True
            shapes.append(
                BodyMask(state.track.id, np.packbits(mask), None, _visibility(state, sensing))
            )
        return PipelineSnapshot((sensing.mm.shape[0], sensing.mm.shape[1]), tuple(shapes))

    def end(self) -> None:
        """Report a recording that never showed depth or a floor, however short it was."""
        if self._last_frame is None or self.problem:
            return
        if self.sensing is None:
            self.problem = "no_depth"
        elif self.sensing.floor is None:
            self.problem = "no_floor"

    def _start(self, frame: DepthFrame) -> None:
        """Start tracking afresh. The people are kept, if the picture has kept its shape."""
        settings, memory = self._settings, self.memory
        self._intrinsics = (frame.mm.shape, frame.focal_px)
        configured_floor = floor.from_mounting(settings.height_mm, settings.tilt_deg)
        self.sensing = DepthSensing(
            frame, settings.zones, configured_floor if configured_floor.camera_mm else None
        )
        height, width = self.sensing.mm.shape
        self._occupants = Occupants(height, width, settings.zones)
        if memory and (memory.rows, memory.columns) == grid_shape(height, width):
            self._occupants.restore(memory)
        self.detector.restart()

    def _process(self, t: float) -> list[Finding]:
        if self.sensing is None or (self._blank and not self.detector.suspecting):
            return []
        findings = self.detector.update(self.sensing, tick_of(t), t)
        if self.detector.people:
            self._present_until = t + PRESENCE_S
        if self._occupants:
            width = self.sensing.mm.shape[1]
            self._occupants.update([_sighting(one, width) for one in self.detector.bodies], t)
        return findings

    def _update_problem(self, t: float, **conditions: bool) -> None:
        """Set `problem` to the first of the conditions that has held for long enough."""
        self._problem_since = {
            name: self._problem_since.get(name, t) for name, holds in conditions.items() if holds
        }
        lasted = (
            name for name, since in self._problem_since.items() if t - since >= REPORT_AFTER_S[name]
        )
        self.problem = next(lasted, None)


def _sighting(state: DepthTrackState, width: int) -> Sighting:
    """Describe a track in view for the room's list of people."""
    rows, columns = np.divmod(state.track.pixels, width)
    box = Box(int(columns.min()), int(rows.min()), int(columns.max()) + 1, int(rows.max()) + 1)
    return Sighting(state.track.id, box, state.posture, state.is_person, state.is_moving)


def _visibility(state: DepthTrackState, sensing: DepthSensing) -> Visibility | None:
    """Return how well a moving person is seen, or None if they are still or on the floor."""
    blob = state.track.blob
    if state.on_floor or blob.distance_mm(state.track.path[0][1]) < MOVED_MM:
        return None
    if any(sensing.touched_edges(state.track)):
        return "cut"
    if blob.present_cm2 < WHOLE_BODY_CM2:
        return "small"
    # Where the camera cannot see a person's legs, it would not see them lying either.
    return (
        "good" if blob.top_mm >= STANDING_TOP_MM and blob.bottom_mm < FLOOR_LEVEL_MM else "hidden"
    )
