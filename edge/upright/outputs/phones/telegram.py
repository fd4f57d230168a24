"""Speaks to one Telegram chat through a bot. Its buttons are an inline keyboard."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from upright.alarm.tokens import Answer
from upright.outputs.phones import web_api
from upright.outputs.phones.button_text import answer_in, button_text
from upright.outputs.phones.endpoint import READ_TIMEOUT_S, Awaited
from upright.outputs.phones.message import Message

LONG_POLL_S = 25
MIN_POLL_INTERVAL_S = 0.5


class Telegram:
    """The `AnsweringEndpoint` for a chat. Only one program at a time can read a bot's answers."""

    def __init__(self, server: Any, on_answer: Callable[[Answer], None]) -> None:
        self._on_answer = on_answer
        self.inbox = f"{server.notify_url}{server.bot_token}"
        self._verify = server.verify_certificate
        ((self._chat, self._thread),) = server.targets
        self._offset: int | None = None  # updates before this one have been dealt with

    def send(self, message: Message) -> bool:
        content = {"chat_id": self._chat, "text": f"{message.title}\n{message.body}"}
        content["disable_notification"] = message.priority == "quiet"
        if self._thread:
            content["message_thread_id"] = self._thread
        if message.buttons:
            keys = [
                {"text": label, "callback_data": button_text(kind, message.token)}
                for kind, label in message.buttons.items()
            ]
            content["reply_markup"] = {"inline_keyboard": [keys]}
        try:
            self._call("sendMessage", content)
        except OSError:
            return False
        return True

    def listen(self, awaited: Awaited, on_connected: Callable[[], None]) -> float:
        if not awaited():
            return 0
        # Telegram keeps an update for 24 hours, or until it is asked for a later one.
        query = {
            "offset": self._offset or 0,
            "timeout": LONG_POLL_S,
            "allowed_updates": ["callback_query"],
        }
        updates = self._call("getUpdates", query, LONG_POLL_S + READ_TIMEOUT_S)["result"]
        on_connected()
        for update in updates:
            self._offset = update["update_id"] + 1
            if press := update.get("callback_query"):
                if answer := answer_in(press.get("data"), press["id"], awaited()):
                    self._on_answer(answer)
                text = "Thank you." if answer else "That alarm is over. Answer the newest message."
                with suppress(OSError):  # Telegram refuses this for a press from minutes ago
                    self._call(
                        "answerCallbackQuery", {"callback_query_id": press["id"], "text": text}
                    )
        return MIN_POLL_INTERVAL_S

    def _call(self, method: str, content: dict[str, Any], wait_s: float = READ_TIMEOUT_S) -> Any:
        reply = web_api.call(
            "POST", f"{self.inbox}/{method}", wait_s, json=content, verify=self._verify
        )
        if not reply.get("ok"):
            raise OSError("refused")
        return reply
