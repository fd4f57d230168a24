"""Measures the processor time and memory of this process and of the cameras' processes."""

import os
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple


class ProcessLoad(NamedTuple):
    cpu_s: float  # so far
    memory_mb: int


def process_load() -> ProcessLoad:
    """Return the load. Memory that a child shares with this process counts once."""
    cpu_s = sum(os.times()[:4])
    pages = int(Path("/proc/self/statm").read_text().split()[1])
    for listing in Path("/proc/self/task").glob("*/children"):
        with suppress(OSError):  # a thread or a child may end at any moment
            for child in listing.read_text().split():
                ticks = Path(f"/proc/{child}/stat").read_text().rpartition(")")[2].split()[11:13]
                cpu_s += sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK")
                resident, shared = Path(f"/proc/{child}/statm").read_text().split()[1:3]
                pages += int(resident) - int(shared)
    return ProcessLoad(cpu_s, pages * os.sysconf("SC_PAGE_SIZE") // 2**20)
