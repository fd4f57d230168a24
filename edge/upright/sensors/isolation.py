"""Runs a live source in a process of its own, which can be killed if native code hangs in it.

The parent sends the source through the child's standard input, so that no password shows in the
list of processes. The child sends back pickled samples through a pipe, each after its length.
"""

import ctypes
import fcntl
import os
import pickle
import select
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Generator
from contextlib import closing, suppress
from io import FileIO

from upright.core.clock import Clock
from upright.core.errors import UprightError
from upright.core.samples import Sample, Waiting

# A function that opens a source, given its clock. It must be possible to pickle it.
Source = Callable[[Clock], Generator[Sample, None, None]]

# These exceed the sources' own time-outs. The first sample also waits for Python to start.
FIRST_SAMPLE_S, NEXT_SAMPLE_S = 30.0, 10.0
POLL_S = 0.5
EXIT_TIMEOUT_S = 1.0  # for the child to release its device, before it is killed
PIPE_BYTES = 2**20
LENGTH_BYTES = 4
_PR_SET_PDEATHSIG = 1


def in_own_process(source: Source, clock: Clock) -> Generator[Sample | Waiting, None, None]:
    """Yield a source's samples from a child process. Raise `UprightError` if it fails or hangs."""
    read_fd, write_fd = os.pipe()
    with suppress(OSError):
        fcntl.fcntl(write_fd, fcntl.F_SETPIPE_SZ, PIPE_BYTES)
    with FileIO(read_fd) as pipe:
        try:
            child = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, str(write_fd)],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                pass_fds=[write_fd],
                env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
                start_new_session=True,  # Ctrl-C is for the parent, which then stops the child
            )
        finally:
            os.close(write_fd)
        try:
            assert child.stdin is not None
            with child.stdin:
                pickle.dump((source, clock() - time.monotonic()), child.stdin)
            yield from _received(pipe)
        finally:
            pipe.close()
            with suppress(subprocess.TimeoutExpired):
                child.wait(EXIT_TIMEOUT_S)
            child.kill()
            with suppress(subprocess.TimeoutExpired):  # a process can be stuck in the kernel
                child.wait(EXIT_TIMEOUT_S)


def _received(pipe: FileIO) -> Generator[Sample | Waiting, None, None]:
    """Yield the samples that come through the pipe, and `Waiting` while none does."""
    timeout_s = FIRST_SAMPLE_S
    while True:
        deadline = time.monotonic() + timeout_s
        length = yield from _read(pipe, LENGTH_BYTES, deadline)
        item = pickle.loads((yield from _read(pipe, int.from_bytes(length), deadline)))
        if isinstance(item, str):
            raise UprightError(item)
        yield item
        timeout_s = NEXT_SAMPLE_S


def _read(pipe: FileIO, size: int, deadline: float) -> Generator[Waiting, None, bytearray]:
    """Return `size` bytes from the pipe, and yield `Waiting` while they do not come."""
    data = bytearray(size)
    unfilled = memoryview(data)
    while unfilled:
        if select.select([pipe], [], [], POLL_S)[0]:
            count = pipe.readinto(unfilled)
            if not count:
                raise UprightError("its driver crashed")
            unfilled = unfilled[count:]
        elif time.monotonic() > deadline:
            raise UprightError("its driver hung")
        else:
            yield Waiting(is_open=False)
    return data


def _serve(fd: int) -> None:
    """Open the source that the parent sends, and pass on its samples and then why it stopped."""
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)  # free the device if the parent dies
    source, offset_s = pickle.load(sys.stdin.buffer)
    with suppress(BrokenPipeError), os.fdopen(fd, "wb") as pipe:

        def send(item: Sample | str) -> None:
            data = pickle.dumps(item, pickle.HIGHEST_PROTOCOL)
            pipe.writelines((len(data).to_bytes(LENGTH_BYTES), data))
            pipe.flush()

        try:
            with closing(source(lambda: time.monotonic() + offset_s)) as samples:
                for sample in samples:
                    send(sample)
        except Exception as error:  # another error's text may quote a password
            send(str(error) if isinstance(error, UprightError) else type(error).__name__)


if __name__ == "__main__":
    _serve(int(sys.argv[1]))
