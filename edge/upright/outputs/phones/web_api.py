"""Calls a notification service's JSON API. An error's text may hold a secret, so never log it."""

import json
from typing import Any

import requests

from upright.outputs.phones.endpoint import CONNECT_TIMEOUT_S, READ_TIMEOUT_S

MAX_REPLY_BYTES = 2**20


def open_reply(method: str, url: str, wait_s: float = READ_TIMEOUT_S, **options: Any) -> Any:
    """Return a successful response whose body is not yet read, or raise OSError."""
    reply = requests.request(
        method, url, timeout=(CONNECT_TIMEOUT_S, wait_s), stream=True, **options
    )
    if not reply.ok:
        reply.close()
        reply.raise_for_status()
    reply.raw.decode_content = True
    return reply


def call(method: str, url: str, wait_s: float = READ_TIMEOUT_S, **options: Any) -> dict[str, Any]:
    """Return the JSON object that a request is answered with, or an empty one for another body.

    Raises OSError if the request fails.
    """
    with open_reply(method, url, wait_s, **options) as reply:
        return parsed(_read_all(reply))


def _read_all(reply: Any) -> bytes:
    body = b""
    for chunk in reply.iter_content(2**16):
        body += chunk
        if len(body) > MAX_REPLY_BYTES:
            raise OSError("the reply is too long")
    return body


def parsed(body: bytes) -> dict[str, Any]:
    """Return a JSON object, or an empty one if the bytes are anything else."""
    try:
        value = json.loads(body)
    except (ValueError, RecursionError):
        return {}
    return value if isinstance(value, dict) else {}
