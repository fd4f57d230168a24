"""What every command shares: logging, errors without tracebacks, and the settings' flags."""

import io
import logging
import os
import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import click

from upright.config import Config
from upright.config_file import load_config
from upright.errors import UprightError

Command = TypeVar("Command", bound=Callable[..., None])

config_option = click.option(
    "--config",
    "config_path",
    type=Path,
    metavar="FILE",
    envvar="UPRIGHT_CONFIG",
    help="The TOML config.  [default: $UPRIGHT_CONFIG]",
)
room_option = click.option("--room", metavar="NAME", help="The room's name, in topics and events.")
state_option = click.option("--state-dir", type=Path, metavar="DIR", help="Where the journal is.")


def daemon_options(command: Command) -> Command:
    source = "A video file, 0 or /dev/video0, picamera, csi, or an rtsp:// or http:// address."
    for option in (
        state_option,
        room_option,
        click.option("--broker", metavar="URL", help="mqtt://HOST:PORT, or mqtts:// for TLS."),
        click.option("--source", metavar="X", help=source),
        config_option,
    ):
        command = option(command)
    return command


def settings(
    config_path: Path | None,
    source: str | None = None,
    broker: str | None = None,
    room: str | None = None,
    state_dir: Path | None = None,
) -> Config:
    """The config file, or the defaults, with the flags laid over it."""
    config = load_config(config_path) if config_path else Config()
    if source is not None:
        config = replace(config, camera=replace(config.camera, source=source, name=""))
    if broker is not None:
        config = replace(config, mqtt=replace(config.mqtt, broker=broker))
    try:
        room = config.room if room is None else room
        return replace(config, room=room, state_dir=state_dir or config.state_dir)
    except ValueError as error:
        raise UprightError(f"--room: {error}.") from None


def complain(error: Exception | str) -> None:
    click.echo(f"Error: {error}", err=True)


def launch(group: click.Group) -> None:
    # The arrays are small: thread pools would only spin. Both are read when the library loads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("OPENCV_FOR_THREADS_NUM", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    logging.basicConfig(format="%(levelname)s %(message)s", level=logging.WARNING)
    logging.getLogger("upright").setLevel(logging.INFO)
    try:
        group()
    except UprightError as error:
        complain(error)
        sys.exit(1)
