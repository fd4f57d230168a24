"""Decides when a sensor's memory of its room is written to disk."""

import threading

from upright.core.room_memory import RoomMemory
from upright.storage.room_memory import RoomMemoryFile

# The interval between writes doubles between these limits. A short run then leaves a memory behind,
# and a long one spares the SD card.
FIRST_INTERVAL_S, MAX_INTERVAL_S = 5.0, 300.0


class MemorySaver:
    """Writes a memory when it has changed, on a thread of its own so that no alarm waits for it."""

    def __init__(self, file: RoomMemoryFile, now: float) -> None:
        self._file = file
        self.saved = file.load()
        self._interval_s = FIRST_INTERVAL_S
        self._due_at = now + FIRST_INTERVAL_S
        self._writer: threading.Thread | None = None

    def update(self, memory: RoomMemory | None, now: float) -> None:
        """Start to write the memory, if it has changed and the last write is long enough ago."""
        if now >= self._due_at and self._start_writing(memory):
            self._interval_s = min(2 * self._interval_s, MAX_INTERVAL_S)
            self._due_at = now + self._interval_s

    def close(self, memory: RoomMemory | None, wait_s: float) -> None:
        """Write the last memory, and wait up to `wait_s` for the disk."""
        self._join(wait_s / 2)
        self._start_writing(memory)
        self._join(wait_s / 2)

    def _start_writing(self, memory: RoomMemory | None) -> bool:
        if memory is None or memory == self.saved or (self._writer and self._writer.is_alive()):
            return False
        self._writer = threading.Thread(target=self._write, args=(memory,), daemon=True)
        self._writer.start()
        return True

    def _write(self, memory: RoomMemory) -> None:
        if self._file.save(memory):
            self.saved = memory

    def _join(self, wait_s: float) -> None:
        if self._writer:
            self._writer.join(wait_s)
