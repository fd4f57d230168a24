"""Tells systemd that we are ready and alive (the sd_notify protocol)."""

import os
import socket
from contextlib import suppress


def notify(message: str) -> None:
    """Send one message, if systemd is listening."""
    address = os.environ.get("NOTIFY_SOCKET")
    if not address:
        return
    with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
        channel.setblocking(False)
        channel.sendto(message.encode(), "\0" + address[1:] if address[0] == "@" else address)


def watchdog_interval_s() -> float | None:
    """How often to say WATCHDOG=1: three times in the time allowed. None if nobody watches."""
    allowed_us = os.environ.get("WATCHDOG_USEC", "")
    return int(allowed_us) / 3e6 if allowed_us.isdecimal() else None
