"""Writes and reads the text that a message's button sends back: the answer's kind and token."""

from collections.abc import Container

from upright.alarm.tokens import Answer


def button_text(kind: str, token: str) -> str:
    """Return what a button is to send when it is pressed."""
    return f"{kind} {token}"


def answer_in(text: object, press_id: object, awaited: Container[str]) -> Answer | None:
    """Return the answer in a button's text, or None if it is malformed or no longer awaited."""
    kind, _, token = str(text).partition(" ")
    if kind not in ("coming", "false") or token not in awaited:
        return None
    return Answer(token, "false" if kind == "false" else "coming", str(press_id))
