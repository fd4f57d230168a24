"""Decides which phones hear of one room's alarm: the first contacts, and then down the list."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from upright.alarm.recipients import Recipient
from upright.alarm.tokens import Tokens
from upright.config import AlarmSettings
from upright.core.events import Event
from upright.core.local_time import LocalTime

# A phone gets the first few repeats, and then the wait doubles up to a limit. Twelve hours then
# take about 30 messages, where ntfy.sh allows 250 a day.
EVEN_REPEATS, MAX_REPEAT_S = 3, 1800.0


class Moment(NamedTuple):
    """What the choice of phones depends on."""

    now: float  # monotonic
    local: LocalTime
    unanswered_s: float
    failing: Collection[str] = ()  # the channels that take no messages


@dataclass
class _Called:
    """One phone that has heard of the alarm."""

    messages: int = 0
    due_at: float = float("-inf")  # when it may get the next repeat


class CallList:
    """The phones that have heard of the open alarm. Make a new list when the alarm has ended."""

    def __init__(self, recipients: Sequence[Recipient], room: str, settings: AlarmSettings) -> None:
        wanting = [one for one in recipients if one.gets("alarms")]
        self._recipients = [one for one in wanting if one.gets("alarms", room)] or wanting
        self._settings = settings
        self.tokens = Tokens()
        self._called: dict[str, _Called] = {}
        self._is_ringing = False
        self._is_escalated = False
        self._waits = 0  # how many times `escalate_s` has passed since the ringing began

    @property
    def told(self) -> list[str]:
        """The channels that have heard of the alarm."""
        return list(self._called)

    def is_next_due(self, moment: Moment) -> bool:
        """Return True if it is time to call someone further."""
        if not self._is_ringing or not self._next_turn(moment.local):
            return False
        nobody_can_hear = all(channel in moment.failing for channel in self._called)
        return nobody_can_hear or self._waits_at(moment) > self._waits

    def call(self, alarm: Event, moment: Moment) -> list[str]:
        """Return the channels that get an alarm, or a repeat of it."""
        is_repeat, is_escalated = "repeat" in alarm.details, bool(alarm.details.get("escalated"))
        if not is_repeat:
            self.tokens = Tokens()
        if not is_repeat or not self._is_ringing or is_escalated > self._is_escalated:
            self._called = {channel: _Called() for channel in self._called}
        self._waits = self._waits if self._is_ringing else 0
        self._is_ringing, self._is_escalated = True, is_escalated
        has_contacts = any(
            r.role == "contact" and r.channel in self._called for r in self._recipients
        )
        further = (
            self._next_turn(moment.local) if not has_contacts or self.is_next_due(moment) else []
        )
        self._waits = self._waits_at(moment)
        roles = ("always", "escalation") if is_escalated else ("always",)
        for one in (*further, *(one for one in self._recipients if one.role in roles)):
            self._called.setdefault(one.channel, _Called())
        due = [channel for channel, called in self._called.items() if moment.now >= called.due_at]
        for called in map(self._called.__getitem__, due):
            called.messages += 1
            doublings = min(max(called.messages - EVEN_REPEATS, 0), 16)
            wait_s = min(self._settings.repeat_s * 2**doublings, MAX_REPEAT_S)
            called.due_at = moment.now + wait_s - self._settings.repeat_s / 2
        return due

    def on_answered(self) -> None:
        """Stop calling further people."""
        self._is_ringing = self._is_escalated = False
        self.tokens.drop_receipts()

    def dump(self) -> dict[str, Any] | None:
        """Return what must survive a restart, or None if nobody has been called."""
        if not self._called:
            return None
        return {
            "messages": {channel: called.messages for channel, called in self._called.items()},
            "ringing": self._is_ringing,
            "escalated": self._is_escalated,
            "waits": self._waits,
            "tokens": self.tokens.dump(),
        }

    def restore(self, dumped: Mapping[str, Any]) -> None:
        """Take over the output of `dump`. Whoever is no longer in the config is left out."""
        known = {one.channel for one in self._recipients}
        counts = dumped["messages"].items()
        self._called = {name: _Called(int(count)) for name, count in counts if name in known}
        self._is_ringing, self._is_escalated = bool(dumped["ringing"]), bool(dumped["escalated"])
        self._waits = int(dumped["waits"])
        self.tokens.restore(dumped["tokens"])

    def _waits_at(self, moment: Moment) -> int:
        return int(moment.unanswered_s // self._settings.escalate_s)

    def _next_turn(self, now: LocalTime) -> list[Recipient]:
        """Return the next contacts on duty. If nobody at all is on duty, that is everybody."""
        contacts = [one for one in self._recipients if one.role == "contact"]
        on_duty = [one for one in contacts if one.is_on_duty(now)]
        waiting = [one for one in on_duty or contacts if one.channel not in self._called]
        return [one for one in waiting if not on_duty or one.turn == waiting[0].turn]
