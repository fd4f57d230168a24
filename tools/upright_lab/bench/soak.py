"""A soak test for memory growth: runs one pipeline, alarm and journal for simulated hours."""

import tempfile
from collections.abc import Iterator, Sequence
from itertools import cycle
from pathlib import Path

from tqdm import tqdm

from upright.alarm.commands import Request
from upright.config import Config
from upright.core.clock import seconds_in, ticks_in
from upright.core.samples import Frame, Image
from upright.daemon.alarm_controller import AlarmController
from upright.daemon.process_load import process_load
from upright.outputs.mqtt import CHANNEL
from upright.sensors.camera.pipeline import CameraPipeline, load_camera_models
from upright.sensors.camera.sources.video import VideoFile
from upright.storage.journal import Journal
from upright.storage.outbox import Outbox
from upright_lab.formats.stills import noisy_frames

IDLE_S = 600  # after each video, its last picture stays for this long, with a camera's noise


def _pictures(videos: Sequence[str]) -> Iterator[Image]:
    """Yield the videos' pictures in an endless loop, with an idle stretch after each video."""
    for path in cycle(videos):
        for frame in VideoFile(path).frames():
            yield frame.image
        yield from noisy_frames(frame.image, ticks_in(IDLE_S))


def run_soak_test(config: Config, videos: Sequence[str], hours: float) -> dict[str, float]:
    """Return the resident memory after each quarter of the run, and the number of alarms."""
    pipeline = CameraPipeline(config, load_camera_models(config.fall))
    ticks = ticks_in(hours * 3600)
    report: dict[str, float] = {"soak_alarms": 0}
    with tempfile.TemporaryDirectory() as folder:
        outbox = Outbox(Journal(Path(folder)), config.room, [CHANNEL])
        controller = AlarmController(config, {"camera": "soak"}, outbox)
        steps = tqdm(range(1, ticks + 1), "soaking", leave=False, mininterval=5)
        for tick, picture in zip(steps, _pictures(videos), strict=False):
            t = seconds_in(tick)
            for finding in pipeline.feed(Frame(t, picture)):
                if finding.type == "fall":
                    report["soak_alarms"] += 1
                controller.on_finding("camera", finding, t)
            if controller.alarm.escalated:
                controller.run_command(Request("reset", "soak"), t, t)
                pipeline.detector.reset()
            controller.flush(t)
            while delivery := outbox.peek(CHANNEL):
                outbox.mark_delivered(delivery)
            if (tick * 4) % ticks < 4:  # a quarter of the run has just ended
                report[f"soak_mb_at_{t / 3600:g}_h"] = process_load().memory_mb
    return report
