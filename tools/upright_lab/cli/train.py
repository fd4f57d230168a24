from pathlib import Path

import click

from upright_lab.cli.options import (
    batch_options,
    finish,
    folders_argument,
    labels_option,
    no_pose_option,
)


@click.command()
@folders_argument
@click.option("-o", "--output", type=Path, default="upright-forests", show_default=True)
@labels_option
@no_pose_option
@batch_options
def train(
    folders: tuple[Path, ...],
    output: Path,
    labels: Path | None,
    no_pose: bool,
    as_json: bool,
    jobs: int,
    scheduler: str | None,
) -> None:
    """Train the fall forests on the videos and IMU files in each FOLDER's labels.csv."""
    from upright_lab.formats.labels import read_clips

    clips = read_clips(folders, labels)
    from upright_lab.batch import Batch
    from upright_lab.train import run

    batch = Batch(jobs, scheduler)
    report = run.train(clips, output, not no_pose, batch)
    text = "\n".join(
        f"{key.replace('_', ' ')}: {', '.join(value) if isinstance(value, list) else value}"
        for key, value in report.items()
    )
    finish(report, text, as_json, batch.errors)
