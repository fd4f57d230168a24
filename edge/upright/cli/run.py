import signal
from typing import Any

import click

from upright.cli.shell import daemon_options, settings


@click.command()
@daemon_options
def run(**options: Any) -> None:
    """Watch a room and publish what happens.

    A video file plays at its own pace; the daemon ends once its events are delivered.
    """
    config = settings(**options)
    from upright.daemon.supervisor import Supervisor

    supervisor = Supervisor(config)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: supervisor.stop())
    supervisor.run()
