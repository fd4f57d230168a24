"""Lists the phones in the config, and says which of them are on duty."""

from dataclasses import dataclass
from typing import Literal

from upright.config import Config, Contact
from upright.config.hours import minutes_into
from upright.core.local_time import LocalTime


@dataclass(frozen=True)
class Recipient:
    """One notification URL."""

    channel: str  # its name in the outbox and the log
    contact: Contact
    # "contact" is called in its turn, "always" at once, and "escalation" once an alarm escalates.
    role: Literal["contact", "always", "escalation"]
    turn: int = 0  # contacts with the same number are called together

    def gets(self, kind: str, room: str | None = None) -> bool:
        """Return True if they want "alarms", "faults" or the "summary", of this room if given."""
        rooms = self.contact.rooms
        return kind in self.contact.gets and (room is None or not rooms or room in rooms)

    def is_on_duty(self, now: LocalTime) -> bool:
        contact = self.contact
        elapsed = minutes_into(contact.hours, contact.days, now)
        if elapsed is None or contact.alternate_weeks_from is None:
            return elapsed is not None
        start_day = now.day - (elapsed > now.minute)
        return (start_day - contact.alternate_weeks_from.toordinal()) // 7 % 2 == 0


def recipients_of(config: Config) -> list[Recipient]:
    """Return the contacts in their order, and then the URLs of `[notify]`.

    Such a URL is named after its position, so that a corrected one still gets what was waiting.
    """
    recipients, turn = [], 0
    for contact in config.contacts:
        turn += not contact.together
        recipients.append(Recipient(f"contact {contact.name!r}", contact, "contact", turn))
    for n, url in enumerate(config.notify.urls, 1):
        recipients.append(Recipient(f"notify.urls[{n}]", Contact(f"phone {n}", url), "always"))
    for n, url in enumerate(config.notify.escalation_urls, 1):
        contact = Contact(f"escalation phone {n}", url, ("alarms",))
        recipients.append(Recipient(f"notify.escalation_urls[{n}]", contact, "escalation"))
    return recipients
