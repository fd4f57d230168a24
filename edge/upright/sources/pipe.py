"""Raw pictures from a helper program, through a pipe."""

import os
import select
import subprocess
from collections.abc import Callable, Generator

import numpy as np

from upright.samples import Image
from upright.sources.capture import OPEN_TIMEOUT_MS


def piped_pictures(command: Callable[[int], list[str]], size: int) -> Generator[Image, None, None]:
    """Blocks of `size` bytes, until the program ends or falls silent.

    Such programs print to standard output, so `command` is given a pipe of its own to write to.
    """
    ours, theirs = os.pipe()
    with os.fdopen(ours, "rb", buffering=0) as pipe:
        try:
            quiet = subprocess.DEVNULL
            process = subprocess.Popen(
                command(theirs), stdin=quiet, stdout=quiet, pass_fds=[theirs]
            )
        finally:
            os.close(theirs)
        try:
            while True:
                block = np.empty(size, np.uint8)
                rest = block.data
                while rest:
                    ready, _, _ = select.select([pipe], [], [], OPEN_TIMEOUT_MS / 1000)
                    count = pipe.readinto(rest) if ready else 0
                    if not count:
                        return
                    rest = rest[count:]
                yield block
        finally:
            process.terminate()
            try:
                process.wait(2)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()
