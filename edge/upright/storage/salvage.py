"""Copies what can still be read from a corrupt journal into a new one."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from upright.core.events import is_real_alarm
from upright.storage.records import DamagedRecord, checked_alarm, readable_events


def decoded(stored: bytes) -> str:
    """Return a stored text, in which a damaged byte becomes a replacement character."""
    return stored.decode(errors="replace")


def copy_readable_rows(corrupt: Path, new: sqlite3.Connection) -> None:
    """Copy each table up to its first unreadable page. A record that `new` holds is kept."""
    for _, event in readable_events(_rows(corrupt, "seq, json FROM events ORDER BY seq")):
        new.execute(
            "INSERT OR IGNORE INTO events (id, is_alarm, json) VALUES (?, ?, ?)",
            (ascii(event.id)[1:-1], is_real_alarm(event), event.to_json()),
        )
    outbox = _rows(corrupt, "key, channel, json FROM outbox ORDER BY seq")
    for names, event in readable_events((row[:2], row[2]) for row in outbox):
        new.execute(
            "INSERT OR IGNORE INTO outbox (key, channel, json) VALUES (?, ?, ?)",
            (*names, event.to_json()),
        )
    for room, text in _rows(corrupt, "room, json FROM alarms"):
        with suppress(DamagedRecord):
            alarm = checked_alarm(text, repair=True)
            new.execute("INSERT OR IGNORE INTO alarms VALUES (?, ?)", (room, alarm))
    notes = _rows(corrupt, "room, json FROM notes")
    new.executemany("INSERT OR IGNORE INTO notes VALUES (?, ?)", notes)


def _rows(path: Path, selection: str) -> Iterator[Any]:
    """Yield the rows of a query until it fails."""
    address = f"{path.absolute().as_uri()}?immutable=1"
    with suppress(sqlite3.Error, ValueError), closing(sqlite3.connect(address, uri=True)) as db:
        db.text_factory = decoded
        db.execute("PRAGMA writable_schema = ON")  # reads a file that is shorter than it should be
        yield from db.execute(f"SELECT {selection}")
