"""`upright doctor`: checks the installation and prints one result for each check."""

import json
import sys
from typing import Any

import click

from upright.cli.options import config_from_flags, daemon_options, with_default_config_path
from upright.core.errors import UprightError


@click.command()
@daemon_options
@click.option("--json", "as_json", is_flag=True, help="Print one JSON result per line.")
@click.option("--no-notify", is_flag=True, help="Send no test message to the phones.")
def doctor(as_json: bool, no_notify: bool, **options: Any) -> None:
    """Check config, model, sensors, broker, notifications, clock and disk, and say what to fix."""
    from upright.core.check_result import CheckResult
    from upright.doctor.checks import check_all

    try:
        results = check_all(config_from_flags(**with_default_config_path(options)), not no_notify)
    except UprightError as error:
        results = iter([CheckResult("config", "FAIL", str(error))])
    failed = False
    for result in results:
        if result.status == "FAIL":
            failed = True
        line = f"{result.status:4}  {result.check:10}  {result.message}"
        click.echo(json.dumps(result._asdict()) if as_json else line)
    sys.exit(1 if failed else 0)
