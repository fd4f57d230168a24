"""Scores the fall detector on labelled recordings."""

__all__: list[str] = []
