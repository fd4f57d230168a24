"""`upright teach`: teaches, lists and removes gestures."""

import signal
import time
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING, Any

import click

from upright.cli.options import (
    config_from_flags,
    config_option,
    print_error,
    room_named,
    state_option,
)
from upright.config import Config, Sensor, sensors_of
from upright.core.errors import UprightError
from upright.outputs.wording import printable

if TYPE_CHECKING:
    from upright.extras.gesture.training.session import TrainingSession

SAMPLE_TIMEOUT_S = 10.0  # teaching stops if a live sensor sends nothing for this long


@click.command()
@click.argument("name", required=False)
@click.option("--source", metavar="X", help="A sensor or recording.  [default: the config's]")
@click.option("--hold", "holds", metavar="PATH", multiple=True, help="A recording of the gesture.")
@click.option("--rest", "rests", metavar="PATH", multiple=True, help="A recording without it.")
@click.option("--rounds", type=click.IntRange(1, 1000), help="[default: 10; of recordings, 2]")
@click.option("--list", "listing", is_flag=True, help="List the taught gestures.")
@click.option("--remove", is_flag=True, help="Forget this one.")
@click.option("--room", metavar="NAME", help="Whose sensor to use.  [default: the first]")
@config_option
@state_option
def teach(
    name: str | None,
    holds: tuple[str, ...],
    rests: tuple[str, ...],
    rounds: int | None,
    listing: bool,
    remove: bool,
    room: str | None,
    **options: Any,
) -> None:
    """Teach a gesture by following prompts, or from recordings.

    Ctrl-C stops and keeps what is learnt, and the same NAME goes on from there.
    """
    from upright.config.folders import gestures_folder
    from upright.extras.gesture import store
    from upright.extras.gesture.training.learners import best_for_teaching
    from upright.extras.gesture.training.session import TrainingSession, describe_progress
    from upright.sensors.registry import sensor_of

    config = room_named(room, config_from_flags(**options))
    folder = gestures_folder(config)
    if listing:
        return _list_gestures(folder)
    if name is None:
        raise UprightError("Name the gesture, as in `upright teach stop`; or give --list.")
    if remove:
        store.remove(folder, name)
        return click.echo(f"{name!r} is forgotten.")
    sources = [*holds, *rests] or list(filter(None, [options["source"]]))
    if bool(holds) != bool(rests) or len(set(map(sensor_of, sources))) > 1:
        raise UprightError("Give both --hold and --rest, all of one kind of sensor.")
    sensors = [*map(sensor_of, sources), *best_for_teaching(sensors_of(config))]
    if not sensors:
        raise UprightError("No sensor is named. Give --source, or --hold and --rest.")
    session = TrainingSession(name, sensors[0], config)
    stop = Event()
    for signal_number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(signal_number, lambda *_: stop.set())
    click.echo(f"{'Going on with' if session.resumed else 'Teaching'} {name!r}. Ctrl-C stops.")
    if holds:
        parts = [*((path, False) for path in rests), *((path, True) for path in holds)]
        _teach_from_recordings(session, sensors[0], config, parts * (rounds or 2) + parts[:1], stop)
    else:
        _teach_by_prompts(session, sensors[0], config, rounds or 10, stop)
    if not session.gesture_seen:
        raise UprightError(
            "The gesture was never seen. Stand in full view, hold the hand clear of the body, "
            "and stay for a whole round."
        )
    click.echo(f"{name!r} is kept: {describe_progress(session.model)}.")
    if not config.gesture.enabled:
        click.echo("To have it detected, set gesture.enabled = true in the config.")
    return None


def _list_gestures(folder: Path) -> None:
    """Print the taught gestures and exit, with status 1 if any cannot be read."""
    from upright.extras.gesture.store import GestureStore
    from upright.extras.gesture.training.session import describe_progress

    taught = GestureStore(folder)
    taught.refresh()
    for model in taught.models.values():
        kind = model.templates[0].kind if model.templates else "depth"
        click.echo(f"{printable(model.name)}  ({kind})  {describe_progress(model)}")
    if not taught.models:
        click.echo(f"No gesture is taught in {folder}.")
    for error in taught.errors.values():
        print_error(error)
    raise SystemExit(1 if taught.errors else 0)


def _teach_from_recordings(
    session: "TrainingSession",
    sensor: Sensor,
    config: Config,
    parts: list[tuple[str, bool]],
    stop: Event,
) -> None:
    """Teach from recordings, each given with whether it shows the gesture.

    Nothing is saved if a recording cannot be read.
    """
    from upright.extras.gesture.training.session import describe_progress
    from upright.sensors.registry import samples_of

    for path, held in parts:
        for sample in samples_of(sensor, path, config, every_frame=False):
            if stop.is_set():
                return session.save()
            session.take(sample, held)
        session.end_part()
        click.echo(f"{printable(path)}: {describe_progress(session.model)}")
    return session.save()


def _teach_by_prompts(
    session: "TrainingSession", sensor: Sensor, config: Config, rounds: int, stop: Event
) -> None:
    """Teach from a sensor in real time, printing the prompts that the user follows."""
    from upright.daemon.reader_factory import make_reader
    from upright.extras.gesture.training.session import describe_progress

    started = time.monotonic()
    last_prompt, last_rounds = "", 0
    with make_reader(sensor, config, lambda: time.monotonic() - started).running() as reader:
        while session.rounds < rounds and not stop.is_set():
            if (sample := reader.take(0.25)) is None:
                if reader.ended or time.monotonic() - reader.last_sample_at > SAMPLE_TIMEOUT_S:
                    break
                continue
            session.follow(sample)
            if session.rounds != last_rounds:
                click.echo(
                    f"Round {session.rounds} of {rounds}: {describe_progress(session.model)}."
                )
            if session.prompt != last_prompt:
                click.echo(f"\a{session.prompt}")
            last_prompt, last_rounds = session.prompt, session.rounds
        session.save()
    if reader.error or time.monotonic() - reader.last_sample_at > SAMPLE_TIMEOUT_S:
        raise UprightError(
            f"{reader.name}: {(reader.error or 'it sends nothing').rstrip('.')}. If the daemon has "
            "this sensor open, stop it first."
        )
