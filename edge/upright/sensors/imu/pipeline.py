"""The worn sensor's pipeline: it resamples the readings to even steps, and detects falls."""

import math
from collections.abc import Sequence

from upright.config import Config
from upright.core.events import Finding, SensorStatus
from upright.core.fixed import ONE
from upright.core.room_memory import RoomMemory
from upright.core.samples import ImuBatch, Vector
from upright.inference.forest_files import IMU_FOREST, read_forest
from upright.inference.onnx_classifier import OnnxClassifier
from upright.sensors.imu.fall.detector import ImpactScorer, ImuFallDetector, scorer_for
from upright.sensors.imu.fall.impact import MIN_IMPACT_MG
from upright.sensors.imu.tracking.resample import STEP_MS, Resampler, Step
from upright.sensors.snapshot import PipelineSnapshot

MIN_RATE_HZ = 20  # 25 is what we ask for; the rest is room for a slow clock and lost readings
FROZEN_S = 60.0  # the same reading for this long is a fault


def load_impact_scorer(config: Config) -> ImpactScorer:
    """Return the scorer that the config asks for, and load its forest if it has one."""
    if config.imu.method == "rule":
        return scorer_for(config.imu.worn, None)
    forest = OnnxClassifier(read_forest(config.fall.forests, IMU_FOREST))
    return scorer_for(config.imu.worn, forest.score)


class ImuPipeline:
    """The `Pipeline` for a worn accelerometer."""

    sample_timeout_s = 3.0  # a radio may deliver only every second or two

    def __init__(self, config: Config, scorer: ImpactScorer, someone_down: bool = False) -> None:
        self.detector = ImuFallDetector(scorer, config.fall, someone_down)
        self.resampler = Resampler()
        self._last_reading: Vector | None = None
        self._last_batch: tuple[Vector, ...] = ()
        self._t = 0.0
        self._changed_t = 0.0

    @property
    def problem(self) -> str | None:
        if self._t - self._changed_t >= FROZEN_S:
            return "frozen"
        rate_hz = self.resampler.rate_hz
        return "slow" if rate_hz and rate_hz < MIN_RATE_HZ else None

    @property
    def pending(self) -> bool:
        return self.detector.pending or self.resampler.pending_peak_mg >= MIN_IMPACT_MG

    @property
    def status(self) -> SensorStatus:
        """The detector's score. It has no presence: a wearable does not know its room."""
        detector = self.detector
        return SensorStatus(detector.score / ONE, detector.suspecting, dropped=detector.dropped)

    @property
    def facts(self) -> dict[str, object]:
        rate_hz = self.resampler.rate_hz
        return {"rate_hz": rate_hz and round(rate_hz, 1)}

    @property
    def memory(self) -> None:
        return None

    def restore(self, memory: RoomMemory) -> None:
        pass

    def feed(self, motion: ImuBatch) -> list[Finding]:
        self._t = motion.t
        self._last_batch = motion.mg
        if any(mg != self._last_reading for mg in motion.mg):
            self._last_reading = motion.mg[-1]
            self._changed_t = motion.t
        return self._process(self.resampler.add(motion))

    def advance_without_sample(self, t: float) -> list[Finding]:
        findings = self._process(self.resampler.flush())
        if self.detector.pending:
            findings += self._process(self.resampler.rest_until(t))
        return findings

    def reconfigure(self, config: Config) -> None:
        self.detector.sensitivity = config.fall.sensitivity

    def snapshot(self) -> PipelineSnapshot:
        features = self.detector.suspects
        self.detector.suspects = []
        load_mg = max((round(math.hypot(*mg)) for mg in self._last_batch), default=None)
        return PipelineSnapshot(load_mg=load_mg, features=tuple(features))

    def end(self) -> None:
        pass

    def _process(self, steps: Sequence[Step]) -> list[Finding]:
        """Pass steps to the detector, each with its time, counted back from the last one's."""
        findings = []
        for n, step in enumerate(steps, 1 - len(steps)):
            findings += self.detector.update(step, (self.resampler.end_ms + n * STEP_MS) / 1000)
        return findings
