"""Tests `upright history`."""

import csv
from dataclasses import replace

from tests.support.daemon import json_lines, upright
from tests.support.scenes import event
from upright.storage.journal import Journal
from upright.storage.records import RoomRecord


def test_lists_filters_and_exports(tmp_path):
    old = replace(event("fault", problem="dark"), time="2020-01-01T12:00:00.000Z")
    fall = event(room='=cmd|"x";é\n\x1b[2J', reason="found_lying")
    Journal(tmp_path).save([old, fall], [], "den", RoomRecord())

    def history(*flags):
        return upright("history", "--state-dir", tmp_path, *flags).stdout

    assert json_lines(history("--json")) == [old.to_dict(), fall.to_dict()]
    for flags in (["--type", "fall"], ["--since", "2021-01-01"], ["--last", 1]):
        assert json_lines(history("--json", *flags)) == [fall.to_dict()]
    assert len(history().splitlines()) == 2
    assert "lying on the floor" in history() and "\x1b" not in history()

    history("-o", tmp_path / "out.csv")
    with (tmp_path / "out.csv").open(encoding="utf-8-sig", newline="") as file:
        assert [row["room"] for row in csv.DictReader(file)] == ["den", "'" + fall.room]


def test_a_missing_or_corrupt_journal_is_explained_and_left_alone(tmp_path):
    done = upright("history", "--state-dir", tmp_path)
    assert (done.returncode, list(tmp_path.iterdir())) == (1, [])
    assert "it is missing" in done.stderr and "--state-dir" in done.stderr
    Journal(tmp_path).path.write_text("rubbish" * 99)
    assert "not a database" in upright("history", "--state-dir", tmp_path).stderr
    assert Journal(tmp_path).path.read_text() == "rubbish" * 99
