import signal
import tempfile
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from upright.cli.shell import daemon_options, detectors_in, settings, with_keys


@click.command()
@daemon_options
@click.option("--detect", metavar="NAMES", help="Any of fall,pulse. Falls are always detected.")
def run(detect: str | None, **options: Any) -> None:
    """Watch one or more rooms and publish what happens.

    A recording plays at its own pace; the daemon ends once its events are delivered. Its
    alarms are not kept unless a state folder is named.
    """
    config = settings(**options)
    if detect is not None:
        config = with_keys(config, "pulse", enabled="pulse" in detectors_in(detect))
    from upright.daemon.feeds import only_recordings
    from upright.daemon.supervisor import Supervisor

    with ExitStack() as stack:
        if config.state_dir is None and only_recordings(config):
            # Else a trial on a video would leave an open alarm for the next run to repeat.
            scratch = stack.enter_context(tempfile.TemporaryDirectory(prefix="upright-"))
            config = replace(config, state_dir=Path(scratch))
        supervisor = Supervisor(config)
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: supervisor.stop())
        supervisor.run()
