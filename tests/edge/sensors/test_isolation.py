"""Tests that a source which hangs or crashes in native code is ended without the daemon."""

import ctypes
import os
import time
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from upright import UprightError
from upright.core.samples import Frame
from upright.sensors import isolation


def source(ending, clock):
    yield Frame(clock(), np.full((1080, 1920, 3), 7, np.uint8))
    yield Frame(os.getpid(), None)
    if ending == "hung":
        ctypes.PyDLL(None).pause()  # native code that holds Python's lock too
    if ending == "crashed":
        os.kill(os.getpid(), 9)
    raise UprightError("it is unplugged") if ending == "unplugged" else ValueError("rtsp://hush")


@pytest.mark.parametrize("ending", ["hung", "crashed", "unplugged", "ValueError"])
def test_every_ending_is_an_error_and_leaves_no_process(monkeypatch, ending):
    monkeypatch.setattr(isolation, "NEXT_SAMPLE_S", 1 if ending == "hung" else 30)
    frames, start = [], time.monotonic()
    with pytest.raises(UprightError, match=f"{ending}$"):
        for one in isolation.in_own_process(
            partial(source, ending), lambda: time.monotonic() - start
        ):
            frames += [one] * isinstance(one, Frame)
    assert 0 < frames[0].t < time.monotonic() - start
    assert frames[0].image.mean() == 7 and frames[0].image.flags.writeable
    assert not Path(f"/proc/{frames[1].t}").exists()
