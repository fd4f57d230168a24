"""The limits that several sections of the config share."""

from typing import NamedTuple

MAX_NAME_LENGTH = 64
MAX_NOTE_LENGTH = 200


class Between(NamedTuple):
    """The allowed range of a numeric setting: its minimum and maximum, both inclusive."""

    least: float
    most: float
