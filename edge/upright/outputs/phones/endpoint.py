"""What Upright needs of one recipient at one notification service."""

from collections.abc import Callable, Mapping, Sequence
from typing import Protocol, runtime_checkable

from upright.outputs.phones.message import Message

CONNECT_TIMEOUT_S = 4.0
# A service that is slower than the limit gets the message all the same, and would get it again with
# every retry. So the limit is generous.
READ_TIMEOUT_S = 20.0

# Returns every token that can be answered now, with the receipts of its messages.
Awaited = Callable[[], Mapping[str, Sequence[str]]]


class Endpoint(Protocol):
    def send(self, message: Message) -> bool:
        """Return True if the service has accepted the message."""


@runtime_checkable
class AnsweringEndpoint(Endpoint, Protocol):
    """An endpoint whose messages can be answered, over connections that Upright opens."""

    @property
    def inbox(self) -> str:
        """Names the place where its answers arrive. Endpoints that share one need one listener."""

    def listen(self, awaited: Awaited, on_connected: Callable[[], None]) -> float:
        """Fetch answers for a while, and return how long to wait before the next call.

        Raises OSError or ValueError if the service cannot be used.
        """
