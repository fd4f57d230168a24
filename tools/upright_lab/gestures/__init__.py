"""Trains and scores the depth forests for gestures."""

__all__: list[str] = []
