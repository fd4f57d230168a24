"""Sends messages to phones through notification services, and fetches their answers."""
