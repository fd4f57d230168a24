"""Measures what the daemon costs."""

__all__: list[str] = []
