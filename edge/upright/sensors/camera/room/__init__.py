"""Learns a camera's room from ordinary use: its floor, its resting places and its look."""
