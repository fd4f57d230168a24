"""Starts the threads and runs the loop that joins them."""

import fcntl
import logging
import os
import queue
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from upright.alarm.journal import Journal, default_state_dir
from upright.alarm.outbox import Outbox
from upright.config import Config
from upright.daemon.camera_worker import CameraWorker
from upright.daemon.desk import Desk
from upright.daemon.feed import Feed
from upright.daemon.health import Health
from upright.errors import UprightError
from upright.events import Event, Finding
from upright.outputs import broker, home_assistant, mqtt, notify, systemd
from upright.room import CameraPipeline, load_brains
from upright.sources import camera
from upright.sources.capture import Frames
from upright.sources.video import VideoFile

log = logging.getLogger(__name__)

LOOP_S = 0.25
STUCK_S = 20.0  # longer than any time-out of a source
MAX_WAITING_COMMANDS = 1000
GOODBYE_S = 3.0


@contextmanager
def sole_use(folder: Path) -> Iterator[None]:
    """Two daemons on one journal would send and erase each other's alarms."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        handle = os.open(folder, os.O_RDONLY)
    except OSError:  # the outbox reports an unusable folder, and alarms go out all the same
        handle = os.open(os.devnull, os.O_RDONLY)
    else:
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            os.close(handle)
            raise UprightError(
                f"Another Upright is using {folder}. Stop it, or give this one its own --state-dir."
            ) from None
    try:
        yield
    finally:
        os.close(handle)


class Supervisor:
    def __init__(self, config: Config, opener: Callable[[], Frames] | None = None) -> None:
        """Checks all settings, and starts nothing. `opener` takes the place of the camera."""
        self._config, self._started = config, time.monotonic()
        self._stopping = False
        self._inbox: queue.SimpleQueue[Finding | str] = queue.SimpleQueue()
        self._finite = camera.kind_of(config.camera.source) == "file"
        if self._finite:
            VideoFile(config.camera.source)
        self._opener = opener or partial(camera.open_camera, config.camera, self._uptime_s)
        self._state_dir = config.state_dir or default_state_dir()

        urls = notify.channels(config.notify)
        if not config.mqtt.broker and not config.notify.urls:
            raise UprightError(
                "Nobody would hear of a fall. Give --broker mqtt://HOST:PORT, or set mqtt.broker "
                "or notify.urls in the config."
            )
        self._channels = [*([mqtt.CHANNEL] if config.mqtt.broker else []), *urls]
        self._outbox = Outbox(Journal(self._state_dir), config.room, self._channels)
        self._link = self._new_link() if config.mqtt.broker else None
        self._notifiers = [notify.Notifier(name, url, self._outbox) for name, url in urls.items()]
        self._senders = [*self._notifiers, *filter(None, [self._link])]
        self._brains = load_brains(config.fall)
        self._desk = Desk(config, camera.public_name(config.camera), self._outbox, self._route)

    def report(self, finding: Finding) -> None:
        """Take a detector's word, from any thread."""
        self._inbox.put(finding)

    def stop(self) -> None:
        """Safe in a signal handler."""
        self._stopping = True

    def run(self) -> None:
        """Until stopped; or, for a file, until it has ended and every event is delivered."""
        with sole_use(self._state_dir):
            self._desk.flush(time.monotonic())
            feed = Feed(camera.public_name(self._config.camera), self._opener, self._finite)
            pipeline = partial(CameraPipeline, self._config, self._brains)
            worker = CameraWorker(feed, pipeline, self._desk.alarm.down, self.report)
            health = Health(worker, self._brains.network is not None, self._outbox, self._notifiers)
            self._step(worker, health)
            for thread in (feed, worker, *self._senders):
                thread.start()
            systemd.notify("READY=1")
            log.info("Watching %r in %r.", feed.name, self._config.room)
            try:
                self._loop(worker, health)
            finally:
                self._shut_down(worker, health)
        if self._finite and feed.error:
            raise UprightError(feed.error)

    def _loop(self, worker: CameraWorker, health: Health) -> None:
        interval_s, fed_at, was_stuck = systemd.watchdog_interval_s(), 0.0, False
        finished = False
        while not self._stopping:
            if not finished and not worker.is_alive():
                finished = True
                log.info("The source has ended. Staying until every event is delivered.")
            self._step(worker, health, LOOP_S)
            if finished and self._inbox.empty() and not self._outbox.waiting:
                return
            if not all(sender.is_alive() for sender in self._senders):
                raise UprightError("A delivery thread failed. The log above has the cause.")
            now = time.monotonic()
            beats = [] if finished else [worker.beat, worker.feed.beat]
            stuck = any(now - beat > STUCK_S for beat in beats)
            if stuck and not was_stuck:
                log.error("The camera is stuck. Under systemd, the watchdog now restarts Upright.")
            if interval_s and not stuck and now - fed_at >= interval_s - LOOP_S:
                systemd.notify("WATCHDOG=1")
                fed_at = now
            was_stuck = stuck

    def _step(self, worker: CameraWorker, health: Health, wait_s: float = 0) -> None:
        """Take one piece of news, so that each state is published, and tend the timers."""
        try:
            news = self._inbox.get(timeout=wait_s)
        except queue.Empty:
            news = None
        now, t = time.monotonic(), worker.t if self._finite else self._uptime_s()
        if isinstance(news, Finding):
            self._desk.finding(news, now)
        elif news:
            self._desk.command(news, t)
            if news == "reset":
                worker.reset()
        problems = health.problems(now)
        self._desk.problems(problems, t, now)
        self._desk.flush(now)
        if self._link:
            self._link.retain(f"{self._link.topic}/state", self._desk.state_json(worker.presence))
            if payload := health.payload(problems, now):
                self._link.retain(f"{self._link.topic}/health", payload)

    def _shut_down(self, worker: CameraWorker, health: Health) -> None:
        systemd.notify("STOPPING=1")
        worker.feed.close()
        worker.join(GOODBYE_S)
        for _ in range(self._inbox.qsize()):
            self._step(worker, health)
        if self._link:
            self._link.close(GOODBYE_S)
        for notifier in self._notifiers:
            notifier.close()
        self._desk.flush(time.monotonic())

    def _new_link(self) -> mqtt.MqttLink:
        config, assistant = self._config, self._config.home_assistant
        birth = home_assistant.birth_topic(assistant.prefix) if assistant.discovery else None
        link = mqtt.MqttLink(
            broker.resolve(config.mqtt), config.room, self._outbox, self._on_command, birth
        )
        if assistant.discovery:
            link.retain(*home_assistant.discovery(assistant.prefix, config.room))
        return link

    def _on_command(self, command: str) -> None:
        if self._inbox.qsize() < MAX_WAITING_COMMANDS:
            self._inbox.put(command)

    def _route(self, event: Event) -> list[str]:
        return [c for c in self._channels if c == mqtt.CHANNEL or notify.wants(c, event)]

    def _uptime_s(self) -> float:
        return time.monotonic() - self._started
