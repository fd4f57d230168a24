"""Tests the daily record over simulated weeks: its numbers, summary, file and export."""

import sqlite3
from contextlib import closing
from datetime import date

import pytest

from tests.support.daemon import upright
from tests.support.flat import FIRST_DAY, ORDINARY_DAY, looks
from tests.support.needs import ROOT
from upright import Config, UprightError
from upright.core.day import Day
from upright.daemon.day_keeper import DayKeeper
from upright.monitors.day_recorder import HomeState
from upright.storage.days import MAX_DAYS, DayStore

RESTLESS = ORDINARY_DAY | {
    f"0{hour}:{minute}": ("bedroom", state, None, 30)
    for hour in (0, 1, 2)
    for minute, state in (("20", "upright"), ("25", "resting"))
}


def live(folder, views, state=lambda view: HomeState()):
    """Run a keeper from start to stop, and return its summaries."""
    keeper = DayKeeper(Config(), DayStore(folder))
    keeper.load()
    found = [keeper.update(view, state(view), 0) for view in views]
    keeper.close(60)
    return [one.details["message"] for one in found if one]


def test_a_day_is_recorded_across_a_restart_and_summed_up_once(tmp_path):
    views = list(looks(ORDINARY_DAY, ORDINARY_DAY))

    def state(view):
        return HomeState(is_paused=600 <= view.local.minute < 672, pulse_bpm=66.2)

    parts = views[:2000], views[2000:4000], views[4000:]
    summaries = [text for part in parts for text in live(tmp_path, part, state)]
    assert summaries == [
        "Upright watched 95 % of 2027-01-04. Movement was seen from 07:30 to 22:09. Active "
        "minutes: 125. Trips out of bed: 1. Alarms: 0. Pauses: 1. Resting pulse: 66."
    ]


@pytest.mark.parametrize("is_watching", [True, False])
def test_a_clear_change_is_pointed_out_if_the_days_were_watched(tmp_path, is_watching):
    views = looks(*[ORDINARY_DAY] * 8, RESTLESS, ORDINARY_DAY)
    *usual, last = live(tmp_path, views, lambda view: HomeState(is_watching))
    assert len(usual) == 8 and not any("usual" in text for text in usual)
    assert last.endswith("Trips out of bed: 4, and usually 1.") == is_watching


def test_two_years_are_kept_in_bounded_space(tmp_path):
    store = DayStore(tmp_path)
    store.save([Day(date.fromordinal(FIRST_DAY + n).isoformat()) for n in range(800)])
    days = store.load()
    assert (len(days), days[0].date) == (MAX_DAYS, "2027-03-14")
    assert store.path.stat().st_size < 300_000


def test_a_file_of_version_1_is_exported_and_a_newer_one_is_left_alone(tmp_path):
    store = DayStore(tmp_path)
    with closing(sqlite3.connect(store.path)) as database:
        database.executescript((ROOT / "tests/edge/storage/days_v1.sql").read_text())
        exported = upright("history", "--days", "--csv", "--state-dir", tmp_path).stdout
        assert exported.splitlines()[1] == "2026-12-24,07:30,22:09,134,1,90,1,2,68,False,95"
        database.execute("PRAGMA user_version = 2")
    before = store.path.read_bytes()
    with pytest.raises(UprightError, match="newer Upright"):
        store.save([Day("2027-01-01")])
    assert store.path.read_bytes() == before


def test_a_damaged_file_stops_nothing_and_is_explained(tmp_path):
    DayStore(tmp_path).path.write_bytes(b"rubbish" * 999)
    assert len(live(tmp_path, looks(ORDINARY_DAY, ORDINARY_DAY))) == 1
    result = upright("history", "--days", "--state-dir", tmp_path)
    assert result.returncode and "move a damaged file away" in result.stderr
