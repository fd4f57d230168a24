"""Chooses how a parsed Apprise URL is spoken to. Import this only if Apprise is installed."""

import copy
from collections.abc import Callable
from typing import Any

import apprise

from upright.alarm.tokens import Answer
from upright.outputs.phones.endpoint import READ_TIMEOUT_S, Endpoint
from upright.outputs.phones.message import Message
from upright.outputs.phones.ntfy import Ntfy
from upright.outputs.phones.pushover import Pushover
from upright.outputs.phones.telegram import Telegram

# The highest and a quiet priority of further services, by Apprise's name for them.
PRIORITIES = {"Gotify": (10, 3), "Prowl": (2, -1), "Join": (2, -1)}


def endpoint_for(server: Any, on_answer: Callable[[Answer], None]) -> Endpoint:
    """Return the endpoint for an Apprise plugin that has one recipient."""
    name = str(server.service_name)
    if name == "ntfy":
        return Ntfy(server, on_answer)
    # Only Apprise can find a bot's owner, or encrypt for Pushover, or reach a Pushover group.
    if name == "Telegram" and server.targets:
        return Telegram(server, on_answer)
    if name == "Pushover" and not any(vars(server).get(k) for k in ("encryption_key", "groups")):
        return Pushover(server, on_answer)
    return _ThroughApprise(server)


class _ThroughApprise:
    """Any other service. Its messages have no buttons."""

    def __init__(self, server: Any) -> None:
        self._server = server
        server.socket_read_timeout = max(server.socket_read_timeout, READ_TIMEOUT_S)

    def send(self, message: Message) -> bool:
        server, is_urgent = copy.copy(self._server), message.priority == "urgent"
        levels = (PRIORITIES | {"Pushover": (1, -1)}).get(str(server.service_name))
        if levels and message.priority != "normal":
            server.priority = levels[0] if is_urgent else levels[1]
        return bool(
            apprise.Apprise(server).notify(
                title=message.title,
                body=message.body,
                notify_type=apprise.NotifyType.FAILURE if is_urgent else apprise.NotifyType.INFO,
                body_format=apprise.NotifyFormat.TEXT,
            )
        )
