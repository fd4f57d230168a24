"""Tests the detection of frozen, dark and covered pictures."""

import cv2
import numpy as np
import pytest

from tests.support.scenes import pipeline
from upright.config import Zone
from upright.core.samples import Frame
from upright.demo import clip
from upright.sensors.camera.picture_check import PictureCheck, blind_reason
from upright.sensors.camera.sources.video import VideoFile

ROOM = [frame.image for frame in clip.frames([clip.Keyframe(1, -99)])]
NOISE = np.random.default_rng(0).normal(0, 4, (7, 240, 320, 3))
GLOW = np.linspace(40, 160, 320)[:, None]
BAD_PICTURES = {
    "frozen": lambda n: ROOM[0],
    "dark": lambda n: np.clip(4 + NOISE[n % 7], 0, 255).astype(np.uint8),
    "covered": lambda n: (GLOW + NOISE[n % 7]).astype(np.uint8),
}


def problems(bad_picture, bad_ticks, frozen_s=10):
    """Return the problem at each of 400 ticks, with bad pictures from tick 50 for `bad_ticks`."""
    check = PictureCheck(frozen_s)
    pictures = [bad_picture(n) if 50 <= n < 50 + bad_ticks else ROOM[n % 23] for n in range(400)]
    return [check.update(Frame(n / 10, picture)) for n, picture in enumerate(pictures)]


@pytest.mark.parametrize("problem", BAD_PICTURES)
def test_a_blind_picture_is_reported_within_15_s_and_cleared(problem):
    reported = problems(BAD_PICTURES[problem], 300)
    assert set(reported[:100]) == {None}
    assert set(reported[170:350]) == {problem}
    assert reported[-1] is None


@pytest.mark.parametrize("problem", BAD_PICTURES)
def test_a_few_seconds_are_no_fault(problem):
    assert set(problems(BAD_PICTURES[problem], 50)) == {None}


def test_the_frozen_check_can_be_switched_off():
    assert set(problems(BAD_PICTURES["frozen"], 300, frozen_s=0)) == {None}


def test_no_real_room_counts_as_dark_or_covered(recordings):
    for path in recordings.glob("*/*.mp4"):
        frames = VideoFile(str(path)).frames()
        assert blind_reason(next(f for f in frames if f.t > 0.5).image) is None, path


def test_the_last_picture_again_after_an_outage_is_not_frozen():
    check = PictureCheck(10)
    assert [check.update(Frame(t, ROOM[0])) for t in (0, 15, 16)] == [None] * 3
    assert [check.update(Frame(t, ROOM[0])) for t in (21, 26)] == [None, "frozen"]


def with_text(image, n):
    """Print a clock and a name on a picture, as a network camera does."""
    image = np.array(np.broadcast_to(image, (240, 320, 3)))
    cv2.putText(image, f"2026-12-24 03:00:{n // 10:02}", (4, 16), 0, 0.5, (255, 255, 255), 2)
    return cv2.putText(image, "Bedroom", (220, 232), 0, 0.6, (255, 255, 255), 2)


@pytest.mark.parametrize("problem", BAD_PICTURES)
def test_a_printed_clock_hides_no_problem(problem):
    assert problems(lambda n: with_text(BAD_PICTURES[problem](n), n), 350)[-1] == problem
    assert set(problems(lambda n: with_text(ROOM[n % 23], n), 350)) == {None}


@pytest.mark.parametrize(
    ("kind", "bottom", "problem"),
    [("ignore", 0.7, "masked"), ("ignore", 0.4, None), ("rest", 0.7, None), ("rest", 1, "masked")],
)
def test_zones_that_cover_most_of_the_picture_are_a_problem(kind, bottom, problem):
    camera = pipeline(zones=(Zone(kind, ((0, 0), (1, 0), (1, bottom), (0, bottom))),))
    camera.feed(Frame(0, ROOM[0]))
    assert camera.problem == problem
