"""Holds a fall back while the person is asked about it, and after they have said they are fine."""

from collections.abc import Mapping
from typing import Any, Literal

from upright.config import SpeakerSettings
from upright.core.events import Event, event_from_json

ASK_AFTER_RESTART_S = 60.0


class Question:
    """The fall that one room has not raised yet. Every `now` is monotonic."""

    def __init__(self, settings: SpeakerSettings) -> None:
        self._settings = settings
        self.state: Literal["asking", "answered"] | None = None
        self.fall: Event | None = None
        self.recovery: Event | None = None  # if they got up while they were being asked
        self._due_at = 0.0

    def ask(self, fall: Event, now: float) -> None:
        """Start to wait for an answer."""
        self.state, self.fall, self.recovery = "asking", fall, None
        self._due_at = now + self._settings.wait_s

    def answer(self, fall: Event, now: float) -> None:
        """Start to wait for someone to get up who has said that they are fine."""
        self.state, self.fall, self.recovery = "answered", fall, None
        self._due_at = now + self._settings.ask_again_s

    def is_due(self, now: float) -> bool:
        return self.state is not None and now >= self._due_at

    def close(self) -> list[Event]:
        """Stop waiting, and return the events that were held back."""
        held = [event for event in (self.fall, self.recovery) if event]
        self.state = self.fall = self.recovery = None
        return held

    def dump(self) -> dict[str, Any] | None:
        """Return what must survive a restart, or None if there is nothing."""
        return {"state": self.state, "fall": self.fall.to_json()} if self.fall else None

    def restore(self, dumped: Mapping[str, Any], now: float) -> None:
        """Take over the output of `dump`. An unanswered question is due at once."""
        self.fall = event_from_json(dumped["fall"])
        self.state = "answered" if dumped["state"] == "answered" else "asking"
        wait_s = min(ASK_AFTER_RESTART_S, self._settings.ask_again_s)
        self._due_at = now + (wait_s if self.state == "answered" else 0)
