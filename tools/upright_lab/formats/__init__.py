"""Readers of users' files, shared by all subjects."""
