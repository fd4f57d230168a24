"""Trains and exports the fall forests."""

__all__: list[str] = []
