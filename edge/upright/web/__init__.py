"""The page that the daemon serves, and its data under /api."""
