"""Tests the report of how long Upright was not watching."""

import time

import pytest

from upright.daemon import run_log
from upright.daemon.run_log import RunLog


@pytest.fixture
def board(monkeypatch):
    """The clocks of a board, which a test may set."""
    clocks = {"boot": "a", "uptime": 1000.0, "wall": 1.8e9}
    monkeypatch.setattr(run_log, "boot_id", lambda: clocks["boot"])
    monkeypatch.setattr(run_log, "uptime_s", lambda: clocks["uptime"])
    monkeypatch.setattr(time, "time", lambda: clocks["wall"])
    return clocks


def run(folder, clean):
    """Start and end one run, and return what it reported."""
    log = RunLog(folder)
    report = log.update()
    log.close(30) if clean else log._join(30)
    return report and (report[0].details, report[1])


@pytest.mark.parametrize(("clean", "gap_s", "is_told"), [(True, 3, False), (False, 600, True)])
def test_the_gap_within_one_boot_ignores_the_wall_clock(tmp_path, board, clean, gap_s, is_told):
    assert run(tmp_path, clean) is None
    board.update(uptime=1000 + gap_s, wall=0)
    assert run(tmp_path, True) == ({"not_watching_s": gap_s, "clean": clean}, is_told)


@pytest.mark.parametrize(("later_s", "gap_s"), [(7230, 7200), (-9e6, None)])
def test_after_a_power_cut_it_waits_for_the_clock_to_be_set(tmp_path, board, later_s, gap_s):
    run(tmp_path, False)
    board.update(boot="b", uptime=20)
    log = RunLog(tmp_path)
    assert log.update() is None
    board.update(uptime=50, wall=1.8e9 + later_s)
    finding, is_told = log.update()
    assert (finding.details, is_told) == ({"not_watching_s": gap_s, "clean": False}, True)


def test_repeated_crashes_are_told_once_an_hour(tmp_path, board):
    told = []
    for n in range(500):
        board.update(uptime=1000 + 10 * n, wall=1.8e9 + 10 * n)
        told += [n] * (run(tmp_path, False) or (0, False))[1]
    assert told == [3, 363]


@pytest.mark.parametrize("text", ["", "[]", '{"version": 1}', '{"version": 2}'])
def test_a_damaged_record_is_a_first_start(tmp_path, text):
    (tmp_path / "last-run.json").write_text(text)
    assert run(tmp_path, True) is None
