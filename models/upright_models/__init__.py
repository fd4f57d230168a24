"""The shipped forests. `camera_fall.md` is their card."""
