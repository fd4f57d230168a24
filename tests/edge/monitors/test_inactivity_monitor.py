"""Lives through simulated weeks with every rule for quiet emergencies turned on."""

import json
from dataclasses import replace

import pytest

from tests.support.flat import ORDINARY_DAY, STEP_S, looks, stuck
from upright.config import InactivitySettings
from upright.monitors.inactivity_monitor import InactivityMonitor

HOUR = 3600
ALL = InactivitySettings(4 * HOUR, "", 12 * HOUR, "10:00", 1800, exit_s=2700)
WEEK = [ORDINARY_DAY] * 7
IN_THE_CHAIR = stuck("14:00", "living", "seated", None, None)
IN_THE_BATHROOM = stuck("07:35", "bedroom", "gone", "bathroom", None)
IN_BED = stuck("03:10", "bedroom", "resting", None, None)


def first_emergency(views, settings=ALL, restart_at=None):
    """Return the first emergency and the hours since the start, or None."""
    monitor = InactivityMonitor(settings)
    for number, view in enumerate(views):
        if number * STEP_S == restart_at:
            stored, monitor = json.dumps(monitor.dump()), InactivityMonitor(settings)
            monitor.restore(json.loads(stored))
        if emergency := monitor.update(view):
            return emergency, number * STEP_S / HOUR
    return None


@pytest.mark.parametrize("jump_s", [0, HOUR, -HOUR, 400 * 86400, -400 * 86400])
def test_an_ordinary_week_raises_nothing_even_if_the_clock_jumps(jump_s):
    views = looks(*WEEK, clock=lambda second: second + jump_s * (second >= 73 * HOUR))
    assert first_emergency(views) is None


@pytest.mark.parametrize(
    ("day", "settings", "reason", "room", "hour"),
    [
        (IN_THE_CHAIR, ALL, "no_movement", "living", 18),
        (IN_THE_CHAIR, replace(ALL, sleep_hours="15:00-17:00"), "no_movement", "living", 20),
        (IN_BED, ALL, "not_up", "bedroom", 10),
        (IN_BED, replace(ALL, up_by=""), "no_movement_in_bed", "bedroom", 15 + 10 / 60),
        (stuck("03:01", "bedroom", "hidden", None, None), ALL, "not_back_in_bed", "bedroom", 3.5),
        (IN_THE_BATHROOM, ALL, "not_back_from_exit", "bedroom", 8 + 20 / 60),
    ],
)
def test_each_emergency_is_raised_within_a_minute_of_its_limit(day, settings, reason, room, hour):
    emergency, hours = first_emergency(looks(*WEEK, day), settings)
    assert (emergency.reason, emergency.room) == (reason, room)
    assert hours == pytest.approx(7 * 24 + hour, abs=1 / 60)


def test_it_counts_from_the_start_if_nobody_is_seen_and_a_motion_sensor_is_a_sign_of_life():
    empty = [view._replace(people={}, moved=frozenset()) for view in looks(ORDINARY_DAY)]
    assert first_emergency(empty)[1] == pytest.approx(4, abs=1 / 60)
    signs = (view._replace(has_sign=view.local.minute % 180 == 0) for view in empty)
    assert first_emergency(signs) is None


@pytest.mark.parametrize(
    ("day", "dark", "hour"),
    [(IN_THE_CHAIR, ("15:00", "16:00"), 19), (IN_THE_BATHROOM, ("07:40", "08:40"), 9 + 20 / 60)],
)
def test_blind_time_is_named_and_not_counted(day, dark, hour):
    emergency, hours = first_emergency(looks(day, dark=dark))
    assert (hours, emergency.blind_s) == (pytest.approx(hour, abs=1 / 60), HOUR)
    assert emergency.blind_room == emergency.room


def test_someone_who_got_up_and_left_in_the_dark_is_not_reported():
    gone_out = stuck("07:30", "bedroom", "gone", None, None)
    settings = InactivitySettings(up_by="10:00")
    assert first_emergency(looks(gone_out, dark=("06:00", "09:00")), settings) is None


@pytest.mark.parametrize(("day", "at", "hour"), [(IN_THE_CHAIR, 17, 18), (IN_BED, 9, 10)])
def test_a_restart_loses_at_most_five_minutes(day, at, hour):
    hours = first_emergency(looks(day), restart_at=at * HOUR + 270)[1]
    assert hour - 1 / 60 <= hours <= hour + 5 / 60


def test_a_morning_that_upright_missed_raises_nothing_at_bedtime():
    views = [x for x in looks(ORDINARY_DAY) if not 7 * 60 <= x.local.minute < 23 * 60]
    assert first_emergency(views, restart_at=7 * HOUR) is None


def test_someone_in_a_wheelchair_counts_as_up():
    seated = stuck("07:30", "living", "seated", None, 300)
    assert first_emergency(looks(seated), InactivitySettings(up_by="10:00")) is None


def test_someone_out_of_sight_may_be_in_the_room_that_is_dark():
    views = looks({"00:00": ("living", "hidden", None, None)})
    assert first_emergency(view._replace(blind=("bedroom",)) for view in views) is None
