"""The alarm end to end with no camera, broker or download."""
