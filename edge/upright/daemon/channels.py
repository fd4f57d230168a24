"""Sets up the channels by which one room's events leave: MQTT and notification services."""

import logging
from collections.abc import Callable

from upright.config import Config, sensors_of
from upright.core.errors import UprightError
from upright.core.sensor_kinds import SENSOR_KINDS
from upright.daemon.alarm_controller import Outgoing
from upright.extras.factories import pulse_sensor
from upright.outputs import broker, home_assistant, mqtt, notify
from upright.storage.journal import Journal
from upright.storage.outbox import Outbox

log = logging.getLogger(__name__)

# The parts and problems that every room has at once.
SHARED_PROBLEMS = {("daemon", None), ("web", "unreachable"), ("broker", "unreachable")}


class Channels:
    """One room's outbox, and the threads that deliver from it."""

    def __init__(
        self,
        config: Config,
        journal: Journal,
        owns_room: Callable[[str], bool],
        on_command: Callable[[str], None],
        board: str,
        is_first: bool,
    ) -> None:
        """Only the home's first room, for which `is_first` is set, tells what all rooms share."""
        self.board = board
        self._is_first = is_first
        self._config = config
        self._on_command = on_command
        urls = notify.channels(config.notify)
        if not config.mqtt.broker and not config.notify.urls:
            if not config.web.listen:
                raise UprightError(
                    "Nobody would hear of a fall. Give --broker mqtt://HOST:PORT, or set "
                    "mqtt.broker or notify.urls in the config."
                )
            log.warning("Only the page would show a fall. Enter a broker there, under Set up.")
        self._names = [mqtt.CHANNEL, *urls] if config.mqtt.broker else list(urls)
        self.outbox = Outbox(journal, config.room, self._names, owns_room)
        self.link = self._new_link(broker.resolve(config.mqtt)) if config.mqtt.broker else None
        self.notifiers = [notify.Notifier(name, url, self.outbox) for name, url in urls.items()]

    @property
    def senders(self) -> list[notify.Notifier | mqtt.MqttLink]:
        """The delivery threads of all channels."""
        link = self.link
        return [*self.notifiers, link] if link else list(self.notifiers)

    def route(self, outgoing: Outgoing) -> list[str]:
        """Return the names of the channels that should receive an event."""
        event, is_published, is_told = outgoing
        if (event.sensor, event.details.get("problem")) in SHARED_PROBLEMS:
            is_told &= self._is_first
        return [
            name
            for name in self._names
            if (is_published if name == mqtt.CHANNEL else notify.should_send(name, event, is_told))
        ]

    def problems(self, now: float) -> dict[str, str | None]:
        """Return the problem of the broker and of the notification services, where they are set."""
        problems = {"broker": self.link.watch.problem(now)} if self.link else {}
        if self.notifiers:
            found = (notifier.schedule.problem(now) for notifier in self.notifiers)
            problems["notify"] = next(filter(None, found), None)
        return problems

    def switch_broker(self, address: broker.Broker) -> None:
        """Change to another broker, or add the first one. Waiting events go to the new broker."""
        if self.link:
            self.link.switch_broker(address)
            return
        self.outbox.add_channel(mqtt.CHANNEL)
        self._names.append(mqtt.CHANNEL)
        self.link = self._new_link(address)
        self.link.start()

    def close(self, wait_s: float) -> None:
        """Stop all delivery threads, giving the MQTT link up to `wait_s` to finish."""
        if self.link:
            self.link.close(wait_s)
        for notifier in self.notifiers:
            notifier.close()

    def _new_link(self, address: broker.Broker) -> mqtt.MqttLink:
        """Return an MQTT link that is not yet started, with Home Assistant discovery if enabled."""
        config, assistant = self._config, self._config.home_assistant
        birth = home_assistant.birth_topic(assistant.prefix) if assistant.discovery else None
        link = mqtt.MqttLink(address, config.room, self.outbox, self._on_command, birth, self.board)
        if assistant.discovery:
            has_pulse = pulse_sensor(config, sensors_of(config))
            every_s = config.pulse.publish_s if has_pulse else None
            sees_people = any(SENSOR_KINDS[sensor].has_picture for sensor in sensors_of(config))
            link.retain(
                *home_assistant.discovery(assistant.prefix, config.room, every_s, sees_people)
            )
        return link
