"""A paho client whose memory no message can exhaust.

MQTT 3.1.1 lets a broker send 256 MB at once, and paho would hold several copies of that.
"""

from typing import Any

from paho.mqtt.client import Client

# A longer packet is cut to this. It leaves room for the longest topic, and for a payload that every
# reader still refuses as too long.
MAX_PACKET_BYTES = 3 * 2**16
_CUT_LENGTH = bytes([0x80, 0x80, MAX_PACKET_BYTES >> 14])  # as MQTT encodes a length
_DISCARD_BYTES, _DISCARDS_PER_CALL = 2**16, 64
_MAX_HEADER_BYTES = 5


class BoundedClient(Client):
    """Cuts each incoming packet to MAX_PACKET_BYTES, and discards the rest as it arrives."""

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self.discarded_bytes = 0
        self._header = bytearray()  # as far as it has been read
        self._unread_header = b""  # complete, and not yet passed on
        self._to_pass = self._to_discard = 0

    def _sock_recv(self, bufsize: int) -> bytes:
        """Return the stream's next bytes, as paho's own method does. Empty means closed."""
        if not (self._unread_header or self._to_pass or self._read_header()):
            return b""
        if self._unread_header:
            data, self._unread_header = self._unread_header[:bufsize], self._unread_header[bufsize:]
            return data
        data = super()._sock_recv(min(bufsize, self._to_pass))
        self._to_pass -= len(data)
        return data

    def _read_header(self) -> bool:
        """Skip what is left of a cut packet, and read the next header. Return False if closed."""
        for _ in range(_DISCARDS_PER_CALL):
            if not self._to_discard:
                break
            count = len(super()._sock_recv(min(self._to_discard, _DISCARD_BYTES)))
            if not count:
                return False
            self._to_discard -= count
            self.discarded_bytes += count
        else:
            raise BlockingIOError  # lets paho write in the meantime
        while len(self._header) < 2 or self._header[-1] & 0x80:
            byte = super()._sock_recv(1)
            if not byte or len(self._header) == _MAX_HEADER_BYTES:
                return False
            self._header += byte
        header, self._header = bytes(self._header), bytearray()
        length = sum((byte & 0x7F) << 7 * n for n, byte in enumerate(header[1:]))
        self._to_pass = min(length, MAX_PACKET_BYTES)
        self._to_discard = length - self._to_pass
        self._unread_header = header[:1] + _CUT_LENGTH if self._to_discard else header
        return True
