"""Records that the daemon is running, and reports at a start how long it was not."""

import threading
import time
from contextlib import suppress
from pathlib import Path

from upright.core.events import Detail, Finding
from upright.storage.last_run import LastRun, load_last_run, save_last_run

# The interval between writes doubles between these limits, which spares the SD card.
FIRST_INTERVAL_S, MAX_INTERVAL_S = 5.0, 300.0
# A board without a clock battery needs this long after a boot to get the time from the network.
CLOCK_SET_S = 45.0
# Phones are told of a gap this long. They are also told of this many short runs in a row that did
# not stop cleanly, though at most once in the last of these times.
LONG_GAP_S, MAX_CRASHES, SHORT_RUN_S, CRASHES_TOLD_EVERY_S = 60.0, 3, 1800.0, 3600.0


def boot_id() -> str:
    """Return a text that changes whenever the board boots."""
    with suppress(OSError):
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    return ""


def uptime_s() -> float:
    """Return the time since the board booted, including any time in suspension."""
    return time.clock_gettime(time.CLOCK_BOOTTIME)


class RunLog:
    """Keeps the record of this run up to date, on a thread so that no alarm waits for the disk."""

    def __init__(self, state_dir: Path) -> None:
        self._state_dir = state_dir
        self._boot_id, self._started_s = boot_id(), uptime_s()
        last = self._unreported = load_last_run(state_dir)
        self._crashes = last.crashes + 1 if last and not last.clean else 0
        self._told_s = last.told_s if last else 0.0
        self._interval_s, self._due_s = FIRST_INTERVAL_S, self._started_s
        self._writer: threading.Thread | None = None

    def update(self) -> tuple[Finding, bool] | None:
        """Write the record if that is due.

        Once after a restart, this returns the `started` finding, and whether phones should get it.
        """
        now_s, last, report = uptime_s(), self._unreported, None
        if last and (last.boot_id == self._boot_id or now_s >= CLOCK_SET_S):
            self._unreported, report = None, self._report(last, now_s)
        if now_s >= self._due_s and not self._unreported:
            self._due_s = now_s + self._interval_s
            self._interval_s = min(2 * self._interval_s, MAX_INTERVAL_S)
            self._write(clean=False)
        return report

    def close(self, wait_s: float) -> None:
        """Record a clean stop, and wait up to `wait_s` for the disk."""
        self._join(wait_s / 2)
        if not self._unreported:
            self._write(clean=True)
        self._join(wait_s / 2)

    def _report(self, last: LastRun, now_s: float) -> tuple[Finding, bool]:
        gap_s: int | None = round(self._started_s - last.uptime_s)
        if last.boot_id != self._boot_id:
            gap_s = round(time.time() - (now_s - self._started_s) - last.wall_s)
            if gap_s < self._started_s - 1:  # the boot alone took longer, so the clock is wrong
                gap_s = None
        keeps_crashing = self._crashes >= MAX_CRASHES
        told_lately = 0 <= time.time() - self._told_s < CRASHES_TOLD_EVERY_S
        is_told = not told_lately if keeps_crashing else gap_s is None or gap_s >= LONG_GAP_S
        is_told |= gap_s is not None and gap_s >= CRASHES_TOLD_EVERY_S
        if is_told:
            self._told_s = time.time()
        details: dict[str, Detail] = {"not_watching_s": gap_s, "clean": last.clean}
        return Finding("started", 0.0, details=details), is_told

    def _write(self, clean: bool) -> None:
        if self._writer and self._writer.is_alive():
            return
        now_s = uptime_s()
        crashes = self._crashes if now_s - self._started_s < SHORT_RUN_S else 0
        run = LastRun(self._boot_id, now_s, time.time(), clean, crashes, self._told_s)
        self._writer = threading.Thread(
            target=save_last_run, args=(self._state_dir, run), daemon=True
        )
        self._writer.start()

    def _join(self, wait_s: float) -> None:
        if self._writer:
            self._writer.join(wait_s)
