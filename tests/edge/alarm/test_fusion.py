"""Tests how the findings of several sensors are fused into one alarm."""

import pytest

from upright.alarm.fusion import Fusion
from upright.config import FallSettings
from upright.core.event_types import DISMISSED, JOINED
from upright.core.events import Finding, SensorStatus

LYING, WALKING, DROPPED = (
    SensorStatus(lying=True),
    SensorStatus(walking=True),
    SensorStatus(dropped=True),
)


def fused(*steps):
    """Return the fused findings. Each step is a time, a sensor, and a finding type or a status."""
    fusion, found = Fusion(FallSettings()), []
    for now, sensor, item in steps:
        if isinstance(item, SensorStatus):
            fusion.update_status(sensor, item, now)
        else:
            details = {"reason": item} if item.startswith("found_") else {}
            finding = Finding("fall" if details else item, now, 0.6, details)
            found += filter(None, [fusion.on_finding(sensor, finding, now)])
    return found


def types(*steps):
    return [finding.type for finding in fused(*steps)]


def test_three_sensors_make_one_suspicion_and_one_alarm():
    sensors = ("imu", "depth", "camera")
    found = fused(*[(1, s, "fall_suspected") for s in sensors], *[(3, s, "fall") for s in sensors])
    assert [f.type for f in found] == ["fall_suspected", "fall", JOINED, JOINED]
    assert found[-1].details["sensors"] == ["camera", "depth", "imu"]
    assert [f.confidence for f in found[1:]] == pytest.approx([0.6, 0.84, 0.936])


@pytest.mark.parametrize(
    ("second", "expected"),
    [
        ((5, "imu", "fall"), "fall"),
        ((60, "depth", "fall"), "fall"),
        ((65, "depth", "found_lying"), JOINED),
        ((305, "camera", "found_sitting"), JOINED),
    ],
)
def test_another_fall_is_another_alarm(second, expected):
    assert types((0, "imu", "fall"), second) == ["fall", expected]


@pytest.mark.parametrize(
    "other", [SensorStatus(), SensorStatus(presence=True), WALKING, SensorStatus.of(LYING, "dark")]
)
def test_no_sensor_vetoes_a_body_that_fell(other):
    assert types((0, "camera", other), (0, "depth", "fall"), (30, "imu", "fall")) == ["fall"] * 2
    assert types((0, "camera", other), (0, "imu", "fall")) == ["fall"]


@pytest.mark.parametrize(
    ("seen", "expected"),
    [
        ([(5, "camera", WALKING)], DISMISSED),
        ([], "fall"),
        ([(2, "camera", WALKING), (3, "camera", SensorStatus())], "fall"),
        ([(5, "camera", SensorStatus.of(WALKING, "frozen"))], "fall"),
        ([(5, "camera", WALKING), (5, "depth", LYING)], "fall"),
    ],
)
def test_a_dropped_wearable_is_vetoed_only_by_a_clear_view_of_someone_walking(seen, expected):
    assert types((0, "imu", DROPPED), *seen, (5, "imu", "fall")) == [expected]


def test_one_sensors_dismissal_does_not_end_anothers_suspicion():
    both = (0, "imu", "fall_suspected"), (0, "camera", "fall_suspected")
    assert types(*both, (1, "camera", DISMISSED)) == ["fall_suspected"]
    assert types(*both, (1, "camera", DISMISSED), (2, "imu", DISMISSED))[-1] == DISMISSED


def test_one_recovery_is_reported_unless_someone_is_still_seen_lying():
    fell = (0, "imu", "fall"), (0, "depth", "fall")
    up = (9, "imu", "recovered"), (12, "depth", "recovered")
    assert [(f.type, f.t) for f in fused(*fell, *up)[2:]] == [("recovered", 9)]
    assert [(f.type, f.t) for f in fused(*fell, (1, "depth", LYING), *up)[2:]] == [
        ("recovered", 12)
    ]


def test_a_sensor_does_not_corroborate_itself_and_corroboration_expires():
    fusion = Fusion(FallSettings())
    fusion.update_status("imu", SensorStatus(0.9, above_threshold=True), 0)
    assert (fusion.is_corroborated("imu", 0), fusion.is_corroborated("depth", 0)) == (False, True)
    fusion.update_status("imu", SensorStatus(), 2)
    fusion.on_finding("imu", Finding("fall", 2), 2)
    assert (fusion.is_corroborated("depth", 5), fusion.is_corroborated("depth", 30)) == (
        True,
        False,
    )
