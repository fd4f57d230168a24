"""Tests that a camera's pictures are judged by their mean rate and by their gaps."""

import pytest

from upright.monitors.sample_rate import SampleRate


def verdicts(is_sent, seconds=120):
    """Return, for each tenth of a second, whether the camera is taken to be failing."""
    rate, found = SampleRate(3, 1.5), []
    for tick in range(10 * seconds):
        if is_sent(tick):
            rate.add(tick / 10)
        found.append(rate.is_too_low(tick / 10) or rate.is_recovering)
    return found


@pytest.mark.parametrize(
    ("period", "sent"),
    [(50, 1), (10, 1), (45, 5), (60, 40), (100, 1), (120, 30), (300, 1)],
    ids=lambda ticks: f"{ticks / 10} s",
)
def test_pictures_that_are_few_or_come_in_bursts_are_a_lasting_problem(period, sent):
    assert all(verdicts(lambda tick: tick % period < sent)[420:])


@pytest.mark.parametrize(
    "is_sent",
    [lambda tick: tick % 2 == 0, lambda tick: not 200 < tick < 260, lambda tick: tick % 300 < 280],
    ids=["5 fps", "one pause", "a short pause now and then"],
)
def test_an_ordinary_stream_is_no_problem(is_sent):
    assert not any(verdicts(is_sent))


def test_an_outage_is_over_after_a_second_of_pictures():
    found = verdicts(lambda tick: not 200 < tick < 400)
    assert (found[405], any(found[411:])) == (True, False)
