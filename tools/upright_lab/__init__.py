"""Upright's batch tool, `upright-lab`. Its commands are public; it has no public Python API."""
