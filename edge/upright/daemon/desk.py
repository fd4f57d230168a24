"""Where findings, commands and problems become events: the one owner of the alarm and outbox."""

import json
import logging
from collections.abc import Callable, Mapping

from upright.alarm.journal import Letter
from upright.alarm.outbox import Outbox
from upright.alarm.state import Alarm
from upright.config import Config
from upright.events import DISMISSED, Event, Finding, stamp
from upright.faults import fault
from upright.outputs import wording

log = logging.getLogger(__name__)

# A problem that comes and goes is an event only this often. `health` shows every turn.
MAX_FAULTS, FAULT_WINDOW_S = 3, 600.0


class Desk:
    def __init__(
        self, config: Config, source: str, outbox: Outbox, route: Callable[[Event], list[str]]
    ) -> None:
        """`route` names the channels that an event goes to."""
        self._room, self._source, self._outbox, self._route = config.room, source, outbox, route
        self.alarm = Alarm(config.alarm, answerable=bool(config.mqtt.broker))
        self._new: list[Event] = []
        self._problems: Mapping[str, str | None] = {}
        self._reported_at: dict[tuple[str, str], list[float]] = {}

    def finding(self, finding: Finding, now: float) -> None:
        event = stamp(finding, self._room, self._source, "camera")
        self.alarm.observe(event, now)
        if finding.type != DISMISSED:
            self._new.append(event)

    def command(self, command: str, t: float) -> None:
        if command == "test":
            self._raise(Finding("fall", t, details={"reason": "test", "test": True}), "command")
            return
        if alarm := self.alarm.acknowledge():
            self._raise(Finding("acknowledged", t, details={"alarm_id": alarm.id}), "command")
        if command == "reset":
            self.alarm.reset()

    def problems(self, problems: Mapping[str, str | None], t: float, now: float) -> None:
        """Raise a fault for each part whose problem is new."""
        for part, problem in problems.items():
            if problem == self._problems.get(part):
                continue
            if problem is None:
                log.info("The %s works again.", part)
                continue
            earlier = self._reported_at.get((part, problem), [])
            lately = [at for at in earlier if now - at < FAULT_WINDOW_S]
            if len(lately) < MAX_FAULTS:
                self._reported_at[part, problem] = [*lately, now]
                self._raise(fault(problem, t), part)
        self._problems = problems

    def flush(self, now: float) -> None:
        """Journal and post all that has happened, and a repeat if one is due."""
        events, self._new = self._new, []
        reminder = self.alarm.reminder(now)
        outgoing = [*events, reminder] if reminder else events
        letters = [Letter(channel, event) for event in outgoing for channel in self._route(event)]
        self._outbox.post(events, letters, self.alarm.dump(), now)
        stored, self._outbox.stored_alarm = self._outbox.stored_alarm, None
        if stored and self.alarm.event is None:
            self.alarm.restore(stored, now)
        for event in outgoing:
            log.info("%s: %s", event.type, wording.sentence(event))

    def state_json(self, presence: bool) -> str:
        alarm, event = self.alarm, self.alarm.event
        state = {
            "alarm": alarm.state,
            "id": event and event.id,
            "since": event and event.time,
            "down": alarm.down,
            "escalated": alarm.escalated,
            "presence": presence or alarm.down,
        }
        return json.dumps(state)

    def _raise(self, finding: Finding, sensor: str) -> None:
        self._new.append(stamp(finding, self._room, self._source, sensor))
