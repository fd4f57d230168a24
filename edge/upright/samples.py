"""Timestamped samples, as sources give them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Image = NDArray[np.uint8]
Mask = NDArray[np.bool_]
Ints = NDArray[np.signedinteger[Any]]

# Falls are judged on the first frame of each tick. A fall lasts about a second, so ten looks a
# second describe it, and a faster camera costs no more.
TICK_MS = 100


@dataclass(frozen=True)
class Frame:
    """One picture: (height, width, 3) in B, G, R order or (height, width) grey, at `t` seconds."""

    t: float
    image: Image


def tick_of(t: float) -> int:
    """The number of the tick that holds `t` seconds."""
    return round(t * 1000) // TICK_MS


def ticks_in(seconds: float) -> int:
    """A duration as a number of ticks."""
    return round(seconds * 1000 / TICK_MS)


def seconds_in(ticks: int) -> float:
    """A number of ticks as a duration."""
    return ticks * TICK_MS / 1000
