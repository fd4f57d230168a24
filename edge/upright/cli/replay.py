import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import click

from upright.cli.shell import complain, config_option, room_option, settings
from upright.errors import UprightError
from upright.files import replacing
from upright.outputs import wording

if TYPE_CHECKING:
    from upright.playback import Observer

DETECTORS = ("fall",)


@click.command()
@click.argument("paths", metavar="PATH...", nargs=-1, required=True)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON event per line.")
@click.option("--detect", default="fall", metavar="NAMES", help="Detectors to run: fall.")
@click.option("--method", type=click.Choice(["forest", "hajari"]), help="How falls are judged.")
@click.option("--no-pose", is_flag=True, help="Use the silhouette alone.")
@click.option("--render", type=Path, metavar="OUT.mp4", help="Draw what the detector saw.")
@config_option
@room_option
def replay(
    paths: tuple[str, ...],
    as_json: bool,
    detect: str,
    method: Literal["forest", "hajari"] | None,
    no_pose: bool,
    render: Path | None,
    config_path: Path | None,
    room: str | None,
) -> None:
    """Run the live pipeline over videos, each with fresh state, as fast as it can."""
    for name in detect.lower().split(","):
        if name.strip() not in DETECTORS:
            raise UprightError(f"--detect: no detector {name!r}. Choose {', '.join(DETECTORS)}.")
    if render and (len(paths) > 1 or render.suffix.lower() != ".mp4"):
        raise UprightError("--render draws one PATH into one .mp4 file. Give one of each.")
    if render and render.exists() and Path(paths[0]).exists() and render.samefile(paths[0]):
        raise UprightError("--render would overwrite the recording. Choose another name.")
    config = settings(config_path, room=room)
    fall = config.fall
    fall = replace(fall, method=method or fall.method, pose=fall.pose and not no_pose)
    config = replace(config, fall=fall)

    from upright.playback import events_of
    from upright.room import load_brains

    brains, failed = load_brains(config.fall), False
    for path in paths:
        count = 0
        try:
            with _drawing(render) as observer:
                for event in events_of(path, config, brains, observer):
                    count += 1
                    words = (
                        f"{wording.printable(path)}  {event.t:6.2f} s  {wording.sentence(event)}"
                    )
                    click.echo(event.to_json() if as_json else words)
            if not count and not as_json:
                click.echo(f"{wording.printable(path)}  no events")
        except UprightError as error:
            complain(error)
            failed = True
    sys.exit(int(failed))


@contextmanager
def _drawing(path: Path | None) -> Iterator["Observer | None"]:
    if path is None:
        yield None
        return
    from upright.outputs.render import Renderer
    from upright.room import CameraPipeline
    from upright.samples import Frame

    with replacing(path) as scratch, closing(Renderer(scratch)) as renderer:

        def draw(frame: Frame, pipeline: CameraPipeline) -> None:
            if pipeline.sensing and pipeline.scene:
                renderer.add(frame, pipeline.sensing, pipeline.scene, pipeline.detector)

        yield draw
