"""Frames from a Jetson CSI camera, through a gst-launch pipe: pip's OpenCV has no GStreamer."""

import os
import select
import subprocess

import numpy as np

from upright.config import CameraSettings
from upright.errors import UprightError
from upright.samples import Frame
from upright.sources.capture import OPEN_TIMEOUT_MS, Clock, Frames


def argus(number: int, fps: int) -> str:
    """The elements that capture, and scale out of the GPU's memory."""
    caps = f"video/x-raw(memory:NVMM),framerate={fps}/1"
    return f"nvarguscamerasrc sensor-id={number} ! {caps} ! nvvidconv"


def gstreamer_frames(capture: str, settings: CameraSettings, clock: Clock) -> Frames:
    width, height = settings.width, settings.height
    caps = f"video/x-raw,format=BGRx,width={width},height={height}"
    # Argus prints to standard output, so the pictures get a pipe of their own.
    ours, theirs = os.pipe()
    pipeline = f"{capture} ! {caps} ! queue leaky=2 max-size-buffers=1 ! fdsink sync=0 fd={theirs}"
    with os.fdopen(ours, "rb", buffering=0) as pipe:
        try:
            process = subprocess.Popen(
                ["gst-launch-1.0", "-q", *pipeline.split()],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                pass_fds=[theirs],
            )
        except FileNotFoundError:
            raise UprightError("GStreamer is missing; install gstreamer1.0-tools") from None
        finally:
            os.close(theirs)
        try:
            while True:
                image = np.empty((height, width, 4), np.uint8)
                rest = image.data.cast("B")
                while rest:
                    ready, _, _ = select.select([pipe], [], [], OPEN_TIMEOUT_MS / 1000)
                    count = pipe.readinto(rest) if ready else 0
                    if not count:
                        raise UprightError(
                            "the CSI camera sends nothing; check its ribbon cable, and run "
                            "`sudo systemctl restart nvargus-daemon`"
                        )
                    rest = rest[count:]
                yield Frame(clock(), image[:, :, :3])
        finally:
            process.terminate()
            try:
                process.wait(2)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()
