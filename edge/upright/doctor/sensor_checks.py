"""Watches each sensor for a few seconds, for `upright doctor`."""

import time
from collections.abc import Iterator

from upright.config import Config, Sensor
from upright.core.check_result import CheckResult
from upright.core.clock import TICK_MS
from upright.core.errors import UprightError
from upright.core.sensor_kinds import SENSOR_KINDS
from upright.daemon.process_load import process_load
from upright.daemon.reader_factory import make_reader
from upright.monitors.faults import fault_messages
from upright.sensors.driver import Trial
from upright.sensors.pipeline import PipelineFactory
from upright.sensors.registry import driver_of

TRIAL_S = 4.0
GOOD_FPS = 8.0  # a lower frame rate is a warning
MIN_FPS = 4.5  # a lower frame rate is a failure


def check_sensor(
    sensor: Sensor, config: Config, factory: PipelineFactory | None
) -> Iterator[CheckResult]:
    """Read a sensor for a few seconds, and yield its driver's result and its frame rate's.

    The samples are fed to a pipeline from `factory`, which is None if the models did not load.
    """
    try:
        reader = make_reader(sensor, config, time.monotonic)
    except UprightError as error:
        yield CheckResult(sensor, "FAIL", str(error))
        return
    reader.finite = True  # so that a failure is not retried
    with reader.running():
        first = last = reader.take(SENSOR_KINDS[sensor].first_sample_s)
        pipeline = factory(False) if factory else None
        start = time.monotonic()
        cpu_start_s = process_load().cpu_s
        count = 0
        while first and time.monotonic() - start < TRIAL_S:
            sample = reader.take(TRIAL_S)
            if not sample:
                break
            count += 1
            last = sample
            if pipeline:
                pipeline.feed(sample)
        elapsed_s = time.monotonic() - start
        cpu_s = process_load().cpu_s - cpu_start_s
    if first is None or last is None:
        cause = (reader.error or fault_messages(sensor)[reader.source_problem or "stalled"]).rstrip(
            "."
        )
        yield CheckResult(sensor, "FAIL", f"{cause}. If the service is using it, stop that first.")
        return
    trial = Trial(reader.name, first if count else None, last, pipeline)
    if result := driver_of(sensor).check(trial):
        yield result
    if SENSOR_KINDS[sensor].has_picture:
        yield _check_frame_rate(count / elapsed_s, cpu_s / elapsed_s)


def _check_frame_rate(fps: float, load: float) -> CheckResult:
    """Grade a frame rate. `load` is the fraction of one core that processing took."""
    summary = (
        f"{fps:.1f} of {1000 // TICK_MS} pictures a second judged, on {100 * load:.0f} % of a core."
    )
    if fps >= GOOD_FPS:
        return CheckResult("frame rate", "ok", summary)
    advice = "Raise the camera's rate, lower its resolution, or add light."
    return CheckResult("frame rate", "warn" if fps >= MIN_FPS else "FAIL", f"{summary} {advice}")
