"""Injects faults into a simulated room, and then lets another one live through a month.

Run with `python -m tests.platforms.fault_injection [FAULTS [DAYS]]`. It stops with an error if a
fall, or a fault that would hide one, is not told.
"""

import logging
import random
import sys
import tempfile
from pathlib import Path

from tests.support.simulated_home import DAMAGE, FAULTS, SimulatedHome
from upright.daemon.process_load import process_load


def disturb(home, rng, may_damage=True):
    """Start one fault, perhaps with a fall and a kill close to it, and let a little time pass."""
    if rng.random() < 0.3:
        home.fall()
        home.live(rng.uniform(0, 8))
    seam = rng.choice(list(FAULTS))
    if seam == "disk" and may_damage and rng.random() < 0.5:
        home.damage(rng.choice(DAMAGE), rng.random())
    else:
        home.fail(seam, rng.choice(FAULTS[seam]))
    if rng.random() < 0.1:
        home.restart()
    if rng.random() < 0.3:
        home.command(rng.choice(["acknowledge", "reset", "test"]))
    home.live(rng.choice([4, 15, 40, 90]))
    for seam in FAULTS:
        if rng.random() < 0.6:
            home.fail(seam, None)
    home.live(rng.choice([0, 12, 70]))


def inject(folder, count, seed=0):
    """Return the counts of a run with that many faults."""
    rng = random.Random(seed)
    with SimulatedHome(folder) as home:
        while sum(home.counts[f"{seam} faults"] for seam in FAULTS) < count:
            disturb(home, rng)
        home.mend_everything()
        return {"hours": round(home.now / 3600), **dict(sorted(home.counts.items()))}


def live_for_days(folder, days):
    """Yield the memory in MB and the state folder's size in kB, after each day of 100 faults."""
    rng = random.Random(1)
    with SimulatedHome(folder) as home:
        for _ in range(days):
            midnight = home.now + 86400
            for _ in range(100):
                disturb(home, rng, may_damage=False)  # a new journal would hide any growth
            home.mend_everything()
            home.command("reset")
            home.live(midnight - home.now)
            yield process_load().memory_mb, sum(x.stat().st_size for x in folder.iterdir()) // 1000


if __name__ == "__main__":
    logging.disable()
    count, days = [*map(int, sys.argv[1:]), *(10_000, 30)[len(sys.argv) - 1 :]]
    with tempfile.TemporaryDirectory() as scratch:
        for name, number in inject(Path(scratch, "faults"), count).items():
            print(f"{number:8} {name}", flush=True)
        for day, (memory_mb, disk_kb) in enumerate(live_for_days(Path(scratch, "month"), days), 1):
            print(f"day {day}: {memory_mb} MB of memory, {disk_kb} kB on disk", flush=True)
