"""Finds what tests need, skips them when it is missing, and waits for conditions."""

import os
import shutil
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SHARED = ROOT.parent / "shared"


def need(present, what):
    """Skip the test unless `present` is true. With UPRIGHT_SKIP_NOTHING, as in CI, fail it."""
    if not present:
        stop = pytest.fail if os.environ.get("UPRIGHT_SKIP_NOTHING") else pytest.skip
        stop(f"needs {what}")


def find_program(name):
    """Return a program's path, looking in the sbin folders and in .venv too, or None."""
    further = f"/usr/sbin:/usr/local/sbin:{ROOT}/.venv/{name}/bin"
    return shutil.which(name) or shutil.which(name, path=further)


def program(name):
    """Return a program's path, or skip the test if it is not installed."""
    need(find_program(name), f"the program {name}")
    return find_program(name)


def until(condition, limit_s=60):
    """Poll `condition` and return its first true value. The limit only prevents a hang."""
    deadline = time.monotonic() + limit_s
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return value
