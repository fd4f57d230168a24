"""Speaks to one Pushover user. An emergency message has one button, which its receipt reports."""

from collections.abc import Callable
from typing import Any

from upright.alarm.tokens import Answer
from upright.outputs.phones import web_api
from upright.outputs.phones.endpoint import Awaited
from upright.outputs.phones.message import Message

PRIORITIES = {"urgent": 2, "normal": 0, "quiet": -1}
RETRY_S, EXPIRE_S = 60, 3000  # the phone sounds this often, for this long
POLL_S = 5.0  # Pushover allows no shorter interval
MAX_TITLE, MAX_MESSAGE = 250, 1024


class Pushover:
    """The `AnsweringEndpoint` for a Pushover user."""

    def __init__(self, server: Any, on_answer: Callable[[Answer], None]) -> None:
        self._on_answer = on_answer
        self._base = server.notify_url.removesuffix("/messages.json")
        self._token, self._verify = server.token, server.verify_certificate
        self.inbox = f"{self._base} {server.token}"
        devices = [
            name for name in vars(server).get("devices") or server.targets if name != "ALL_DEVICES"
        ]
        self._to = {"token": server.token, "user": server.user_key, "sound": server.sound}
        self._to |= {"device": ",".join(devices)} if devices else {}
        self._sounding: set[str] = set()  # receipts that have yet to be cancelled

    def send(self, message: Message) -> bool:
        content = {**self._to, "priority": PRIORITIES[message.priority]}
        content |= {"title": message.title[:MAX_TITLE], "message": message.body[:MAX_MESSAGE]}
        if message.priority == "urgent":
            content |= {"retry": RETRY_S, "expire": EXPIRE_S}
        try:
            reply = web_api.call(
                "POST", f"{self._base}/messages.json", data=content, verify=self._verify
            )
        except OSError:
            return False
        if message.token and str(reply.get("receipt", "")).isalnum():
            self._on_answer(
                Answer(message.token, "receipt", f"{self._token[:6]}-{reply['receipt']}")
            )
        return reply.get("status") == 1

    def listen(self, awaited: Awaited, on_connected: Callable[[], None]) -> float:
        prefix = f"{self._token[:6]}-"  # a receipt can be read only by the application that got it
        own = {
            token: [one.removeprefix(prefix) for one in receipts if one.startswith(prefix)]
            for token, receipts in awaited().items()
        }
        for token, receipts in own.items():
            for receipt in receipts:
                if self._call("GET", receipt, params={"token": self._token}).get("acknowledged"):
                    self._on_answer(Answer(token, "coming", receipt))
        # Only the newest message of an alarm that is still unanswered goes on sounding.
        newest = {receipts[-1] for receipts in own.values() if receipts}
        self._sounding |= newest
        for receipt in self._sounding - newest:
            self._sounding.discard(receipt)
            self._call("POST", f"{receipt}/cancel", data={"token": self._token})
        on_connected()
        return POLL_S if newest else 0

    def _call(self, method: str, path: str, **options: Any) -> dict[str, Any]:
        url = f"{self._base}/receipts/{path}.json"
        return web_api.call(method, url, verify=self._verify, **options)
