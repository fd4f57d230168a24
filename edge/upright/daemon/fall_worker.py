"""Runs one sensor's fall pipeline on its own thread, and tracks that sensor's health."""

import logging
import threading
import time
from collections.abc import Callable, Iterable
from dataclasses import replace

from upright.alarm.fusion import unconfirmed_fall
from upright.config import Config, Sensor
from upright.core.event_types import DISMISSED, LIKELY
from upright.core.events import Finding
from upright.core.room_memory import RoomMemory
from upright.core.samples import Sample
from upright.core.sensor_kinds import SENSOR_KINDS
from upright.daemon.sensor_reader import SensorReader
from upright.monitors.sample_rate import OUTAGE_S, SampleRate
from upright.sensors.pipeline import Pipeline, PipelineFactory, flush_times

log = logging.getLogger(__name__)

FIRST_PICTURE_S = 15.0  # a camera that reports no error may take this long to start
# A recovering source passes through other problems on its way, so the reported cause of a silence
# changes only after the previous cause has been gone this long.
SETTLE_S = 3.0
MIN_FPS = 3.0  # under this a whole fall fits between two or three frames
MAX_GAP_FACTOR = 1.5  # times the pipeline's own time-out for a sample
LIKELY_CONFIDENCE = 0.5  # of a `fall_suspected`
MEMORY_INTERVAL_S = 2.0  # between copies of what the pipeline has learnt
CRASH_SHOWN_S = 30.0  # how long a crash is reported as a problem
# A source whose samples are useless is reopened, with back-off between these limits.
FIRST_REOPEN_S, MAX_REOPEN_S = 15.0, 900.0
REOPEN_PROBLEMS = ("frozen", "dark", "covered", "no_depth")


class FallWorker(threading.Thread):
    """The thread that feeds one sensor's samples to its fall pipeline.

    It replaces a pipeline that raises, and passes on who is down and what was learnt of the room.
    """

    def __init__(
        self,
        sensor: Sensor,
        reader: SensorReader,
        new_pipeline: PipelineFactory,
        someone_down: bool,
        on_finding: Callable[[Finding], None],
        memory: RoomMemory | None = None,
    ) -> None:
        super().__init__(name=sensor, daemon=True)
        self.reader = reader
        self._new_pipeline = new_pipeline
        self._on_finding = on_finding
        self.memory = memory
        self._memory_due_at = 0.0
        self._pipeline = self._restored_pipeline(someone_down)
        self._reset_requested = threading.Event()
        self.heartbeat = self._processed_at = time.monotonic()
        self._crashed_at = self.heartbeat - CRASH_SHOWN_S
        self._reopen_at, self._reopen_s = 0.0, FIRST_REOPEN_S
        # Only a frame rate is checked here. A worn sensor's pipeline measures its own rate.
        self._has_picture = SENSOR_KINDS[sensor].has_picture
        max_gap_s = MAX_GAP_FACTOR * self._pipeline.sample_timeout_s
        self._rate = SampleRate(MIN_FPS if self._has_picture else 0, max_gap_s)
        self._likely: float | None = None  # the confidence of a suspicion that is probably a fall
        self.has_finished = False  # its source has ended, and every sample is processed
        self.corroborated = False  # set by the main thread, and passed on to the detector
        self._silence_cause: str | None = None  # the reported cause of the present silence
        self._silence_cause_at = 0.0  # when that cause was last seen
        self.status = self._pipeline.status
        self.t = 0.0  # the time of the last sample
        self._requested_config: Config | None = None
        self._applied_config: Config | None = None
        # Called after each sample's findings are reported. It must neither block nor raise.
        self.observer: Callable[[Pipeline, Sample | None], None] = lambda *_: None

    @property
    def last_heartbeat(self) -> float:
        """The last time at which both this thread and its reader were known to be running."""
        return min(self.heartbeat, self.reader.heartbeat)

    @property
    def has_processed(self) -> bool:
        """True once a sample has reached the pipeline."""
        return self._rate.has_samples

    def reset(self) -> None:
        """Ask the thread to reset its detector before the next sample."""
        self._reset_requested.set()

    def reconfigure(self, config: Config) -> None:
        """Ask the thread to apply new settings before the next sample."""
        self._requested_config = config

    def health_details(self, now: float) -> dict[str, object]:
        """Return the sensor's measurements for the `health` topic."""
        facts = {"cause": self.reader.error, "dropped": self.reader.dropped, **self._pipeline.facts}
        if self._has_picture:
            facts["fps"] = round(self._rate.mean(now), 1)
        return facts

    def problem(self, now: float) -> str | None:
        """Return the sensor's present problem, as a key of its `fault_messages`, or None."""
        reader = self.reader
        if self.has_finished or (reader.ended and now - self.heartbeat <= OUTAGE_S):
            return "disconnected" if reader.error else None
        is_starting = self._has_picture and not self.has_processed and not reader.error
        silent_s = now - reader.last_sample_at
        if silent_s > (FIRST_PICTURE_S if is_starting else OUTAGE_S):
            cause = "disconnected" if reader.error else reader.source_problem or "stalled"
            if self._silence_cause in (None, cause) or now - self._silence_cause_at > SETTLE_S:
                self._silence_cause, self._silence_cause_at = cause, now
            return self._silence_cause
        is_recovering = self._rate.is_recovering or now - self._processed_at > OUTAGE_S
        if self._silence_cause and is_recovering and now - self.heartbeat <= OUTAGE_S:
            return self._silence_cause  # a single picture does not end an outage
        self._silence_cause = None
        if now - self._crashed_at < CRASH_SHOWN_S or now - self.heartbeat > OUTAGE_S:
            return "detector"
        return self._pipeline.problem or ("slow" if self._rate.is_too_low(now) else None)

    def restart_clocks(self) -> None:
        """Count silence and progress from now, however long the models took to load."""
        self.heartbeat = self.reader.heartbeat = self.reader.last_sample_at = time.monotonic()

    def run(self) -> None:
        while not self.has_finished:
            self.step(wait_s=0.25)

    def step(self, wait_s: float) -> None:
        """Process the next sample, or the lack of one. Replace the pipeline if it raises."""
        self.heartbeat = time.monotonic()
        reader_ended = self.reader.ended  # read first, so that no last sample is missed
        sample = self.reader.take(wait_s)
        ended = reader_ended and sample is None
        now = time.monotonic()
        try:
            self._apply_requests()
            self._process(sample, ended, now)
            if ended or now >= self._memory_due_at:
                self.memory = self._pipeline.memory
                self._memory_due_at = now + MEMORY_INTERVAL_S
        except Exception:
            self._replace_pipeline(now)
        self.has_finished = ended

    def _apply_requests(self) -> None:
        """Pass on to the pipeline what the main thread has asked for."""
        if self._reset_requested.is_set():
            self._reset_requested.clear()
            self._pipeline.detector.reset()
        config = self._requested_config
        if config and config is not self._applied_config:
            self._applied_config = config
            self._pipeline.reconfigure(config)
        self._pipeline.detector.corroborated = self.corroborated

    def _process(self, sample: Sample | None, ended: bool, now: float) -> None:
        if sample:
            self._rate.add(now)
            self._processed_at, self.t = now, sample.t
            self._report(self._pipeline.feed(sample))
            self._reopen_if_blind(now)
            self.observer(self._pipeline, sample)
        elif ended:
            for t in flush_times(self._pipeline, self.t):
                self._report(self._pipeline.advance_without_sample(t))
                self.observer(self._pipeline, None)
        elif (silent_s := now - self.reader.last_sample_at) > self._pipeline.sample_timeout_s:
            # The fall itself may have pulled the sensor's cable.
            self._report(self._pipeline.advance_without_sample(self.t + silent_s))
        else:
            self._report([])

    def _replace_pipeline(self, now: float) -> None:
        """Start a new pipeline after an exception. A fall that was likely is raised."""
        if now - self._crashed_at >= CRASH_SHOWN_S:
            log.exception("The fall detector failed, and starts afresh.")
        else:
            self.memory = None  # it may be what makes the detector fail again
        self._crashed_at = now
        likely, self._likely = self._likely, None
        if likely is not None:
            self._on_finding(unconfirmed_fall(self.t, likely))
        elif self._pipeline.detector.suspecting:
            self._on_finding(Finding(DISMISSED, self.t))
        someone_down = likely is not None or self._pipeline.detector.anyone_down
        self._pipeline = self._restored_pipeline(someone_down)
        self._applied_config = None

    def _restored_pipeline(self, someone_down: bool) -> Pipeline:
        pipeline = self._new_pipeline(someone_down)
        if self.memory:
            pipeline.restore(self.memory)
        return pipeline

    def _report(self, findings: Iterable[Finding]) -> None:
        """Update `status` from the pipeline, and pass on the findings."""
        # Once samples stop, the last view of someone walking or lying is out of date.
        stale = time.monotonic() - self.reader.last_sample_at > self._pipeline.sample_timeout_s
        status = self._pipeline.status
        self.status = replace(status, walking=False, lying=False) if stale else status
        likely = status.score if status.above_threshold else None
        for finding in findings:
            self._on_finding(finding)
            if finding.type in ("fall", DISMISSED):
                self._likely = None
            elif finding.type == "fall_suspected" and finding.confidence >= LIKELY_CONFIDENCE:
                likely = finding.confidence
        is_open = self._pipeline.detector.suspecting and not status.dropped
        if self._likely is None and likely is not None and is_open:
            self._likely = likely
            self._on_finding(Finding(LIKELY, self.t, likely))

    def _reopen_if_blind(self, now: float) -> None:
        """Reopen the source, with back-off, while it has one of `REOPEN_PROBLEMS`."""
        if self._pipeline.problem not in REOPEN_PROBLEMS:
            self._reopen_at, self._reopen_s = 0.0, FIRST_REOPEN_S
        elif now >= self._reopen_at:
            self.reader.reopen()
            self._reopen_at = now + self._reopen_s
            self._reopen_s = min(self._reopen_s * 2, MAX_REOPEN_S)
