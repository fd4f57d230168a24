"""Tests what a camera learns of its room, and what it does with that after a restart."""

from itertools import groupby

import cv2
import numpy as np
import pytest

from tests.support.scenes import altered, dimmed, pipeline, run_through, then_still
from upright.core.samples import Frame
from upright.demo import clip
from upright.demo.clip import FALL, Keyframe
from upright.sensors.camera.sources.video import VideoFile
from upright_lab.score.stories.lighting import infrared

WALK_THROUGH = [Keyframe(0.5, -30), Keyframe(8, 350), Keyframe(12, 350)]
LYING = FALL[5]._replace(t=0.2)


def drawn(*keyframes, still_s=0):
    return then_still(clip.frames(keyframes, fps=10), still_s)


def alarms(camera, frames):
    return [f.details["reason"] for f in run_through(camera, frames) if f.type == "fall"]


def restarted(camera):
    later = pipeline()
    later.restore(camera.memory)
    return later


def test_the_states_follow_a_fall_and_the_way_out():
    camera, states = pipeline(), []
    for frame in drawn(*FALL, Keyframe(14, 360), still_s=5):
        camera.feed(frame)
        states += [person.state for person in camera.status.people]
    assert [state for state, _ in groupby(states)] == ["upright", "on_floor", "upright", "gone"]


def test_the_walked_floor_holds_the_walkers_height():
    camera = pipeline()
    run_through(camera, drawn(*WALK_THROUGH))
    heights = np.reshape(camera.memory.heights, (15, 20))
    assert set(np.nonzero(heights)[0]) == {clip.FLOOR_Y // 16}
    assert np.count_nonzero(heights) >= 12
    assert np.median(heights[heights > 0]) == pytest.approx(70, abs=5)


def test_a_body_that_was_not_there_before_a_restart_is_found_without_the_pose_model():
    camera = pipeline()
    run_through(camera, drawn(*WALK_THROUGH))
    assert alarms(restarted(camera), drawn(LYING, still_s=80)) == ["found_lying"]
    assert alarms(pipeline(), drawn(LYING, still_s=80)) == []


@pytest.mark.parametrize("light", [np.copy, dimmed, infrared])
def test_a_restart_in_another_light_finds_nobody(light):
    camera = pipeline()
    run_through(camera, drawn(*WALK_THROUGH))
    assert alarms(restarted(camera), altered(drawn(Keyframe(1, -99), still_s=80), light)) == []


def test_a_memory_of_another_picture_shape_is_dropped():
    camera = pipeline()
    run_through(camera, drawn(*WALK_THROUGH))
    later = restarted(camera)
    run_through(later, altered(drawn(Keyframe(1, -99)), lambda image: image[:180]))
    assert (later.memory.rows, any(later.memory.heights)) == (12, False)


def with_sofa(image):
    """Draw a low green sofa behind the figure."""
    room = next(clip.frames([Keyframe(1, -99)])).image
    is_room = cv2.absdiff(image, room).max(axis=2) < 12
    sofa = image.copy()
    sofa[150:200, 60:260] = (70, 130, 60)
    return np.where(is_room[..., None], sofa, image)


def naps(count, last_s):
    """Yield the keyframes of short naps at one place, and then of a long one."""
    for n in range(count + 1):
        t, stay_s = 50 * n, 20 if n < count else last_s
        lying = Keyframe(t + 12, 150, 90, 88, 90, 190)
        yield from (Keyframe(t + 0.5, -30), Keyframe(t + 4, 125), Keyframe(t + 8, 130, 20, -85, 85))
        yield from (lying, lying._replace(t=lying.t + stay_s))
        if n < count:
            yield from (Keyframe(t + 36, 150), Keyframe(t + 41, -30))


@pytest.mark.parametrize(
    ("uses", "furnish", "expected"),
    [(3, with_sofa, []), (1, with_sofa, ["found_lying"]), (3, np.copy, ["found_lying"])],
    ids=["a sofa, used three times", "a sofa, used once", "the bare floor"],
)
def test_a_sofa_needs_no_zone_after_a_few_uses_but_the_floor_is_never_learnt(
    uses, furnish, expected
):
    frames = altered(clip.frames(list(naps(uses, 80)), fps=5), furnish)
    assert alarms(pipeline(), frames) == expected


def turned(image):
    return cv2.warpAffine(
        image, np.float32([[1, 0, 30], [0, 1, 12]]), image.shape[1::-1], None, 1, 2
    )


@pytest.mark.parametrize(
    ("change", "problem"), [(turned, "moved"), (dimmed, None), (infrared, None)]
)
def test_a_moved_camera_is_reported_and_a_change_of_light_is_not(recordings, change, problem):
    frames = list(VideoFile(str(recordings / "le2i/office2-06.mp4")).frames())
    camera = pipeline()
    run_through(camera, frames)
    assert any(camera.memory.heights)
    later = restarted(camera)
    assert alarms(later, then_still([Frame(0, change(frames[0].image))], 80)) == []
    assert later.problem == problem


@pytest.mark.parametrize("remedy", ["turned back", "someone walks past"])
def test_a_camera_that_faces_a_papered_wall_is_a_problem_until_it_sees_a_room(remedy):
    paper = np.random.default_rng(0).integers(90, 200, (12, 16, 3), np.uint8)
    wall = cv2.resize(paper, (320, 240), interpolation=cv2.INTER_CUBIC)
    camera = pipeline()
    frames = altered(drawn(*WALK_THROUGH, still_s=30), lambda image: wall + image % 3, 12)
    run_through(camera, frames)
    later = restarted(camera)
    run_through(later, then_still([Frame(0, wall)], 3600))
    assert (camera.problem, later.problem) == ("moved", "moved")
    then = drawn(Keyframe(1, -99), still_s=30)
    if remedy == "someone walks past":
        then = altered(drawn(*WALK_THROUGH), lambda image: cv2.flip(image, 1))
    run_through(later, (Frame(3600 + frame.t, frame.image) for frame in then))
    assert (later.problem, any(later.memory.heights)) == (None, True)
