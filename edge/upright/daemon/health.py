"""Collects the problem of each part of a room, and builds the `health` payload."""

import json
import os
import time
from collections.abc import Mapping

from upright.config import Sensor
from upright.daemon.aux_worker import AuxWorker
from upright.daemon.channels import Channels
from upright.daemon.fall_worker import FallWorker
from upright.daemon.process_load import process_load
from upright.monitors.faults import fault_messages
from upright.outputs.speaker import Speaker

PUBLISH_INTERVAL_S = 30.0  # while no problem changes
CORRUPT_SHOWN_S = 3600.0  # how long a corrupt journal is reported as a problem


class Health:
    """The health of one room's sensors, optional detectors, journal and channels."""

    def __init__(
        self,
        workers: Mapping[Sensor, FallWorker],
        gestures: Mapping[Sensor, AuxWorker],
        channels: Channels,
        speaker: Speaker | None = None,
    ) -> None:
        self._workers = workers
        self._gestures = gestures
        self._channels = channels
        self._speaker = speaker
        self._outbox = channels.outbox
        self._times_set_aside = 0
        self._corrupt_until = 0.0
        # Of parts that all rooms share, such as the page.
        self.shared_problems: dict[str, str | None] = {}
        self._published: dict[str, str | None] = {}
        self._published_at = time.monotonic()
        self._cpu_s = process_load().cpu_s

    def problems(self, now: float) -> dict[str, str | None]:
        """Return each part's present problem, which is None for a part that works."""
        if self._outbox.times_set_aside > self._times_set_aside:
            self._times_set_aside = self._outbox.times_set_aside
            self._corrupt_until = now + CORRUPT_SHOWN_S
        corrupt = "corrupt" if now < self._corrupt_until else None
        problems: dict[str, str | None] = {s: w.problem(now) for s, w in self._workers.items()}
        if self._gestures:
            gesture_problems = (worker.problem(now) for worker in self._gestures.values())
            problems["gesture"] = next(filter(None, gesture_problems), None)
        if self._speaker:
            problems["speaker"] = self._speaker.problem
        problems["journal"] = "unwritable" if self._outbox.error else corrupt
        return problems | self._channels.problems(now) | self.shared_problems

    def parts(self, problems: dict[str, str | None], now: float) -> dict[str, dict[str, object]]:
        """Return each part's entry in the payload: its problem, message and measurements."""
        parts: dict[str, dict[str, object]] = {
            part: {
                "ok": not problem,
                "problem": problem,
                "message": fault_messages(part).get(problem or ""),
            }
            for part, problem in problems.items()
        }
        for sensor, worker in self._workers.items():
            parts[sensor].update(worker.health_details(now))
        parts["journal"].update(cause=self._outbox.error, waiting=self._outbox.waiting)
        if link := self._channels.link:
            parts["broker"]["cause"] = None if link.connected else link.problem
        return parts

    def payload(self, problems: dict[str, str | None], now: float) -> str | None:
        """Return the JSON for the `health` topic if a problem has changed or an update is due."""
        if problems == self._published and now - self._published_at < PUBLISH_INTERVAL_S:
            return None
        parts = self.parts(problems, now)
        cpu_s, memory_mb = process_load()
        parts["load"] = {
            "cpu_percent": round(
                100 * max(cpu_s - self._cpu_s, 0) / max(now - self._published_at, 1), 1
            ),
            "memory_mb": memory_mb,
            "load_average": round(os.getloadavg()[0], 2),
        }
        self._published = problems
        self._published_at = now
        self._cpu_s = cpu_s
        return json.dumps({"ok": not any(problems.values()), **parts})
