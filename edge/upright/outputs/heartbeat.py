"""Sends signs of life to outside services, which tell the family when those stop."""

import http.client
import logging
import threading
import time
import urllib.request
from collections.abc import Callable

log = logging.getLogger(__name__)

FETCH_TIMEOUT_S = 8.0
RETRY_S = 30.0
FRESH_S = 2.0  # the main thread must have vouched for the daemon this recently
POLL_S = 0.5


def fetch(url: str) -> None:
    """Fetch a heartbeat URL, or raise OSError."""
    try:
        urllib.request.urlopen(url, timeout=FETCH_TIMEOUT_S).close()
    except (ValueError, http.client.HTTPException):
        raise OSError("not a valid address or reply") from None


class Heartbeat(threading.Thread):
    """The thread that calls `beat` at an interval, as long as the main thread vouches for that."""

    def __init__(self, name: str, beat: Callable[[], None], every_s: float, advice: str) -> None:
        super().__init__(name=name, daemon=True)
        self._beat, self._every_s, self._advice = beat, every_s, advice
        self._closing = threading.Event()
        self.vouched_at = float("-inf")

    def close(self) -> None:
        """Ask the thread to stop, without waiting for it."""
        self._closing.set()

    def run(self) -> None:
        due_at, failures = 0.0, 0
        while not self._closing.wait(POLL_S):
            now = time.monotonic()
            if now < due_at or now - self.vouched_at > FRESH_S:
                continue
            try:
                self._beat()
            except OSError as error:  # its text may hold a secret
                if not failures:
                    log.warning("%s failed (%s). %s", self.name, type(error).__name__, self._advice)
                due_at, failures = (
                    now + min(RETRY_S * 2 ** min(failures, 16), self._every_s),
                    failures + 1,
                )
            else:
                due_at, failures = now + self._every_s, 0
