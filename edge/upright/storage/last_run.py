"""Stores when the daemon was last known to run, so that the next start can report the gap."""

import json
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from upright.core.errors import UprightError
from upright.core.files import read_text, write_private

FILE = "last-run.json"
VERSION = 1
MAX_FILE_BYTES = 1000


@dataclass(frozen=True)
class LastRun:
    """The last sign of life of one run."""

    boot_id: str
    uptime_s: float  # of the board, which unlike the wall clock never jumps
    wall_s: float  # since 1970
    clean: bool  # the daemon was stopped, and did not crash or lose power
    crashes: int = 0  # how many runs in a row have ended soon after their start
    told_s: float = 0.0  # the wall-clock time at which phones were last told of a start


def load_last_run(state_dir: Path) -> LastRun | None:
    """Return the stored record, or None if there is none that can be read."""
    with suppress(UprightError, ValueError, KeyError, TypeError, OverflowError):
        stored = json.loads(read_text(state_dir / FILE, MAX_FILE_BYTES), parse_constant=int)
        if stored["version"] == VERSION:
            return LastRun(
                str(stored["boot_id"]),
                float(stored["uptime_s"]),
                float(stored["wall_s"]),
                bool(stored["clean"]),
                int(stored["crashes"]),
                float(stored["told_s"]),
            )
    return None


def save_last_run(state_dir: Path, run: LastRun) -> None:
    """Replace the record. A failure is ignored, because the journal reports a failing disk."""
    with suppress(OSError, UprightError):
        write_private(state_dir / FILE, json.dumps({"version": VERSION, **asdict(run)}))
