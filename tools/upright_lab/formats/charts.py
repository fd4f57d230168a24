"""Chooses file names for a command's outputs, and saves charts."""

import re
from collections.abc import Sequence
from pathlib import Path

from matplotlib.figure import Figure

from upright.core.files import atomic_write


def file_name(name: str) -> str:
    """Return the name with unsafe characters replaced, cut to its last 120 characters."""
    return re.sub(r"[^\w-]+", "_", name)[-120:]


def save(figure: Figure, path: Path) -> Path:
    """Write the figure atomically, and return its path. An unknown file ending gives a PNG."""
    ending = path.suffix[1:].lower()
    with atomic_write(path) as scratch:
        figure.savefig(scratch, format=ending if ending in ("svg", "pdf", "jpg", "jpeg") else "png")
    return path


def output_stems_for(paths: Sequence[Path], folder: Path) -> list[Path]:
    """Return an output path without an ending for each input, numbered where names clash."""
    names = [file_name(path.stem) for path in paths]
    return [folder / (f"{x}.{n}" if names.count(x) > 1 else x) for n, x in enumerate(names, 1)]
