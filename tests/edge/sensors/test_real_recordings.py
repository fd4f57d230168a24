"""Tests camera fall detection on real recordings, with forests that never saw the clip's room."""

import pytest

from tests.support.scenes import findings, outcomes, then_still
from upright.config import Zone
from upright.core.samples import Frame
from upright.sensors.camera.sources.video import VideoFile


def frames(recordings, name):
    return list(VideoFile(str(recordings / f"{name}.mp4")).frames())


def test_getting_up_is_a_recovery(recordings):
    seen = outcomes(frames(recordings, "le2i/home-10"), group="le2i-home")
    assert seen == ["seen_falling", "recovered"]


def test_lying_down_on_purpose_is_quiet_until_it_has_lasted_a_minute(recordings):
    whole = frames(recordings, "le2i/office2-03")
    assert outcomes(whole, group="le2i-office2") == []
    stays = then_still([frame for frame in whole if frame.t < 20], 70)
    assert outcomes(stays, group="le2i-office2") == ["found_lying"]


@pytest.mark.parametrize(
    ("index", "expected"), [(-1, ["found_lying"]), (0, [])], ids=["lying", "up"]
)
def test_pose_finds_someone_who_was_down_before_the_start(recordings, pose_model, index, expected):
    picture = frames(recordings, "le2i/coffee-room-02")[index].image
    assert outcomes(then_still([Frame(0, picture)], 80), pose=True) == expected


def test_a_row_of_chairs_is_nobody_lying(recordings, pose_model):
    picture = frames(recordings, "le2i/coffee-room-65")[-1].image
    assert outcomes(then_still([Frame(0, picture)], 150), pose=True) == []


def test_a_false_alarm_in_a_chair_does_not_mask_the_fall_out_of_it(recordings):
    found = findings(frames(recordings, "le2i/office-13"), group="le2i-office")
    assert any(f.type == "fall" and f.t > 26 for f in found)


@pytest.mark.parametrize("name", ["office-19", "office-22"])
def test_crouching_to_tie_a_shoe_is_quiet(recordings, name):
    assert outcomes(frames(recordings, f"le2i/{name}"), group="le2i-office") == []


HOME_SOFA = ((0, 0.2), (0.36, 0.2), (0.36, 0.6), (0, 0.7))
URFD_SOFA = ((0.33, 0.4), (0.85, 0.4), (0.85, 0.7), (0.33, 0.7))


@pytest.mark.parametrize(
    ("name", "group", "sofa"),
    [
        ("le2i/home-52", "le2i-home", HOME_SOFA),
        ("le2i/home-53", "le2i-home", HOME_SOFA),
        ("urfd/adl-21", "urfd", URFD_SOFA),
        ("urfd/adl-23", "urfd", URFD_SOFA),
    ],
)
def test_lying_down_on_a_marked_sofa_is_quiet(recordings, pose_model, name, group, sofa):
    stays = then_still(frames(recordings, name), 70)
    assert outcomes(stays, group=group, pose=True, zones=(Zone("rest", sofa),)) == []


def test_a_fall_from_a_marked_sofa_is_caught(recordings):
    zones = (Zone("rest", HOME_SOFA),)
    assert outcomes(frames(recordings, "le2i/home-05"), group="le2i-home", zones=zones) == [
        "seen_falling"
    ]
