"""Trains each forest on all groups, and again with each group left out for scoring."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from upright import models
from upright.errors import UprightError
from upright.files import replacing
from upright_lab.batch import Batch
from upright_lab.formats.labels import Clip, left_out_folder
from upright_lab.train import forests
from upright_lab.train.copies import COPIES
from upright_lab.train.examples import Examples, examples_of

PICTURE = "training.png"


@dataclass(frozen=True)
class Trained:
    pose: bool
    left_out: str | None
    model: bytes
    beliefs: NDArray[np.float64]  # of the rows left out
    fell: NDArray[np.bool_]


def _train(examples: Sequence[Examples], job: tuple[bool, str | None]) -> Trained:
    pose, left_out = job
    used = [e for e in examples if e.clip.group != left_out]
    unseen = [e for e in examples if e.clip.group == left_out]
    forest = forests.fit(used, pose)
    model = forest.export()
    if not unseen:
        return Trained(pose, left_out, model, np.zeros(0), np.zeros(0, np.bool_))
    beliefs = forest.beliefs(forests.table(unseen, pose)[1])
    return Trained(pose, left_out, model, beliefs, np.concatenate([e.fell for e in unseen]))


def train(clips: Sequence[Clip], output: Path, pose: bool, batch: Batch) -> dict[str, object]:
    """Write the forests and a picture into `output`, and return the counts."""
    if pose:
        models.read_pose_model()
    with replacing(output / PICTURE) as picture, ExitStack() as written:
        jobs = [(clip, c, pose) for clip in clips for c in COPIES if clip.fall or c.slowed == 1]
        examples = [e for e in batch.map(examples_of, jobs, "measuring") if e.names]
        groups = sorted({e.clip.group for e in examples})
        kinds = (False, True) if pose else (False,)
        fits = [(kind, group) for kind in kinds for group in (None, *groups)]
        trained = batch.map(partial(_train, examples), fits, "fitting")
        if len(trained) < len(fits):
            raise UprightError("\n".join(batch.errors))
        for one in trained:
            folder = left_out_folder(output, one.left_out) if one.left_out else output
            path = folder / models.forest_file(one.pose)
            written.enter_context(replacing(path)).write_bytes(one.model)
        _draw(trained, kinds).savefig(picture)
    return {
        "clips": len({e.clip for e in examples}),
        "groups": groups,
        "fall_rows": sum(int(e.fell.sum()) for e in examples),
        "other_rows": sum(int((~e.fell).sum()) for e in examples),
        "forests": [str(output / models.forest_file(kind)) for kind in kinds],
        "picture": str(output / PICTURE),
    }


def _draw(trained: Sequence[Trained], kinds: Sequence[bool]) -> Figure:
    figure = Figure((5 * len(kinds), 3), layout="constrained")
    for axes, pose in zip(figure.subplots(1, len(kinds), squeeze=False)[0], kinds, strict=True):
        beliefs = np.concatenate([one.beliefs for one in trained if one.pose == pose])
        fell = np.concatenate([one.fell for one in trained if one.pose == pose])
        axes.hist([beliefs[~fell], beliefs[fell]], 20, (0, 1), log=True, label=["other", "fall"])
        axes.set(title="with pose" if pose else "silhouette", xlabel="belief, group left out")
        axes.set(ylabel="rows")
        axes.legend()
    return figure
