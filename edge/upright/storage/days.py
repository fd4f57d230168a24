"""Stores the daily records in a small SQLite file."""

import json
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import asdict
from pathlib import Path
from typing import get_type_hints

from upright.core.day import Day
from upright.core.errors import UprightError

VERSION = 1
MAX_DAYS = 731
_TYPES = get_type_hints(Day)


class DayStore:
    """The records of the last two years. Every method may raise `UprightError`."""

    def __init__(self, state_dir: Path) -> None:
        self.path = state_dir / "days.sqlite3"

    def load(self, count: int = MAX_DAYS) -> list[Day]:
        """Return the newest days, oldest first. A damaged record is left out."""
        days = []
        with self._open("rw") as database:
            if database and database.execute("PRAGMA user_version").fetchone()[0]:
                query = "SELECT record FROM days ORDER BY date DESC LIMIT ?"
                for (record,) in database.execute(query, (count,)):
                    with suppress(ValueError, TypeError):
                        day = Day(**json.loads(record))
                        if all(isinstance(getattr(day, k), kind) for k, kind in _TYPES.items()):
                            days.append(day)
        return days[::-1]

    def save(self, days: Sequence[Day]) -> None:
        """Add or replace days, and drop the oldest beyond the limit."""
        with self._open("rwc") as database:
            assert database
            database.execute("CREATE TABLE IF NOT EXISTS days (date TEXT PRIMARY KEY, record TEXT)")
            if not database.execute("PRAGMA user_version").fetchone()[0]:
                database.execute(f"PRAGMA user_version = {VERSION}")
            rows = [(day.date, json.dumps(asdict(day))) for day in days]
            database.executemany("INSERT OR REPLACE INTO days VALUES (?, ?)", rows)
            newest = "SELECT date FROM days ORDER BY date DESC LIMIT ?"
            database.execute(f"DELETE FROM days WHERE date NOT IN ({newest})", (MAX_DAYS,))
            database.commit()

    @contextmanager
    def _open(self, mode: str) -> Iterator[sqlite3.Connection | None]:
        """Yield a connection, or None if there is no file and none is to be created."""
        try:
            if mode == "rw" and not self.path.exists():
                yield None
                return
            uri = f"{self.path.absolute().as_uri()}?mode={mode}"
            with closing(sqlite3.connect(uri, uri=True)) as database:
                if database.execute("PRAGMA user_version").fetchone()[0] > VERSION:
                    raise UprightError(f"{self.path} is from a newer Upright. Upgrade this one.")
                yield database
        except (sqlite3.Error, OSError) as error:
            raise UprightError(
                f"Cannot use {self.path}: {error}. Check the disk, or move a damaged file away."
            ) from None
