"""Tests that the outbox and the journal keep events through restarts, corruption and locks."""

import sqlite3
import threading
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tests.support.scenes import event
from upright.alarm.state import Alarm
from upright.config import AlarmSettings
from upright.outputs import wording
from upright.storage import journal as journal_module
from upright.storage import outbox as outbox_module
from upright.storage.journal import Journal, PendingDelivery
from upright.storage.outbox import SAVE_RETRY_S, STALLED_S, Outbox
from upright.storage.records import RoomRecord


@pytest.fixture(autouse=True)
def patient(monkeypatch):
    """Wait for every write, however busy the machine is."""
    monkeypatch.setattr(outbox_module, "COMMIT_WAIT_S", 30)


def opened(folder, channels=("mqtt",)):
    """Return an outbox that has loaded the journal in `folder`."""
    outbox = Outbox(Journal(folder), "den", channels)
    outbox.post([], [], RoomRecord(), 0)
    return outbox


def post(outbox, *events, now=0):
    outbox.post(events, [PendingDelivery("mqtt", e) for e in events], RoomRecord(), now)
    return list(events)


def drain(outbox, channel="mqtt"):
    """Deliver everything that waits for a channel, and return the events in order."""
    sent = []
    while delivery := outbox.peek(channel):
        sent.append(delivery.event)
        outbox.mark_delivered(delivery)
    return sent


def sql(folder, script):
    with closing(sqlite3.connect(Journal(folder).path)) as db:
        db.executescript(script)


def test_undelivered_events_outlive_the_process_in_order_and_delivered_ones_do_not(tmp_path):
    outbox = opened(tmp_path)
    events = post(outbox, event(), event("recovered"), event())
    outbox.mark_delivered(outbox.peek("mqtt"))
    post(outbox)
    assert drain(opened(tmp_path)) == events[1:]
    assert Journal(tmp_path).history() == events


def test_an_event_is_stored_before_any_channel_can_see_it(tmp_path, monkeypatch):
    outbox, save, visible = opened(tmp_path), Journal.save, []
    monkeypatch.setattr(Journal, "save", lambda *a: (save(*a), visible.append(outbox.peek("mqtt"))))
    post(outbox, event())
    assert visible == [None]


def test_a_quiet_day_writes_nothing(tmp_path):
    outbox = opened(tmp_path)
    before = Journal(tmp_path).path.stat().st_mtime_ns, tmp_path.stat().st_mtime_ns
    for now in range(0, 86400, 10):
        post(outbox, now=now)
    assert (Journal(tmp_path).path.stat().st_mtime_ns, tmp_path.stat().st_mtime_ns) == before


def test_repeats_do_not_pile_up_behind_a_dead_broker(tmp_path):
    outbox = opened(tmp_path)
    (fall,) = post(outbox, event())
    for n in range(1, 50):
        again = replace(fall, details={"repeat": n, "escalated": n > 4})
        outbox.post([], [PendingDelivery("mqtt", again)], RoomRecord(), n)
    assert [e.details.get("repeat") for e in drain(outbox)] == [None, 5]


def test_journal_and_outbox_are_bounded_and_other_events_never_push_out_a_fall(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(journal_module, "MAX_EVENTS", 10)
    monkeypatch.setattr(outbox_module, "MAX_DELIVERIES", 10)
    outbox = opened(tmp_path)
    fall = post(outbox, event())
    others = [post(outbox, event(test=True))[0] for _ in range(30)]
    assert drain(outbox) == fall + others[-9:]
    assert Journal(tmp_path).history() == fall + others[-10:]


DAMAGE = {
    "garbage": lambda folder: Journal(folder).path.write_bytes(b"not a database" * 500),
    "cut short": lambda folder: (path := Journal(folder).path).write_bytes(
        path.read_bytes()[:9000]
    ),
    "emptied": lambda folder: Journal(folder).path.write_bytes(b""),
    "bad time": lambda folder: sql(folder, "UPDATE outbox SET json = replace(json, 'Z', 'X')"),
    "table gone": lambda folder: sql(folder, "DROP TABLE events"),
    "bad delivery": lambda folder: sql(folder, "UPDATE outbox SET json = '{'"),
    "bad alarm": lambda folder: sql(folder, "INSERT INTO alarms VALUES ('den', '{}')"),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_corrupt_journal_is_set_aside_and_what_is_readable_is_kept(tmp_path, damage):
    (old,) = post(opened(tmp_path), event())
    DAMAGE[damage](tmp_path)
    damaged = Journal(tmp_path).path.read_bytes()
    outbox = opened(tmp_path)
    fall = post(outbox, event())
    *rescued, new = drain(opened(tmp_path))
    assert (outbox.times_set_aside, outbox.error, [new]) == (1, None, fall)
    is_readable = damage in ("bad time", "table gone", "bad alarm")
    assert [one.id for one in rescued] == ([old.id] if is_readable else [])
    assert (tmp_path / "journal.sqlite3.corrupt-1").read_bytes() == damaged


def test_corruption_while_running_loses_nothing_undelivered(tmp_path):
    outbox = opened(tmp_path)
    events = post(outbox, event())
    DAMAGE["garbage"](tmp_path)
    events += post(outbox, event())
    assert drain(opened(tmp_path)) == events


def test_a_journal_that_is_locked_at_the_start_is_read_later_not_wiped(tmp_path):
    old = post(opened(tmp_path), event())
    with closing(sqlite3.connect(Journal(tmp_path).path)) as other:
        other.execute("BEGIN EXCLUSIVE")
        outbox = opened(tmp_path)
        new = post(outbox, event())
        assert (outbox.error, outbox.peek("mqtt").event) == ("database is locked", new[0])
    post(outbox, now=SAVE_RETRY_S)
    assert (outbox.error, drain(opened(tmp_path))) == (None, old + new)


def test_a_newer_journal_is_left_untouched(tmp_path):
    sql(tmp_path, "PRAGMA user_version = 99")
    before, outbox = Journal(tmp_path).path.read_bytes(), opened(tmp_path)
    assert post(outbox, event()) == drain(outbox)
    assert "newer Upright" in outbox.error
    assert Journal(tmp_path).path.read_bytes() == before


def test_a_version_1_journal_opens_whole(tmp_path):
    sql(tmp_path, Path(__file__).with_name("journal_v1.sql").read_text())
    outbox, alarm = opened(tmp_path), Alarm(AlarmSettings())
    alarm.restore(outbox.take_stored().alarm, 0)
    assert [e.type for e in Journal(tmp_path).history()] == ["fall_suspected", "fall"]
    assert drain(outbox) == [alarm.event]
    assert (alarm.state, alarm.event.details) == ("fallen", {"reason": "seen_falling"})


def test_a_stalled_disk_holds_up_no_event_and_is_reported(tmp_path, monkeypatch):
    outbox, save, released = opened(tmp_path), Journal.save, threading.Event()
    monkeypatch.setattr(outbox_module, "COMMIT_WAIT_S", 0.01)
    monkeypatch.setattr(Journal, "save", lambda *args: released.wait() and save(*args))
    events = post(outbox, event()) + post(outbox, event(), now=STALLED_S + 1)
    assert (drain(outbox), outbox.error) == (events, "the disk does not answer")
    released.set()
    for _ in range(2):
        outbox.wait_for_disk(30)
        post(outbox, now=20)
    outbox.wait_for_disk(30)
    assert (Journal(tmp_path).history(), outbox.error) == (events, None)


def test_a_bug_while_saving_is_not_taken_for_corruption(tmp_path):
    outbox = opened(tmp_path)
    first = post(outbox, event(level=np.float32(0.5)))
    outbox.post([], [], RoomRecord(notes=object()), 1)
    assert outbox.error and not list(tmp_path.glob("*corrupt*"))
    post(outbox, now=2 * SAVE_RETRY_S)
    assert (outbox.error, Journal(tmp_path).history()) == (None, first)


def test_no_flipped_bit_in_a_waiting_alarm_stops_the_start(tmp_path):
    fall, alarm = event(pulse_bpm=60, pulse_age_s=3), Alarm(AlarmSettings())
    alarm.observe(fall, 0)
    opened(tmp_path).post([fall], [PendingDelivery("mqtt", fall)], RoomRecord(alarm.dump()), 0)
    whole = {path: path.read_bytes() for path in tmp_path.iterdir()}
    journal, text = Journal(tmp_path).path, fall.to_json().encode()
    start = whole[journal].rindex(text)
    for offset in range(0, len(text), 3):
        damaged = bytearray(whole[journal])
        damaged[start + offset] ^= 1 << offset % 8
        for path, content in (whole | {journal: damaged}).items():
            path.write_bytes(content)
        outbox = opened(tmp_path)
        assert (outbox.error, outbox.take_stored().alarm) == (None, alarm.dump())
        assert all(wording.local_time(one) and wording.sentence(one) for one in drain(outbox))
