"""Judges one camera's frames on a thread of its own, and knows how well that is going."""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable

from upright.daemon.feed import Feed
from upright.events import DISMISSED, Finding
from upright.room import CameraPipeline

log = logging.getLogger(__name__)

SILENT_S = 8.0  # long enough for a stream to reconnect, or a camera module to start
STARVED_S = 1.0
RATE_WINDOW_S = 10.0
MIN_FPS = 3.0  # under this a whole fall fits between two or three frames
CRASH_SHOWN_S = 30.0
FIRST_REOPEN_S, LAST_REOPEN_S = 15.0, 900.0  # for a source that sends useless pictures


class CameraWorker(threading.Thread):
    def __init__(
        self,
        feed: Feed,
        new_pipeline: Callable[[bool], CameraPipeline],
        someone_down: bool,
        on_finding: Callable[[Finding], None],
    ) -> None:
        """`new_pipeline` is told whether someone is down already."""
        super().__init__(name="camera", daemon=True)
        self.feed, self._new_pipeline, self._on_finding = feed, new_pipeline, on_finding
        self._pipeline = new_pipeline(someone_down)
        self._resetting = threading.Event()
        self._judged_at: deque[float] = deque(maxlen=128)
        self.beat = self._started_at = self._brisk_at = time.monotonic()
        self._crashed_at = self.beat - CRASH_SHOWN_S
        self._reopen_at, self._reopen_s = 0.0, FIRST_REOPEN_S
        self._slow = self.presence = False
        self.t = 0.0  # of the last frame

    def reset(self) -> None:
        self._resetting.set()

    def fps(self, now: float) -> float:
        recent = sum(now - at < RATE_WINDOW_S for at in list(self._judged_at))
        return recent / max(min(now - self._started_at, RATE_WINDOW_S), 1)

    def problem(self, now: float) -> str | None:
        """One of `faults.REMEDIES`, or None."""
        if self.feed.ended:
            return "disconnected" if self.feed.error else None
        if now - self.feed.last_frame_at > SILENT_S:
            return "disconnected" if self.feed.error else "stalled"
        if now - self._crashed_at < CRASH_SHOWN_S or now - self.beat > SILENT_S:
            return "detector"
        return self._pipeline.check.problem or ("slow" if self._slow else None)

    def run(self) -> None:
        ended = False
        while not ended:
            self.beat, ended = time.monotonic(), self.feed.ended
            frame = self.feed.take(wait_s=0.25)
            ended &= frame is None
            now = time.monotonic()
            try:
                if self._resetting.is_set():
                    self._resetting.clear()
                    self._pipeline.detector.reset()
                if frame:
                    self._count(now)
                    self.t = frame.t
                    self._report(self._pipeline.feed(frame))
                    self._reopen_if_blind(now)
                elif ended:
                    self._report(self._pipeline.finish())
                elif (silent_s := now - self.feed.last_frame_at) > STARVED_S:
                    # The fall itself may have pulled the camera's cable.
                    self._report(self._pipeline.hold(self.t + silent_s))
                self.presence = self._pipeline.presence
            except Exception:
                if now - self._crashed_at >= CRASH_SHOWN_S:
                    log.exception("The fall detector failed, and starts afresh.")
                self._crashed_at = now
                if self._pipeline.detector.suspecting:
                    self._on_finding(Finding(DISMISSED, self.t))
                self._pipeline = self._new_pipeline(self._pipeline.detector.anyone_down)

    def _count(self, now: float) -> None:
        times = self._judged_at
        after_outage = not times or now - times[-1] > SILENT_S
        if after_outage or sum(now - at <= 1 for at in times) >= MIN_FPS:
            self._brisk_at = now
        self._slow = now - self._brisk_at > RATE_WINDOW_S
        times.append(now)

    def _report(self, findings: Iterable[Finding]) -> None:
        for finding in findings:
            self._on_finding(finding)

    def _reopen_if_blind(self, now: float) -> None:
        if self._pipeline.check.problem is None:
            self._reopen_at, self._reopen_s = 0.0, FIRST_REOPEN_S
        elif now >= self._reopen_at:
            self.feed.reopen()
            self._reopen_at = now + self._reopen_s
            self._reopen_s = min(self._reopen_s * 2, LAST_REOPEN_S)
