"""CSV tables as people and spreadsheets save them."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from upright.errors import UprightError
from upright.files import read_text

MAX_BYTES = 16 * 2**20
HEADER_WITHIN_ROWS = 20
EMPTY = ("", "na", "n/a", "#n/a", "nan", "null", "none", "-")
_SEPARATORS = ",;\t|"


@dataclass(frozen=True)
class Record:
    place: str  # file and line, for messages
    cells: dict[str, str]

    def text(self, column: str) -> str:
        return self.cells.get(column, "")

    def number(self, column: str) -> float | None:
        """None if empty. A comma is a decimal mark."""
        text = self.text(column)
        if text.lower() in EMPTY:
            return None
        try:
            value = float(text.replace(",", "."))
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise UprightError(f"{self.place}: {column} is {text!r}. Write a number such as 4.36.")
        return value


def _column(name: str) -> str:
    return re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", name).lower()).strip("_")


def read_table(path: Path, required: Sequence[str]) -> list[Record]:
    """The rows under the first line that names all required columns, with any usual separator."""
    text = read_text(path, MAX_BYTES).rstrip("\x1a")
    try:
        for separator in _SEPARATORS:
            rows = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
            for _, row in zip(range(HEADER_WITHIN_ROWS), rows, strict=False):
                header = [_column(name) for name in row]
                if set(required) <= set(header):
                    return list(_records(path, header, ((rows.line_num, r) for r in rows)))
    except csv.Error as error:
        raise UprightError(f"{path}: not a CSV table ({error}). Save it as CSV.") from None
    raise UprightError(f"{path}: no header found. It needs the columns {', '.join(required)}.")


def _records(
    path: Path, header: list[str], rows: Iterator[tuple[int, list[str]]]
) -> Iterator[Record]:
    for name in filter(None, header):
        if header.count(name) > 1:
            raise UprightError(f"{path}: two columns are named {name}. Remove or rename one.")
    for line, row in rows:
        cells = [cell.strip() for cell in row]
        if not any(cells) or cells[0].startswith("#") or [*map(_column, cells)] == header:
            continue
        if any(cells[len(header) :]):
            raise UprightError(
                f"{path}, line {line}: more cells than columns. Quote any that hold a separator."
            )
        yield Record(f"{path}, line {line}", dict(zip(header, cells, strict=False)))
