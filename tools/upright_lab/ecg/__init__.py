"""Finds heartbeats in contact recordings, and compares the camera's pulse with them."""

__all__: list[str] = []
