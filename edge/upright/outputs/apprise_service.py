"""Sends one notification to one service, through Apprise."""

import copy
import logging
import time
from enum import Enum, auto
from typing import Any

from upright.core.errors import UprightError
from upright.core.event_types import ALARM_TYPES
from upright.core.events import Event
from upright.outputs import wording

# Apprise's own limit is 4 s. A service that is slower than the limit gets the message all the same,
# and would get it again with every retry.
READ_TIMEOUT_S = 20.0


class Outcome(Enum):
    """How one attempt to send a notification ended."""

    DELIVERED = auto()
    PARTLY = auto()  # some recipients have it, and others refuse it
    TIMED_OUT = auto()  # the service did not answer, and may have delivered it
    FAILED = auto()


class AppriseService:
    """One notification service, reached through its Apprise URL."""

    def __init__(self, channel: str, url: str) -> None:
        try:
            import apprise
        except ImportError:
            raise UprightError(
                "[notify] needs Apprise. Run `pip install apprise` in Upright's environment."
            ) from None
        logging.getLogger("apprise").disabled = True  # its messages may quote the URL
        parsed = apprise.Apprise()
        if not parsed.add(url):
            raise UprightError(
                f"{channel} is not a URL that Apprise knows. Write one such as ntfys://ntfy.sh/TOPIC."
            )
        self._recipients = [one for server in parsed for one in _one_for_each_recipient(server)]
        for recipient in self._recipients:
            recipient.socket_read_timeout = max(recipient.socket_read_timeout, READ_TIMEOUT_S)

    def send(self, event: Event, reached: set[int]) -> Outcome:
        """Send an event to the recipients whose numbers are not in `reached`, and add to that."""
        room = wording.printable(event.room)
        title = f"{wording.headline(event)} ({room})"
        body = f"{wording.local_time(event)}, {room}: {wording.sentence(event)}"
        return self.send_text(title, body, event.type in ALARM_TYPES, reached)

    def send_text(self, title: str, body: str, urgent: bool, reached: set[int]) -> Outcome:
        """Send a message in the same way."""
        import apprise

        timed_out = False
        for number, recipient in enumerate(self._recipients):
            if number in reached:
                continue
            started = time.monotonic()
            if apprise.Apprise(recipient).notify(
                title=title,
                body=body,
                notify_type=apprise.NotifyType.FAILURE if urgent else apprise.NotifyType.INFO,
                body_format=apprise.NotifyFormat.TEXT,
            ):
                reached.add(number)
            else:
                timed_out |= time.monotonic() - started >= recipient.socket_read_timeout
        if reached:
            return Outcome.DELIVERED if len(reached) == len(self._recipients) else Outcome.PARTLY
        return Outcome.TIMED_OUT if timed_out else Outcome.FAILED


def _one_for_each_recipient(server: Any) -> list[Any]:
    """Return a copy of an Apprise plugin for each of its recipients.

    Apprise reports a failure if any recipient fails, so a retry would reach the others again.
    """
    for name in ("targets", "topics"):
        recipients = vars(server).get(name)
        if isinstance(recipients, list) and len(recipients) > 1:
            copies = [copy.copy(server) for _ in recipients]
            for one, recipient in zip(copies, recipients, strict=True):
                setattr(one, name, [recipient])
            return copies
    return [server]
