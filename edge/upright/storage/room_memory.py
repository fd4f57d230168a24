"""Stores what each camera has learnt of its room, as one small JSON file."""

import hashlib
import json
import logging
from dataclasses import asdict
from pathlib import Path
from typing import Any, get_args

from upright.core.errors import UprightError
from upright.core.files import read_text, write_private
from upright.core.geometry import Box
from upright.core.people import PersonState
from upright.core.room_memory import Grid, RememberedPerson, RoomMemory

log = logging.getLogger(__name__)

FOLDER = "room-memory"
VERSION = 1
MAX_FILE_BYTES = 200_000
MAX_VALUE = 255  # every stored number fits a byte


class RoomMemoryFile:
    """The file of one sensor in one room. No failure of it stops the watching."""

    def __init__(self, state_dir: Path, room: str, sensor: str) -> None:
        digest = hashlib.sha256(room.encode(errors="surrogatepass")).hexdigest()[:16]
        self.path = state_dir / FOLDER / f"{sensor}-{digest}.json"
        self._room = room
        self._is_newer = False
        self._failing = False

    def load(self) -> RoomMemory | None:
        """Return the stored memory, or None if there is none that can be used."""
        try:
            if not self.path.is_file():
                return None
            stored = json.loads(read_text(self.path, MAX_FILE_BYTES))
            self._is_newer = stored["version"] > VERSION
            if not self._is_newer:
                return _parse(stored)
            log.warning(
                "%s is from a newer Upright, and is left as it is. Upgrade, or delete the file.",
                self.path,
            )
        except (OSError, UprightError, ValueError, TypeError, KeyError, RecursionError):
            log.warning("%s cannot be read, so the room is learnt afresh.", self.path)
        return None

    def save(self, memory: RoomMemory) -> bool:
        """Replace the file atomically. Return False if that failed, and is worth trying again."""
        if self._is_newer:
            return True
        stored = {"version": VERSION, "room": self._room, **asdict(memory)}
        try:
            write_private(self.path, json.dumps(stored, separators=(",", ":")))
        except (OSError, UprightError) as error:
            if not self._failing:
                log.warning("What was learnt of the room is not saved. %s", error)
            self._failing = True
        else:
            self._failing = False
        return not self._failing


def _parse(stored: dict[str, Any]) -> RoomMemory:
    """Return the memory in a file's JSON. Raise ValueError or TypeError if it is malformed."""
    rows, columns = _numbers([stored["rows"], stored["columns"]], 2)
    cells = rows * columns
    people = tuple(RememberedPerson(s, Box(*_numbers(box, 4))) for s, box in stored["people"])
    if any(person.state not in get_args(PersonState) for person in people):
        raise ValueError("unknown state")
    return RoomMemory(
        rows,
        columns,
        people,
        tuple((x, y, uses) for x, y, uses in (_numbers(one, 3) for one in stored["exits"])),
        _numbers(stored["heights"], 0, cells),
        _numbers(stored["rests"], 0, cells),
        tuple(_numbers(view, 3 * cells) for view in stored["views"]),
    )


def _numbers(values: Any, *lengths: int) -> Grid:
    """Return a list as a tuple, if it has one of the lengths and each item fits a byte."""
    if len(values) not in lengths or not all(
        type(value) is int and 0 <= value <= MAX_VALUE for value in values
    ):
        raise ValueError("not a list of bytes of the right length")
    return tuple(values)
