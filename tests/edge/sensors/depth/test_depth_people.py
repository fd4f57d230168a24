"""Tests that a depth camera reports the same lasting states as a camera."""

from itertools import groupby

from tests.support.depth_room import FALL, TO_BED, WALK_IN, frames, lying, standing
from upright.config import Config
from upright.sensors.depth.pipeline import DepthPipeline


def states_of(camera, samples):
    """Return the successive lists of states."""
    states = []
    for frame in samples:
        camera.feed(frame)
        states.append(" ".join(person.state for person in camera.status.people))
    return [state for state, _ in groupby(states) if state]


def test_walking_through():
    walk = (*WALK_IN, (7, standing(2700)), (11, standing(2700)))
    assert states_of(DepthPipeline(Config()), frames(walk)) == ["upright", "gone"]


def test_a_fall():
    assert states_of(DepthPipeline(Config()), frames(FALL)) == ["upright", "on_floor"]


def test_going_to_bed_lasts_through_the_night_and_a_restart():
    camera = DepthPipeline(Config())
    assert states_of(camera, frames(TO_BED, 200, fps=5)) == ["upright", "seated", "resting"]
    assert 8 < camera.status.people[0].moved_t < 12
    later = DepthPipeline(Config())
    later.restore(camera.memory)
    assert states_of(later, frames(((0, lying(1200, 3300, 520)),), 5)) == ["resting"]
