"""Measures the processor time and memory of a replay, and the time of decoding alone."""

import resource
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import cv2

from upright.config import Config
from upright.core.clock import TICK_MS
from upright.playback import Player
from upright.sensors.registry import samples_of, sensor_of


@dataclass(frozen=True)
class Cost:
    """The measurements of one recording. The field names are keys in the JSON report."""

    file: str
    video_s: float
    decoding_cpu_s: float  # as Upright does it, which converts only the frames that it uses
    upright_cpu_s: float  # decoding included, start-up not
    peak_mb: int
    reading_cpu_s: float  # of a plain OpenCV loop over every frame; 0 for other recordings


def measure_cost(config: Config, falls: bool, path: str) -> Cost:
    """Time the decoding of a recording, and then a whole replay of it."""
    player = Player(config, falls=falls)
    sensor = sensor_of(path)
    pulse = config.pulse.enabled
    # Load the models before the timing starts.
    if falls:
        player.factory(sensor)
    player.aux_factories(sensor)
    start = time.process_time()
    length_s = max(s.t for s in samples_of(sensor, path, config, pulse)) + TICK_MS / 2000
    decoded = time.process_time()
    for _ in player.events_of([path]):
        pass
    upright_s = time.process_time() - decoded
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    reading_s = _opencv_read_cpu_s(path) if sensor == "camera" else 0
    return Cost(path, length_s, decoded - start, upright_s, peak_mb, reading_s)


def _opencv_read_cpu_s(video: str) -> float:
    """Return the processor seconds that a plain OpenCV loop takes to read every frame."""
    start = time.process_time()
    capture = cv2.VideoCapture(str(Path(video).absolute()))
    while capture.read()[0]:
        pass
    capture.release()
    return time.process_time() - start


def draw(costs: Sequence[Cost], path: Path) -> None:
    """Save a bar chart of each recording's processor load."""
    # Imported late, or its memory would count as the daemon's.
    from matplotlib.figure import Figure

    from upright_lab.formats.charts import save

    figure = Figure((7, 3), layout="constrained")
    axes = figure.subplots()
    ordered = sorted(costs, key=lambda cost: cost.upright_cpu_s / cost.video_s)
    for label, field in (("Upright", "upright_cpu_s"), ("decoding alone", "decoding_cpu_s")):
        percents = [100 * getattr(cost, field) / cost.video_s for cost in ordered]
        axes.bar(range(1, len(costs) + 1), percents, label=label)
    axes.set(xlabel="recordings, cheapest first", ylabel="% of one core")
    axes.legend()
    save(figure, path)
