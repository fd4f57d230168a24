"""The long-running process: threads, restarts and signals."""
