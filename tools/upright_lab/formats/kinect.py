"""UTKinect's text files: rows of a frame number and 20 joints, and a list of actions."""

import re
from pathlib import Path

import numpy as np

from upright.errors import UprightError
from upright.files import read_text
from upright.sources.cells import cells_of, holds_data, number_in
from upright.sources.imu_units import Floats

FPS, COLUMNS, MAX_BYTES, MAX_HOURS = 30, 61, 2**28, 4
LABELS = "actionlabel.txt"
_ACTION = re.compile(r'"?([^:]+):\s*(\S+)\s+([^\s"]+)"?')


def _lines(path: Path) -> list[tuple[int, str]]:
    lines = read_text(path, MAX_BYTES, any_code_page=True).rstrip("\x1a").split("\n")
    return [(n, line.strip()) for n, line in enumerate(lines, 1) if holds_data(line)]


def _row(line: str) -> list[float] | None:
    for separator in " ;\t|,":
        if len(cells := cells_of(line.rstrip(" \t;|,"), separator)) == COLUMNS:
            row = list(map(number_in, cells))
            if np.isfinite(row).all():
                return row
    return None


def holds_joints(path: Path) -> bool:
    return any(_row(line) for _, line in _lines(path)[:20])


def read_joints(path: Path) -> tuple[Floats, Floats]:
    """Seconds, and (n, 20, 3) metres. Lines above the first row are a heading."""
    rows: list[list[float]] = []
    for number, line in _lines(path):
        if row := _row(line):
            rows.append(row)
        elif rows:
            raise UprightError(
                f"{path}, line {number}: not a frame number and 60 coordinates. Mend or remove it."
            )
    table = np.array(rows)
    frames, firsts = np.unique(table[:, 0], return_index=True)
    if frames[0] < 0 or frames[-1] > MAX_HOURS * 3600 * FPS or np.abs(table[:, 1:]).max() > 100:
        raise UprightError(f"{path}: give metres, and frame numbers of at most {MAX_HOURS} hours.")
    return frames / FPS, table[firsts, 1:].reshape(-1, 20, 3)


def read_actions(path: Path, stream: str) -> list[tuple[str, float, float]]:
    """Names, starts and ends in seconds, from under the line that ends the stream's file name."""
    actions, inside = [], False
    for number, line in _lines(path):
        if ":" not in line:
            inside = stream.lower().endswith(line.strip('"').lower())
        elif inside and not ((parts := _ACTION.fullmatch(line)) and "nan" in line.lower().split()):
            first, last = (number_in(parts[n]) if parts else np.nan for n in (2, 3))
            if not parts or not first <= last:
                raise UprightError(f"{path}, line {number}: write NAME: FIRST LAST, as frames.")
            actions.append((parts[1].strip(), first / FPS, last / FPS))
    return actions
