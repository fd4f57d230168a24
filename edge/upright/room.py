"""Wires each of a room's sensors to its pipeline."""

from collections.abc import Callable
from functools import partial

from upright.config import Config, Sensor
from upright.pipelines import Pipeline, camera, depth, imu

# Makes a fresh pipeline, and is told whether someone is down already.
Wiring = Callable[[bool], Pipeline]


def wire(sensor: Sensor, config: Config) -> Wiring:
    """Loads the sensor's models. They hold no state, so recordings can share them."""
    if sensor == "depth":
        return partial(depth.DepthPipeline, config)
    if sensor == "imu":
        return partial(imu.ImuPipeline, config, imu.load_judge(config))
    return partial(camera.CameraPipeline, config, camera.load_brains(config.fall))
