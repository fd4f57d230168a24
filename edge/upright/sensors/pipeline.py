"""The interface of a sensor's pipeline, which turns samples into findings.

The same pipeline runs live and in a replay, and takes its time from the samples alone.
"""

from collections.abc import Callable, Iterator
from typing import Any, Protocol

from upright.config import Config
from upright.core.clock import seconds_in, tick_of
from upright.core.events import Finding, SensorStatus
from upright.core.room_memory import RoomMemory
from upright.sensors.fall_detector import FallDetector
from upright.sensors.snapshot import PipelineSnapshot

PRESENCE_S = 120.0  # a room counts as occupied for this long after someone was last seen


class Pipeline(Protocol):
    """All the processing for one sensor, from raw samples to findings about falls."""

    sample_timeout_s: float  # after a longer gap between samples, time advances without them

    @property
    def detector(self) -> FallDetector: ...

    @property
    def problem(self) -> str | None:
        """The key of the sensor's current fault in its driver's `fault_messages`, or None."""

    @property
    def status(self) -> SensorStatus:
        """What the sensor sees now, for fusion with the other sensors."""

    @property
    def pending(self) -> bool:
        """True while a possible fall is undecided. `advance_without_sample` can decide it."""

    @property
    def facts(self) -> dict[str, object]:
        """Measurements for the sensor's health report, such as its sample rate."""

    @property
    def memory(self) -> RoomMemory | None:
        """What the sensor has learnt of its room, or None if it has nothing to keep."""

    def restore(self, memory: RoomMemory) -> None:
        """Take over an earlier pipeline's memory. Call this before the first sample."""

    def feed(self, sample: Any, /) -> list[Finding]:
        """Process one sample, and return any new findings."""

    def advance_without_sample(self, t: float) -> list[Finding]:
        """Advance a pending decision to time `t`, as if the last sample had not changed."""

    def reconfigure(self, config: Config) -> None:
        """Apply the config's zones and sensitivity, and keep all other state."""

    def snapshot(self) -> PipelineSnapshot:
        """Return what the pipeline saw last, for display."""

    def end(self) -> None:
        """Note that the recording has ended, which may set `problem`."""


# Makes a new pipeline. Its argument says whether someone is already down, as after a restart.
PipelineFactory = Callable[[bool], Pipeline]


def flush_times(pipeline: Pipeline, last_t: float) -> Iterator[float]:
    """Yield the times to advance to after a recording has ended, until nothing is pending."""
    pipeline.end()
    tick = tick_of(last_t)
    while pipeline.pending:
        tick += 1
        yield seconds_in(tick)
