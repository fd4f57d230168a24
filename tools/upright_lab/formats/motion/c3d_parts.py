"""The bytes of a C3D file: header, parameters and frames, in each of its three number formats.

C3D libraries rebuild a file from what they understand of it. Holding the bytes instead lets all
that is not changed be written back exactly. The layout is that of the manual at c3d.org.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

BLOCK, KEY = 512, 0x50
INTEL, DEC, MIPS = 84, 85, 86
TEXT, WORD, REAL = -1, 2, 4
MOST = 255  # of blocks of parameters, and of entries along one dimension


@dataclass(frozen=True)
class Numbers:
    processor: int

    @property
    def word(self) -> str:
        return ">i2" if self.processor == MIPS else "<i2"

    def read(self, raw: bytes, kind: int) -> NDArray[np.float64]:
        if kind != REAL:
            return np.frombuffer(raw, self.word if kind == WORD else "u1").astype(np.float64)
        if self.processor == DEC:  # its halves are swapped, and its exponent is two higher
            raw = np.frombuffer(raw, "<u2").reshape(-1, 2)[:, ::-1].tobytes()
        with np.errstate(invalid="ignore"):
            values = np.frombuffer(raw, ">f4" if self.processor == MIPS else "<f4").astype(float)
        return values / 4 if self.processor == DEC else values

    def write(self, values: ArrayLike, kind: int) -> bytes:
        values = np.asarray(values, np.float64).ravel()
        if kind != REAL:
            return np.rint(values).astype(np.int64).astype(self.word).tobytes()
        if self.processor == DEC:
            return (values * 4 + 0.0).astype("<f4").view("<u2").reshape(-1, 2)[:, ::-1].tobytes()
        return values.astype(">f4" if self.processor == MIPS else "<f4").tobytes()

    def count(self, raw: bytes, at: int) -> int:
        return int(self.read(raw[at : at + 2], WORD)[0]) % 2**16


@dataclass(frozen=True)
class Record:
    """A group, whose number is negative, or one of its parameters."""

    head: bytes  # the name's length, the number and the name
    body: bytes

    @property
    def number(self) -> int:
        return int.from_bytes(self.head[1:2], signed=True)

    @property
    def name(self) -> str:
        return self.head[2:].decode("latin-1").strip().upper()

    @property
    def content(self) -> tuple[int, tuple[int, ...], bytes]:
        """Kind, dimensions and data."""
        kind, start = int.from_bytes(self.body[:1], signed=True), 2 + self.body[1]
        shape = tuple(self.body[2:start])
        return kind, shape, self.body[start : start + abs(kind) * math.prod(shape)]


def continued(key: str) -> list[str]:
    """KEY, KEY2, KEY3 and so on, in which a long list goes on."""
    return [key, *(f"{key}{n}" for n in range(2, 100))]


def _head(number: int, name: str) -> bytes:
    return bytes([len(name), number % 256]) + name.encode()


class Parameters:
    def __init__(self, numbers: Numbers, section: bytes = b"") -> None:
        self.numbers, self.records, at = numbers, list[Record](), 4
        while at + 4 < len(section) and section[at] and section[at + 1]:
            link = at + 2 + abs(int.from_bytes(section[at : at + 1], signed=True))
            step = numbers.count(section, link)
            record = Record(section[at:link], section[link + 2 : link + step if step else None])
            if not step:  # the last one ends with its description
                _, shape, data = record.content if record.number > 0 else (0, (), b"")
                end = (2 + len(shape) + len(data)) * (record.number > 0)
                record = replace(record, body=record.body[: end + 1 + record.body[end]])
            self.records.append(record)
            at = link + step if step else len(section)

    def _find(self, key: str) -> tuple[int | None, int | None]:
        """The group's number, and the parameter's place."""
        group, name = key.split(":")
        number = next((-r.number for r in self.records if r.number < 0 and r.name == group), None)
        places = (n for n, r in enumerate(self.records) if (r.number, r.name) == (number, name))
        return number, next(places, None)

    def _content(self, key: str) -> tuple[int, tuple[int, ...], bytes]:
        place = self._find(key)[1]
        return (0, (), b"") if place is None else self.records[place].content

    def values(self, key: str) -> NDArray[np.float64]:
        kind, _, data = self._content(key)
        return self.numbers.read(data, kind) if kind > 0 else np.zeros(0)

    def count(self, key: str) -> int:
        """0 if there is none. Words are unsigned, and the first of two is the low one."""
        values = np.nan_to_num(self.values(key)[:2], posinf=0, neginf=0)
        if self._content(key)[0] == WORD:
            return sum(int(value) % 2**16 << 16 * n for n, value in enumerate(values))
        return int(values[:1].sum())

    def texts(self, key: str) -> list[str]:
        found: list[str] = []
        for name in continued(key):
            kind, shape, data = self._content(name)
            if kind != TEXT:
                break
            width = max(shape[0], 1) if shape else 1
            found += [_decoded(data[at : at + width]) for at in range(0, len(data), width)]
        return found

    def _put(self, key: str, kind: int, shape: Sequence[int], data: bytes) -> None:
        (number, place), (group, name) = self._find(key), key.split(":")
        if number is None:
            number = min(set(range(1, 128)) - {abs(record.number) for record in self.records})
            self.records.append(Record(_head(-number, group), b"\0"))
        body = bytes([kind % 256, len(shape), *shape]) + data
        if place is None:
            self.records.append(Record(_head(number, name), body + b"\0"))
        else:
            old = self.records[place]
            description = old.body[2 + old.body[1] + len(old.content[2]) :]
            self.records[place] = Record(old.head, body + description)

    def put_values(self, key: str, values: ArrayLike, kind: int) -> None:
        self._put(key, kind, np.shape(values)[::-1], self.numbers.write(values, kind))

    def put_texts(self, key: str, texts: str | Sequence[str]) -> None:
        if isinstance(texts, str):
            return self._put(key, TEXT, [len(texts)], texts.encode())
        for at, name in zip(range(0, len(texts), MOST), continued(key), strict=False):
            some = [text.encode()[:120] for text in texts[at : at + MOST]]
            width = max(1, *map(len, some))
            data = b"".join(text.ljust(width) for text in some)
            self._put(name, TEXT, [width, len(some)], data)
        return None

    def section(self) -> bytes:
        linked = (r.head + self.numbers.write(len(r.body) + 2, WORD) + r.body for r in self.records)
        raw = b"".join(linked) + b"\0\0"
        blocks = math.ceil((4 + len(raw)) / BLOCK)
        return padded(bytes([1, KEY, min(blocks, MOST), self.numbers.processor]) + raw)


@dataclass(frozen=True)
class Parts:
    header: bytes  # all before the parameters
    parameters: Parameters
    frames: NDArray[np.uint8]  # a row each: four numbers a point, then the analog samples
    tail: bytes  # the blocks after them
    scale: float  # negative if the numbers are floats

    @property
    def kind(self) -> int:
        return REAL if self.scale < 0 else WORD


def padded(raw: bytes) -> bytes:
    return raw + bytes(-len(raw) % BLOCK)


def _decoded(raw: bytes) -> str:
    try:
        return raw.decode().strip(" \0")
    except UnicodeDecodeError:
        return raw.decode("latin-1").strip(" \0")
