"""`record FOLDER` saves raw frames with their features; `compare FOLDER` works them out again.

Run on two processors, this shows whether the integers agree bit for bit. The frames are raw
because video decoders differ between processors.
"""

import json
import platform
import sys
from dataclasses import astuple
from pathlib import Path

import cv2
import numpy as np

from tests.support.needs import SHARED
from tests.support.scenes import altered, dimmed
from upright import models
from upright.demo import clip
from upright.detectors import fall_features
from upright.detectors.history import History
from upright.samples import Frame
from upright.sensing.camera import CameraSensing
from upright.sensing.forest import Forest
from upright.sources.video import VideoFile

REAL = ("le2i/coffee-room-02", "le2i/home-19", "urfd/adl-17", "gmdcsa/s3-fall-16")


def clips():
    yield "drawn", altered(clip.frames(clip.FALL, fps=10), dimmed, 6)
    large = altered(clip.frames(clip.FALL[:5], fps=8), lambda image: cv2.resize(image, (1280, 720)))
    yield "drawn-720p", large
    for name in REAL if SHARED.is_dir() else ():
        yield Path(name).name, VideoFile(str(SHARED / f"data/falls-camera/{name}.mp4")).frames()


def measured(frames):
    """Per body and tick: all that sensing gives, the features, and the forest's belief."""
    sensing, histories, rows = CameraSensing(frames[0], (), None), {}, []
    forest = Forest(models.read_forest(None, models.forest_file(pose=False)))
    for frame in frames:
        scene = sensing.update(frame)
        for body in scene.bodies:
            history = histories.setdefault(body.id, History(scene.width, scene.height))
            history.add(scene.tick, body)
            features = fall_features.describe(history)
            rows.append([scene.tick, astuple(body), features, features and forest.belief(features)])
    return json.loads(json.dumps(rows))


def record(folder):
    folder.mkdir(parents=True, exist_ok=True)
    for name, frames in clips():
        frames = list(frames)
        np.savez(folder / name, t=[f.t for f in frames], images=[f.image for f in frames])
        (folder / f"{name}.json").write_text(json.dumps(measured(frames)))


def compare(folder):
    paths = sorted(folder.glob("*.npz"))
    assert paths
    for path in paths:
        with np.load(path) as saved:
            rows = measured(list(map(Frame, saved["t"].tolist(), saved["images"])))
        expected = json.loads(path.with_suffix(".json").read_text())
        assert any(row[2] for row in expected)
        for ours, theirs in zip(rows, expected, strict=True):
            assert ours == theirs, f"{path.stem} differs:\n{ours}\n{theirs}"
        print(
            f"{path.stem}: {len(rows)} rows equal on {platform.machine()}, OpenCV {cv2.__version__}"
        )


if __name__ == "__main__":
    {"record": record, "compare": compare}[sys.argv[1]](Path(sys.argv[2]))
