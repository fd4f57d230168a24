"""Keeps a second copy of each room's record beside the journal, in case the journal is lost."""

import json
from contextlib import suppress
from pathlib import Path

from upright.core.errors import UprightError
from upright.core.files import read_text, write_private
from upright.storage.records import DamagedRecord, RoomRecord, checked_alarm

FILE = "journal-records.json"
VERSION = 1
MAX_FILE_BYTES = 2**20


class RecordCopies:
    """One file, which exists only while some room has an open alarm or notes."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / FILE

    def load(self) -> dict[str, RoomRecord]:
        """Return each room's record. A damaged file holds none."""
        errors = UprightError, DamagedRecord, ValueError, KeyError, TypeError, AttributeError
        with suppress(*errors):
            stored = json.loads(read_text(self._path, MAX_FILE_BYTES))
            if stored["version"] == VERSION:
                return {
                    room: RoomRecord(alarm and checked_alarm(alarm), notes and str(notes))
                    for room, (alarm, notes) in stored["rooms"].items()
                }
        return {}

    def save(self, room: str, record: RoomRecord) -> None:
        """Replace a room's copy. A failure is ignored, because the journal has the record."""
        earlier = self.load()
        rooms = {name: one for name, one in (earlier | {room: record}).items() if any(one)}
        with suppress(OSError, UprightError):
            if not rooms:
                self._path.unlink(missing_ok=True)
            elif rooms != earlier:
                write_private(self._path, json.dumps({"version": VERSION, "rooms": rooms}))
