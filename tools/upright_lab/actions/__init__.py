"""Runs the daemon's action graph on files, and scores it."""

__all__: list[str] = []
