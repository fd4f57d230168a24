"""Issues the tokens behind the buttons on a phone, and checks the answers that carry them."""

import secrets
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

TOKEN_BYTES = 16
MAX_SEEN = 200  # answers whose ids are kept, because a service sends old ones again
MAX_RECEIPTS = 2  # for each token


class Answer(NamedTuple):
    """What a service reports about the message that carried a token."""

    token: str
    # "receipt" is no answer, but the id under which the service will report one.
    kind: Literal["coming", "false", "receipt"]
    id: str  # the service's own, which is the same when it reports this again


class Tokens:
    """The tokens of one alarm or one test. A later one has others."""

    def __init__(self) -> None:
        self._channels: dict[str, str] = {}  # by token
        self._receipts: dict[str, list[str]] = {}  # by token
        self._seen: list[str] = []

    @property
    def receipts(self) -> dict[str, list[str]]:
        """Every valid token, with the receipts of its messages."""
        return {token: self._receipts.get(token, []) for token in self._channels}

    def token_for(self, channel: str) -> str:
        """Return a channel's token, and make one if it has none."""
        known = (token for token, owner in self._channels.items() if owner == channel)
        token = next(known, None) or secrets.token_hex(TOKEN_BYTES)
        self._channels[token] = channel
        return token

    def accept(self, answer: Answer) -> str | None:
        """Return the channel that an answer is from, or None if it is not a new and valid one."""
        if answer.token not in self._channels or f"{answer.kind} {answer.id}" in self._seen:
            return None
        if answer.kind == "receipt":
            earlier = self._receipts.get(answer.token, [])
            self._receipts[answer.token] = [*earlier, answer.id][-MAX_RECEIPTS:]
            return None
        self._seen = [*self._seen, f"{answer.kind} {answer.id}"][-MAX_SEEN:]
        return self._channels[answer.token]

    def drop_receipts(self) -> None:
        """Stop waiting for the messages that were sent so far, because someone has answered."""
        self._receipts = {}

    def dump(self) -> dict[str, Any]:
        return {"channels": self._channels, "receipts": self._receipts, "seen": self._seen}

    def restore(self, dumped: Mapping[str, Any]) -> None:
        """Take over the output of `dump`."""
        self._channels = {token: str(name) for token, name in dumped["channels"].items()}
        self._receipts = {token: list(map(str, ids)) for token, ids in dumped["receipts"].items()}
        self._seen = list(map(str, dumped["seen"]))
