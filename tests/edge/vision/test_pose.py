"""Tests pose estimation's coordinates, and how often the schedule and the sweep run the network."""

import numpy as np
import pytest

from upright.core.geometry import Box
from upright.sensors.camera.tracking.pose_schedule import BUDGET_MS, CALL_COST_MS, PoseSchedule
from upright.sensors.camera.tracking.pose_sweep import PoseSweep
from upright.sensors.camera.tracking.tracker import Track
from upright.vision import pose


def spot_finder(rgb):
    """Stand in for the network, and put every keypoint on the red spot."""
    y, x = np.argwhere(rgb[:, :, 0] > 128).mean(axis=0) / 192
    return np.tile(np.float32([y, x, 0.9]), (17, 1))


@pytest.mark.parametrize("turn", range(4))
@pytest.mark.parametrize("crop", [Box(0, 0, 2560, 1920), Box(1600, -300, 2700, 800)])
def test_points_come_back_in_working_pixels_from_any_turn_and_crop(turn, crop):
    picture = np.zeros((480, 640, 3), np.uint8)
    picture[96:104, 496:504, 2] = 255
    found = pose.estimate(spot_finder, picture, crop, turn)
    assert np.allclose(np.array(found.middle(pose.HEAD)) / 16, (125, 25), atol=1)


def calls_in_a_minute(moving):
    """Return how often the network runs, for five moving bodies or a single still one."""
    calls = []
    schedule = PoseSchedule(lambda rgb: calls.append(1) or np.zeros((17, 3), np.float32))
    picture = np.zeros((240, 320, 3), np.uint8)
    for t_ms in range(0, 60_000, 100):
        tracks = [
            Track(n, None, Box(0, 0, 50, 20), t_ms if moving else -9000, t_ms)
            for n in range(5 if moving else 1)
        ]
        schedule.update(picture, tracks, {0, 1} if moving and t_ms % 500 == 0 else set(), t_ms, 100)
    return len(calls)


def test_a_still_body_is_looked_at_now_and_then_and_a_busy_room_has_a_bounded_cost():
    assert 12 <= calls_in_a_minute(moving=False) <= 24
    assert 60 < calls_in_a_minute(moving=True) <= (60_000 + BUDGET_MS) / CALL_COST_MS


def test_an_unchanged_room_is_swept_once_and_then_by_one_crop_a_minute_until_the_light_changes():
    calls, picture = [], np.zeros((240, 320, 3), np.uint8)
    sweep = PoseSweep(lambda rgb: calls.append(t_s) or np.zeros((17, 3), np.float32), 160, 120, 0)
    for t_s in range(700):
        sweep.update(picture, t_s * 1000, still=t_s != 600, relit=t_s == 600)
    counts, _ = np.histogram(calls, [0, 20, 600, 620, 700])
    assert counts.tolist() == [16, 9, 16, 1]
