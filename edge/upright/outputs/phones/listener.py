"""Fetches the answers from one notification service, while any is awaited."""

import logging
import threading
import time

from upright.outputs.phones.endpoint import AnsweringEndpoint, Awaited

log = logging.getLogger(__name__)

IDLE_S = 0.25
FIRST_RETRY_S, MAX_RETRY_S = 1.0, 10.0
FAILING_S = 20.0


class AnswerListener(threading.Thread):
    """The thread that listens at one inbox."""

    def __init__(self, channel: str, endpoint: AnsweringEndpoint, awaited: Awaited) -> None:
        super().__init__(name=channel, daemon=True)
        self._endpoint, self._awaited = endpoint, awaited
        self._closing = threading.Event()
        self._failing_since: float | None = None
        self._retry_s = FIRST_RETRY_S

    def is_failing(self, now: float) -> bool:
        """Return True if answers have been awaited for a while, and cannot be fetched."""
        return self._failing_since is not None and now - self._failing_since >= FAILING_S

    def close(self) -> None:
        """Ask the thread to stop, without waiting for it."""
        self._closing.set()

    def run(self) -> None:
        while not self._closing.is_set():
            try:
                wait_s = self._endpoint.listen(self._awaited, self._on_connected)
                self._on_connected()
            except Exception as error:  # a service may send anything; the text may hold a secret
                if self._failing_since is None:
                    self._failing_since = time.monotonic()
                    log.warning(
                        "No answers can be fetched for %s (%s).", self.name, type(error).__name__
                    )
                wait_s, self._retry_s = self._retry_s, min(2 * self._retry_s, MAX_RETRY_S)
            self._closing.wait(max(wait_s, IDLE_S))

    def _on_connected(self) -> None:
        self._failing_since, self._retry_s = None, FIRST_RETRY_S
