"""The SQLite journal, which stores past events, undelivered events and each room's open alarm.

It uses a rollback journal, not a write-ahead log: writes are rare, and a reader then needs no write
permission. Each operation reopens the file, so that a replaced or remounted file is noticed.
"""

import sqlite3
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from upright.core.events import Event, is_real_alarm
from upright.storage import salvage
from upright.storage.record_copies import RecordCopies
from upright.storage.records import (
    DamagedRecord,
    RoomRecord,
    checked_alarm,
    parse_event,
    readable_events,
)

JOURNAL_FILE = "journal.sqlite3"
JOURNAL_VERSION = 1
# Alarms and other events each have this limit, so that routine events cannot push out a fall.
MAX_EVENTS = 5000
MAX_CORRUPT_COPIES = 3
LOCK_WAIT_S = 0.5

_SCHEMA = f"""
BEGIN;
CREATE TABLE events (
    seq INTEGER PRIMARY KEY, id TEXT UNIQUE NOT NULL, is_alarm INTEGER NOT NULL, json TEXT NOT NULL
);
CREATE INDEX events_by_kind ON events (is_alarm, seq);
CREATE TABLE outbox (
    seq INTEGER PRIMARY KEY, key TEXT UNIQUE NOT NULL, channel TEXT NOT NULL, json TEXT NOT NULL
);
CREATE TABLE alarms (room TEXT PRIMARY KEY, json TEXT NOT NULL);
PRAGMA user_version = {JOURNAL_VERSION};
COMMIT;
"""
# The first release lacks this table and ignores it, so it needs no new version of the journal.
_NOTES_TABLE = "CREATE TABLE IF NOT EXISTS notes (room TEXT PRIMARY KEY, json TEXT NOT NULL)"


class JournalError(Exception):
    """The journal cannot be used at present."""


class CorruptJournal(JournalError):
    """The journal is damaged, and must be replaced."""


@dataclass(frozen=True)
class PendingDelivery:
    """One event waiting for one channel."""

    channel: str
    event: Event

    @property
    def key(self) -> str:
        """The delivery's unique key in the outbox table. Each repeat of an alarm has its own."""
        return f"{self.channel} {self.event.id} {self.event.details.get('repeat', 0)}"


class Journal:
    """Reads and writes the journal file in a state folder. All rooms share one."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / JOURNAL_FILE
        self.times_set_aside = 0
        self.write_lock = threading.Lock()  # held around `load`, `save` and `set_aside`
        self._copies = RecordCopies(folder)

    def load(self, room: str) -> tuple[list[PendingDelivery], RoomRecord]:
        """Check the journal. Return all pending deliveries in order, and the room's record."""
        with self._open() as db:
            if db.execute("PRAGMA quick_check(1)").fetchone() != ("ok",):
                raise CorruptJournal("it fails SQLite's own check")
            rows = db.execute("SELECT channel, json FROM outbox ORDER BY seq")
            deliveries = [PendingDelivery(channel, parse_event(text)) for channel, text in rows]
            db.execute("SELECT id, is_alarm, json FROM events LIMIT 1")
            db.execute(_NOTES_TABLE)
            alarm, notes = (
                db.execute(f"SELECT max(json) FROM {table} WHERE room = ?", (room,)).fetchone()[0]
                for table in ("alarms", "notes")
            )
            return deliveries, RoomRecord(alarm and checked_alarm(alarm), notes)

    def save(
        self,
        events: Sequence[Event],
        deliveries: Sequence[PendingDelivery],
        room: str,
        record: RoomRecord,
        owns_room: Callable[[str], bool] = lambda _room: True,
    ) -> None:
        """Add or update events, and replace the outbox and the room's record, in one transaction.

        A stored delivery is deleted only if `owns_room` is true for its event's room.
        """
        with self._open() as db, db:
            db.executemany(
                "INSERT INTO events (id, is_alarm, json) VALUES (?, ?, ?)"
                " ON CONFLICT (id) DO UPDATE SET json = excluded.json",
                [(event.id, is_real_alarm(event), event.to_json()) for event in events],
            )
            for is_alarm in {is_real_alarm(event) for event in events}:
                db.execute(
                    "DELETE FROM events WHERE is_alarm = :kind AND seq <= (SELECT seq FROM events"
                    " WHERE is_alarm = :kind ORDER BY seq DESC LIMIT 1 OFFSET :most)",
                    {"kind": is_alarm, "most": MAX_EVENTS},
                )
            stored = dict(db.execute("SELECT key, json FROM outbox"))
            absent = stored.keys() - {delivery.key for delivery in deliveries}
            delivered = [key for key in absent if owns_room(parse_event(stored[key]).room)]
            db.executemany("DELETE FROM outbox WHERE key = ?", [(key,) for key in delivered])
            db.executemany(
                "INSERT OR IGNORE INTO outbox (key, channel, json) VALUES (?, ?, ?)",
                [(x.key, x.channel, x.event.to_json()) for x in deliveries if x.key not in stored],
            )
            _replace_record(db, room, record)
        self._copies.save(room, record)

    def history(self) -> list[Event]:
        """Return all stored events, oldest first."""
        with self._open(create=False) as db:
            rows = db.execute("SELECT seq, json FROM events ORDER BY seq").fetchall()
            return [event for _, event in readable_events(rows)]

    def newest(self, limit: int, before: int, alarms_only: bool) -> list[tuple[int, Event]]:
        """Return up to `limit` (sequence number, event) pairs under `before`, newest first."""
        with self._open(create=False) as db:
            rows = db.execute(
                "SELECT seq, json FROM events WHERE seq < ? AND is_alarm >= ?"
                " ORDER BY seq DESC LIMIT ?",
                (before, alarms_only, limit),
            ).fetchall()
            return list(readable_events(rows))

    def find(self, event_id: str) -> Event | None:
        """Return the event with this id, or None if it is not stored."""
        with self._open(create=False) as db:
            rows = db.execute("SELECT seq, json FROM events WHERE id = ?", (event_id,)).fetchall()
            return next((event for _, event in readable_events(rows)), None)

    def set_aside(self) -> Path:
        """Rename a corrupt journal, and start a new one with all that can still be read in it.

        Returns the corrupt file's new path. Only the latest few such files are kept.
        """
        names = [Path(f"{self.path}.corrupt-{n + 1}") for n in range(MAX_CORRUPT_COPIES)]
        try:
            for newer, older in reversed(list(pairwise(names))):
                if newer.exists():
                    newer.replace(older)
            self.path.replace(names[0])
            Path(f"{self.path}-journal").unlink(missing_ok=True)
        except OSError as error:
            raise JournalError(f"it is corrupt and cannot be moved: {error.strerror}") from None
        self.times_set_aside += 1
        with self._open() as db, db:
            db.execute(_NOTES_TABLE)
            salvage.copy_readable_rows(names[0], db)
        return names[0]

    def _create(self) -> None:
        """Create the journal in one step, so that an empty file can only mean damage.

        It starts with the records of which there is a copy.
        """
        self.path.parent.mkdir(parents=True, exist_ok=True)
        scratch = self.path.with_name(f".{JOURNAL_FILE}.new")
        scratch.unlink(missing_ok=True)
        try:
            with closing(sqlite3.connect(scratch)) as db:
                scratch.chmod(0o640)  # it holds the tokens that answer an alarm
                db.executescript(_SCHEMA)
                with db:
                    for room, record in self._copies.load().items():
                        _replace_record(db, room, record)
            scratch.replace(self.path)
        finally:
            with suppress(OSError):
                scratch.unlink()

    @contextmanager
    def _open(self, create: bool = True) -> Iterator[sqlite3.Connection]:
        """Yield a connection, and convert any failure to `JournalError` or `CorruptJournal`."""
        try:
            if create and not self.path.exists():
                self._create()
            address = f"{self.path.absolute().as_uri()}?mode=rw"
            with closing(sqlite3.connect(address, timeout=LOCK_WAIT_S, uri=True)) as db:
                db.text_factory = salvage.decoded
                db.execute("PRAGMA synchronous = EXTRA")  # a commit survives a power cut
                (version,) = db.execute("PRAGMA user_version").fetchone()
                if version > JOURNAL_VERSION:
                    raise JournalError(f"it is version {version}, from a newer Upright; upgrade")
                if version == 0:
                    raise CorruptJournal("it is empty")
                yield db
        except sqlite3.Error as error:
            code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_MISUSE) & 0xFF
            corrupt = code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)
            if corrupt:
                raise CorruptJournal(str(error)) from None
            raise JournalError(str(error)) from None
        except (DamagedRecord, UnicodeDecodeError):
            raise CorruptJournal("it holds a damaged record") from None
        except OSError as error:
            raise JournalError(error.strerror) from None


def _replace_record(db: sqlite3.Connection, room: str, record: RoomRecord) -> None:
    db.execute(_NOTES_TABLE)
    for table, text in (("alarms", record.alarm), ("notes", record.notes)):
        db.execute(f"DELETE FROM {table} WHERE room = ?", (room,))
        if text:
            db.execute(f"INSERT INTO {table} VALUES (?, ?)", (room, text))
