import os
import shutil
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SHARED = ROOT.parent / "shared"


def need(present, what):
    """Skip without it; in CI, fail."""
    if not present:
        stop = pytest.fail if os.environ.get("UPRIGHT_SKIP_NOTHING") else pytest.skip
        stop(f"needs {what}")


def find_program(name):
    return shutil.which(name) or shutil.which(name, path="/usr/sbin:/usr/local/sbin")


def program(name):
    need(find_program(name), f"the program {name}")
    return find_program(name)


def until(condition, limit_s=60):
    """The first true value of `condition`. The limit only keeps a failure from hanging."""
    deadline = time.monotonic() + limit_s
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return value
