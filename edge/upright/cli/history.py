"""`upright history`: lists or exports the journal's events, or the daily record."""

import os
from datetime import datetime
from pathlib import Path

import click

from upright.cli.options import config_from_flags, config_option, state_option
from upright.config.folders import default_state_dir
from upright.core.day import Day
from upright.core.errors import UprightError
from upright.core.event_types import EVENT_TYPES
from upright.core.events import Event
from upright.core.files import atomic_write
from upright.outputs import day_export, export
from upright.storage.days import DayStore
from upright.storage.journal import Journal, JournalError


@click.command()
@config_option
@state_option
@click.option(
    "--type", "types", type=click.Choice(tuple(EVENT_TYPES)), multiple=True, help="Only these."
)
@click.option("--days", is_flag=True, help="The daily record, in place of the events.")
@click.option("--since", type=click.DateTime(), metavar="DATE", help="YYYY-MM-DD, in local time.")
@click.option("--last", type=click.IntRange(1), metavar="N", help="Only the newest N.")
@click.option("--json", "form", flag_value="json", help="One JSON event per line.")
@click.option("--csv", "form", flag_value="csv", help="CSV that is safe in a spreadsheet.")
@click.option(
    "-o", "--output", type=Path, metavar="FILE", help="Write a .csv, .jsonl or text file."
)
def history(
    config_path: Path | None,
    state_dir: Path | None,
    types: tuple[str, ...],
    days: bool,
    since: datetime | None,
    last: int | None,
    form: str | None,
    output: Path | None,
) -> None:
    """List or export the journal's events, oldest first."""
    folder = config_from_flags(config_path, state_dir=state_dir).state_dir or default_state_dir()
    journal, store = Journal(folder), DayStore(folder)
    if output and not form:
        form = {".csv": "csv", ".json": "json", ".jsonl": "json"}.get(output.suffix.lower())
    newest = slice(-last if last else None, None)
    if days and types:
        raise UprightError("--type chooses events. Leave it out with --days.")
    if days:
        formats = {"csv": day_export.as_csv, "json": day_export.as_json}
        text = formats.get(form or "", day_export.as_text)(_days(store, since)[newest])
    else:
        formatter = {"csv": export.as_csv, "json": export.as_json}.get(form or "", export.as_text)
        text = formatter(_events(journal, types, since)[newest])
    if output is None:
        click.echo(text, nl=False)
        return
    if output.exists() and any(
        x.exists() and output.samefile(x) for x in (journal.path, store.path)
    ):
        raise UprightError("--output would overwrite the journal. Choose another name.")
    with atomic_write(output) as scratch:
        # Excel needs the byte-order mark to take a CSV file for UTF-8.
        encoding = "utf-8-sig" if form == "csv" else "utf-8"
        scratch.write_bytes(text.encode(encoding, "backslashreplace"))


def _events(journal: Journal, types: tuple[str, ...], since: datetime | None) -> list[Event]:
    try:
        events = journal.history()
    except JournalError as error:
        # SQLite says "unable to open" both of a missing file and of one that is not ours.
        cause = error if os.access(journal.path, os.R_OK) else "it is missing, or another user's"
        raise UprightError(
            f"Cannot read {journal.path}: {cause}. Give the daemon's --state-dir or --config, "
            "as a user who may read it."
        ) from None
    return [
        event
        for event in events
        if (not types or event.type in types)
        and (not since or datetime.fromisoformat(event.time).timestamp() >= since.timestamp())
    ]


def _days(store: DayStore, since: datetime | None) -> list[Day]:
    if not (days := store.load()):
        raise UprightError(
            f"{store.path} holds no day yet. It is written every hour; give the daemon's "
            "--state-dir or --config."
        )
    return [day for day in days if not since or day.date >= since.date().isoformat()]
