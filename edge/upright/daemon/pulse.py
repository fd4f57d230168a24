"""Measures the pulse on a thread of its own, and decides how often that is published."""

import json
import logging
import threading
import time
from collections import deque
from collections.abc import Callable

from upright.events import PULSE_UNKNOWN, Finding
from upright.pipelines.pulse import PulsePipeline
from upright.samples import Frame

log = logging.getLogger(__name__)

BACKLOG = 6  # frames; rides out a search for the face
STALE_S = 3.0
COMPLAIN_EVERY_S = 600.0


class PulseWorker(threading.Thread):
    """Nothing waits for it: when it is slow it loses frames, and when it fails it starts afresh."""

    def __init__(
        self, new_pipeline: Callable[[], PulsePipeline], on_finding: Callable[[Finding], None]
    ) -> None:
        super().__init__(name="pulse", daemon=True)
        self._new_pipeline, self._on_finding = new_pipeline, on_finding
        self._frames: deque[Frame] = deque(maxlen=BACKLOG)
        self._arrived, self._closing = threading.Event(), False
        self.beat = time.monotonic()  # when it last judged a frame

    def offer(self, frame: Frame) -> None:
        self._frames.append(frame)
        self._arrived.set()

    def close(self, wait_s: float) -> None:
        self._closing = True
        self._arrived.set()
        self.join(wait_s)

    def run(self) -> None:
        pipeline, complained_at = self._new_pipeline(), -COMPLAIN_EVERY_S
        while not self._closing and self._arrived.wait():
            self._arrived.clear()
            while self._frames:
                try:
                    findings, self.beat = pipeline.feed(self._frames.popleft()), time.monotonic()
                except Exception:
                    findings, pipeline = [], self._new_pipeline()
                    if time.monotonic() - complained_at >= COMPLAIN_EVERY_S:
                        complained_at = time.monotonic()
                        log.exception("The pulse detector failed, and starts afresh.")
                for finding in findings:
                    self._on_finding(finding)


class PulseBoard:
    """A reading goes out once in `every_s`. That there is none any more goes out at once."""

    def __init__(self, every_s: float) -> None:
        self._every_s = every_s
        self._finding = Finding(PULSE_UNKNOWN, 0, 0, {"reason": "measuring"})
        self._heard_at = self._sent_at = self._reading_at = float("-inf")
        self._shown = False

    def hear(self, finding: Finding, now: float) -> bool:
        """Whether it is a reading that is due as an event."""
        self._finding, self._heard_at = finding, now
        due = finding.type == "pulse" and now - self._reading_at >= self._every_s - 0.25
        self._reading_at = now if due else self._reading_at
        return due

    def payload(self, now: float, reason: str | None = None) -> str | None:
        """The JSON for the `pulse` topic, if one is due. `reason` overrules the detector."""
        finding = self._finding
        if finding.type == PULSE_UNKNOWN:
            reason = reason or str(finding.details["reason"])
        elif now - self._heard_at > STALE_S:
            reason = reason or "no_picture"
        if reason:
            due = self._shown or now - self._sent_at >= self._every_s
        else:
            due = self._reading_at > self._sent_at
        if not due:
            return None
        self._sent_at, self._shown = now, not reason
        bpm, confidence = (None, 0) if reason else (finding.details["bpm"], finding.confidence)
        return json.dumps({"bpm": bpm, "confidence": round(confidence, 2), "reason": reason})
