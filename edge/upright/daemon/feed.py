"""Reads a camera on a thread of its own, reopens it when it fails, and drops what is late."""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import closing

from upright.errors import UprightError
from upright.samples import Frame
from upright.sources.capture import Frames

log = logging.getLogger(__name__)

BACKLOG = 4  # frames; rides out a few pose calls on a slow board, and bounds the delay
FIRST_RETRY_S, LAST_RETRY_S = 0.5, 10.0
STEADY_S = 30.0  # a source that ran this long starts its back-off afresh


class Feed(threading.Thread):
    def __init__(self, name: str, opener: Callable[[], Frames], finite: bool) -> None:
        super().__init__(name=name, daemon=True)
        self._opener, self.finite = opener, finite
        self._frames: deque[Frame] = deque(maxlen=BACKLOG)
        self._arrived = threading.Condition()
        self._closing, self._reopening = threading.Event(), threading.Event()
        self.beat = self.last_frame_at = time.monotonic()
        self.dropped = 0
        self.error: str | None = None
        self.ended = False

    def take(self, wait_s: float) -> Frame | None:
        with self._arrived:
            self._arrived.wait_for(lambda: self._frames or self.ended, wait_s)
            return self._frames.popleft() if self._frames else None

    def reopen(self) -> None:
        if not self.finite:
            self._reopening.set()

    def close(self) -> None:
        self._closing.set()

    def run(self) -> None:
        retry_s = FIRST_RETRY_S
        while not self._closing.is_set():
            self.beat = opened_at = time.monotonic()
            try:
                self._read()
            except Exception as error:  # drivers raise what they like, and none may end the feed
                cause = str(error) if isinstance(error, UprightError) else type(error).__name__
                if cause != self.error and not self.finite:
                    traced = not isinstance(error, UprightError)
                    log.warning("%s: %s. Trying again.", self.name, cause, exc_info=traced)
                self.error, self.beat = cause, time.monotonic()
                if self.beat - opened_at > STEADY_S:
                    retry_s = FIRST_RETRY_S
                self._closing.wait(0 if self.finite else retry_s)
                retry_s = min(retry_s * 2, LAST_RETRY_S)
            if self.finite:
                break
        with self._arrived:
            self.ended = True
            self._arrived.notify()

    def _read(self) -> None:
        self._reopening.clear()
        with closing(self._opener()) as frames:
            for frame in frames:
                with self._arrived:
                    self.dropped += len(self._frames) == BACKLOG
                    self._frames.append(frame)
                    self._arrived.notify()
                self.beat = self.last_frame_at = time.monotonic()
                self.error = None
                if self._closing.is_set() or self._reopening.is_set():
                    return
