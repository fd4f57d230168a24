"""All that the daemon keeps for one room: its sensors' threads, its alarm and its channels."""

import logging
import time
from collections.abc import Callable, Collection, Mapping
from functools import partial

from upright.alarm.journal import Journal
from upright.alarm.outbox import Outbox
from upright.config import Config, Sensor
from upright.daemon.desk import Desk
from upright.daemon.feed import Feed
from upright.daemon.health import Health
from upright.daemon.pulse import STALE_S, PulseBoard
from upright.daemon.side import SideWorker
from upright.daemon.worker import Worker
from upright.errors import UprightError
from upright.events import PULSE_UNKNOWN, Event, Finding, Reading
from upright.outputs import broker, home_assistant, mqtt, notify
from upright.pipelines import SidePipeline
from upright.pipelines.pulse import wire_pulse
from upright.room import gesture_sensors, wire, wire_gestures
from upright.sources.capture import Clock

log = logging.getLogger(__name__)

BACKLOG, IMU_BACKLOG = 6, 100  # samples; rides out a search for a face or a pose

# A sensor's finding, or a command.
News = tuple[Sensor, Finding] | str


class Station:
    def __init__(
        self,
        config: Config,
        feeds: Mapping[Sensor, Feed],
        journal: Journal,
        owns: Callable[[str], bool],
        post: Callable[["Station", News], None],
        clock: Clock,
    ) -> None:
        """`post` takes news from any thread, and must hand it to `step` on the main one."""
        self._config, self._feeds, self._post, self._clock = config, feeds, post, clock
        urls = notify.channels(config.notify)
        if not config.mqtt.broker and not config.notify.urls:
            raise UprightError(
                "Nobody would hear of a fall. Give --broker mqtt://HOST:PORT, or set mqtt.broker "
                "or notify.urls in the config."
            )
        self._channels: Collection[str] = [*([mqtt.CHANNEL] if config.mqtt.broker else []), *urls]
        self.outbox = Outbox(journal, config.room, self._channels, owns)
        self._pulse, self._board = None, PulseBoard(config.pulse.publish_s)
        if config.pulse.enabled and "camera" in feeds:
            self._pulse = self._side("pulse", "camera", wire_pulse(config))
            feeds["camera"].on_frame = self._pulse.offer
        self._gestures: list[SideWorker] = []
        for sensor in gesture_sensors(config, feeds):
            self._gestures.append(self._side("gesture", sensor, wire_gestures(sensor, config)))
            feeds[sensor].taps += (self._gestures[-1].offer,)
        self._link = self._new_link() if config.mqtt.broker else None
        self._notifiers = [notify.Notifier(name, url, self.outbox) for name, url in urls.items()]
        self.senders = [*self._notifiers, *filter(None, [self._link])]
        self._wirings = {sensor: wire(sensor, config) for sensor in feeds}
        names: dict[str, str] = {sensor: feed.name for sensor, feed in feeds.items()}
        self._desk = Desk(config, names, self.outbox, self._route)
        self.workers: dict[Sensor, Worker] = {}
        self._health = Health(self.workers, self._gestures, self.outbox, self._notifiers)

    @property
    def judging(self) -> bool:
        """False once recordings have ended, and all of them is judged."""
        now = time.monotonic()
        working = [one for one in self._gestures if one.problem(now) != "detector"]
        return any(thread.is_alive() for thread in (*self.workers.values(), *working))

    def start(self) -> None:
        self._desk.flush(time.monotonic())
        for sensor, feed in self._feeds.items():
            down, report = sensor in self._desk.witnesses, partial(self.report, sensor)
            self.workers[sensor] = Worker(sensor, feed, self._wirings[sensor], down, report)
        self.step(None)
        workers = [*self.workers.values(), *self._gestures, *filter(None, [self._pulse])]
        for thread in (*self._feeds.values(), *workers, *self.senders):
            thread.start()
        for feed in self._feeds.values():
            log.info("Watching %r in %r.", feed.name, self._config.room)

    def report(self, sensor: Sensor, finding: Finding) -> None:
        self._post(self, (sensor, finding))

    def step(self, news: News | None) -> None:
        """Take one piece of news, so that each state is published, and tend the timers."""
        now, desk, workers = time.monotonic(), self._desk, self.workers
        recorded = all(feed.finite for feed in self._feeds.values())
        t = max(worker.t for worker in workers.values()) if recorded else self._clock()
        problems = self._health.problems(now)
        for sensor, worker in workers.items():
            desk.fusion.see(sensor, Reading.of(worker.reading, problems[sensor]), now)
        if isinstance(news, tuple):
            self._hear(*news, now)
        elif news:
            desk.command(news, t)
        for sensor, worker in workers.items():
            worker.backed = desk.fusion.backs(sensor, now)
            if news == "reset":
                worker.reset()
        desk.problems(problems, t, now)
        desk.flush(now)
        if self._link:
            self._link.retain(f"{self._link.topic}/state", desk.state_json())
            if payload := self._health.payload(problems, now):
                self._link.retain(f"{self._link.topic}/health", payload)
        if self._pulse:
            self._show_pulse(now, "no_picture" if now - self._pulse.beat > STALE_S else None)

    def _hear(self, sensor: Sensor, finding: Finding, now: float) -> None:
        if finding.type not in ("pulse", PULSE_UNKNOWN) or "notice" in finding.details:
            self._desk.finding(sensor, finding, now)
            return
        event = self._desk.reading(finding, now)
        if self._board.hear(finding, now) and self._link:
            self._link.offer(f"{self._link.topic}/event", event.to_json())

    def _show_pulse(self, now: float, reason: str | None) -> None:
        if self._link and (payload := self._board.payload(now, reason)):
            self._link.offer(f"{self._link.topic}/pulse", payload)

    def close(self, wait_s: float) -> None:
        if self._pulse:
            self._show_pulse(time.monotonic(), "no_picture")
            self._pulse.close(wait_s)
        if self._link:
            self._link.close(wait_s)
        for notifier in self._notifiers:
            notifier.close()
        self._desk.flush(time.monotonic())

    def _side(self, name: str, sensor: Sensor, new: Callable[[], SidePipeline]) -> SideWorker:
        backlog = IMU_BACKLOG if sensor == "imu" else BACKLOG
        return SideWorker(name, new, partial(self.report, sensor), backlog)

    def _new_link(self) -> mqtt.MqttLink:
        config, assistant = self._config, self._config.home_assistant
        birth = home_assistant.birth_topic(assistant.prefix) if assistant.discovery else None
        on_command = partial(self._post, self)
        link = mqtt.MqttLink(
            broker.resolve(config.mqtt), config.room, self.outbox, on_command, birth
        )
        if assistant.discovery:
            every_s = config.pulse.publish_s if self._pulse else None
            link.retain(*home_assistant.discovery(assistant.prefix, config.room, every_s))
        return link

    def _route(self, event: Event) -> list[str]:
        return [c for c in self._channels if c == mqtt.CHANNEL or notify.wants(c, event)]
