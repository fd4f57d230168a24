"""Runs the live pipeline over a recording, as fast as it can."""

from collections.abc import Callable, Iterator
from pathlib import Path

from upright.config import Config
from upright.errors import UprightError
from upright.events import DISMISSED, Event, Finding, stamp
from upright.faults import fault
from upright.room import Brains, CameraPipeline, load_brains
from upright.samples import Frame
from upright.sources.video import VideoFile, turned

Observer = Callable[[Frame, CameraPipeline], None]


def replay(path: str | Path, config: Config | None = None) -> Iterator[Event]:
    """Yield the events of one video, judged with fresh state.

    Raises `UprightError` if the file cannot be read; if it is truncated, after the events of the
    part that can.
    """
    config = config or Config()
    return events_of(str(path), config, load_brains(config.fall))


def events_of(
    path: str, config: Config, brains: Brains, observer: Observer | None = None
) -> Iterator[Event]:
    """As `replay`. An observer sees every frame, and the pipeline once that frame is judged."""
    for finding in _findings(path, config, brains, observer):
        if finding.type != DISMISSED:
            yield stamp(finding, config.room, path, "camera")


def _findings(
    path: str, config: Config, brains: Brains, observer: Observer | None
) -> Iterator[Finding]:
    pipeline = CameraPipeline(config, brains)
    try:
        for raw in VideoFile(path).frames(every_frame=observer is not None):
            frame, problem = turned(raw, config.camera.rotate), pipeline.check.problem
            yield from pipeline.feed(frame)
            if pipeline.check.problem and pipeline.check.problem != problem:
                yield fault(pipeline.check.problem, frame.t)
            if observer:
                observer(frame, pipeline)
    except UprightError:
        yield from pipeline.finish()
        raise
    yield from pipeline.finish()
