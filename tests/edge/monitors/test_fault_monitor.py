"""Tests when a problem is published, when phones are told of it, and when they are told again."""

import pytest

from upright.monitors.fault_monitor import DAY_S, HOUR_S, FaultMonitor


def lived(problem_at, seconds, step=1, monitor=None, start=0):
    """Return the times and types of what is published, and of what phones are told."""
    monitor, published, told = monitor or FaultMonitor(), [], []
    for now in range(start, round(seconds), step):
        for report in monitor.update({"camera": problem_at(now)}, now, now):
            published += [(now, report.finding.type)] * report.is_published
            told += [(now, report.finding.type)] * report.is_told
    return published, told


def times(reports, kind="fault"):
    return [now for now, one in reports if one == kind]


def test_a_flapping_camera_is_reported_without_flooding():
    published, told = lived(lambda now: None if now % 20 else "stalled", 620, 10)
    assert times(published) == [0, 20, 40, 600]
    assert [kind for _, kind in told] == ["fault"]


def test_brief_outages_reach_no_phone_and_a_fourth_that_lasts_reaches_everyone():
    def problem(now):
        return "stalled" if (now < 90 and now % 30 < 5) or 90 <= now < 200 else None

    published, told = lived(problem, 300)
    assert times(published) == [0, 30, 60, 120]
    assert times(published, "fault_cleared") == [5, 35, 65, 200]
    assert told == [(113, "fault"), (210, "fault_cleared")]


def test_a_lasting_fault_is_repeated_hourly_and_then_daily():
    published, told = lived(lambda _: "covered", 3 * DAY_S, 30)
    assert [(now - 30) / HOUR_S for now in times(told)] == [0, 1, 2, 3, 27, 51]
    assert times(published)[1:] == times(told)[1:]


def test_a_fault_that_keeps_coming_back_becomes_one_long_fault():
    _, told = lived(lambda now: "stalled" if now % 300 < 60 else None, DAY_S, 5)
    assert len(told) < 12
    assert told[-1][1] == "fault"


def test_a_second_problem_is_told_too():
    _, told = lived(lambda now: "moved" if now < 100 else "disconnected", 200)
    assert told == [(30, "fault"), (130, "fault")]


def dark_at_night(now):
    return "dark" if now % DAY_S < 9 * HOUR_S else None


def test_a_room_that_is_dark_every_night_is_told_once_even_across_a_restart():
    first, second = FaultMonitor(), FaultMonitor()
    published, told = lived(dark_at_night, 30 * DAY_S, 60, first)
    assert ([kind for _, kind in told], len(times(published))) == (["fault", "fault_cleared"], 30)
    second.restore(first.dump(), 0, 0)
    assert lived(dark_at_night, 3 * DAY_S, 60, second)[1] == []


def test_darkness_that_outlasts_any_night_is_told_again():
    _, told = lived(lambda now: "dark" if now > 2 * DAY_S else dark_at_night(now), 4 * DAY_S, 60)
    assert [round(now / HOUR_S) for now in times(told)] == [0, 66, 90]


@pytest.mark.parametrize(
    ("problem", "expected"), [(None, [(45, "fault_cleared")]), ("stalled", [(30, "fault")])]
)
def test_after_a_restart_the_end_or_the_reminder_still_comes(problem, expected):
    first, second = FaultMonitor(), FaultMonitor()
    lived(lambda _: "stalled", 60, monitor=first)
    second.restore(first.dump(), 600, 0)
    assert lived(lambda now: problem if now > 8 else None, 700, monitor=second)[1] == expected


@pytest.mark.parametrize("read_at", [25, 40])
def test_a_record_that_is_read_late_neither_delays_nor_doubles_a_fault(read_at):
    stale = {"published": "stalled", "told": ["stalled"], "reminders": 0, "goes_dark": False}
    monitor, told_at = FaultMonitor(), []
    for now in range(120):
        if now == read_at:
            monitor.restore({"camera": stale}, 500, now)
        told_at += [now for x in monitor.update({"camera": "stalled"}, 0, now) if x.is_told]
    assert told_at == [30]
