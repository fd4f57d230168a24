import signal
import tempfile
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from upright.cli.shell import daemon_options, settings, with_detectors


@click.command()
@daemon_options
@click.option("--detect", metavar="NAMES", help="Any of pulse,gesture,action, beside fall.")
def run(detect: str | None, **options: Any) -> None:
    """Watch one or more rooms and publish what happens.

    A recording plays at its own pace; the daemon ends once its events are delivered. Its
    alarms are not kept unless a state folder is named.
    """
    config = with_detectors(settings(**options), detect)
    from upright.daemon.feeds import only_recordings
    from upright.daemon.supervisor import Supervisor
    from upright.room import gestures_folder

    with ExitStack() as stack:
        if config.state_dir is None and only_recordings(config):
            # Else a trial on a video would leave an open alarm for the next run to repeat.
            scratch = stack.enter_context(tempfile.TemporaryDirectory(prefix="upright-"))
            taught = replace(config.gesture, folder=gestures_folder(config))
            config = replace(config, state_dir=Path(scratch), gesture=taught)
        supervisor = Supervisor(config)
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: supervisor.stop())
        supervisor.run()
