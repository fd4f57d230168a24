import logging
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Literal

import click

from upright.cli.shell import config_option, settings
from upright.errors import UprightError
from upright_lab.cli.options import (
    batch_options,
    finish,
    folders_argument,
    labels_option,
    no_pose_option,
)
from upright_lab.formats.labels import read_clips


@click.command()
@folders_argument
@click.option("-o", "--output", type=Path, default="upright-score", show_default=True)
@click.option("--method", type=click.Choice(["forest", "hajari"]), help="How falls are judged.")
@click.option("--forests", type=Path, metavar="DIR", help="What `train` wrote.  [default: shipped]")
@labels_option
@no_pose_option
@config_option
@batch_options
def score(
    folders: tuple[Path, ...],
    output: Path,
    method: Literal["forest", "hajari"] | None,
    forests: Path | None,
    labels: Path | None,
    no_pose: bool,
    config_path: Path | None,
    as_json: bool,
    jobs: int,
    scheduler: str | None,
) -> None:
    """Score the fall detector on the clips in each FOLDER's labels.csv.

    A group that the forest was trained on is scored by the forest trained without it.
    """
    clips, config = read_clips(folders, labels), settings(config_path)
    from upright import models
    from upright_lab.batch import Batch
    from upright_lab.score import figures, pictures
    from upright_lab.score.outcome import outcome_of

    method = method or config.fall.method
    pose = config.fall.pose and not no_pose and method == "forest"
    if pose:
        try:
            models.read_pose_model()
        except UprightError as error:
            logging.warning("%s Scoring the silhouette detector alone.", error)
            pose = False
    fall = replace(config.fall, method=method, pose=pose, forests=forests or config.fall.forests)
    batch = Batch(jobs, scheduler)
    outcomes = batch.map(partial(outcome_of, replace(config, fall=fall)), clips, "replaying")
    if not outcomes:
        finish({}, "", as_json, batch.errors)

    groups, overall = figures.by_group(outcomes), figures.figures_of(outcomes)
    summary = pictures.draw_summary(groups, output)
    mistakes = [
        {"file": o.clip.name, "kind": o.mistake, "timeline": str(pictures.draw_timeline(o, output))}
        for o in outcomes
        if o.mistake
    ]
    report = {
        "method": method,
        "pose": pose,
        "groups": {name: asdict(group) for name, group in groups.items()},
        "overall": asdict(overall),
        "mistakes": mistakes,
        "picture": str(summary),
    }
    title = "Hajari's rule"
    if method == "forest":
        title = f"Forest {'with' if pose else 'without'} pose; none has seen the group it scores"
    lines = [title, figures.as_table([*groups.items(), ("overall", overall)]), ""]
    lines += [f"{m['kind']:11}  {m['file']}  {m['timeline']}" for m in mistakes]
    finish(report, "\n".join([*lines, f"Chart: {summary}"]), as_json, batch.errors)
