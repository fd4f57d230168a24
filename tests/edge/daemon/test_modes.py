"""Tests pausing and being away: in simulated time, and in a running daemon."""

import time
from datetime import UTC, datetime

import pytest

from tests.support.needs import until
from upright.alarm.commands import parse_command
from upright.config import Config, WeeklyPause
from upright.core.events import Finding
from upright.daemon.alarm_controller import AlarmController
from upright.monitors.away_monitor import AwayMonitor
from upright.storage import outbox
from upright.storage.journal import Journal

MONDAY_NOON = datetime(2027, 3, 22, 12, tzinfo=UTC).timestamp()  # summer time starts that week


class Room:
    """One room's controller in London, with clocks that a test moves on."""

    def __init__(self, folder, monkeypatch):
        self.folder, self.now, self.wall, self.events = folder, 0, MONDAY_NOON, []
        monkeypatch.setattr(outbox, "COMMIT_WAIT_S", 30)
        monkeypatch.setattr(time, "time", lambda: self.wall)

    def start(self, *pauses):
        queues = outbox.Outbox(Journal(self.folder), "room", [])
        self.controller = AlarmController(Config(pauses=pauses), {"camera": "0"}, queues)
        self.controller.on_event = lambda event: self.events.append((self.now // 60, event))
        self.controller.flush(self.now)
        return self

    def send(self, text):
        self.controller.run_command(parse_command(text, "Anna"), 0, self.now)
        return self.live(1)

    def report(self, *kinds):
        for kind in kinds:
            self.controller.on_finding("camera", Finding(kind, 0), self.now)
        return self.live(1)

    def live(self, minutes):
        for _ in range(minutes):
            self.controller.run_timers(0, self.now)
            self.controller.flush(self.now)
            self.now, self.wall = self.now + 60, self.wall + 60
        return self

    @property
    def history(self):
        return [(minute, event.details.get("mode", event.type)) for minute, event in self.events]


@pytest.fixture
def room(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "GMT0BST,M3.5.0/1,M10.5.0")
        time.tzset()
        yield Room(tmp_path, patch)
    time.tzset()


def test_exercises_in_a_pause_raise_nothing_and_the_pause_expires(room):
    room.start().send("pause 30").report("fall_suspected", "fall").report("recovered").live(60)
    assert room.report("fall").history == [(0, "paused"), (30, "watching"), (63, "fall")]


@pytest.mark.parametrize("restarts", [False, True])
def test_someone_who_is_down_when_the_pause_ends_is_reported(room, restarts):
    room.start().send("pause 30").report("fall")
    if restarts:
        assert room.start().controller.is_watching_for_recovery("camera")
    assert room.live(30).history == [(0, "paused"), (30, "watching"), (30, "fall")]


def test_a_pause_closes_no_alarm_and_blocks_no_call_for_help(room):
    state = room.start().report("fall").send("pause 30").controller.state
    assert (state["alarm"], state["mode"]) == ("fallen", "paused")
    assert room.report("recovered").send("acknowledge").controller.state["alarm"] == "ok"
    assert room.send("help").controller.state["kind"] == "help"


@pytest.mark.parametrize("jump_s", [-3e8, 3e8])
def test_a_jump_of_the_clock_changes_no_pause_and_ends_it_at_a_restart(room, jump_s):
    room.start().send("pause 30")
    room.wall += jump_s
    assert room.live(30).history == [(0, "paused"), (30, "watching")]
    room.send("pause 30")
    room.wall += jump_s
    assert room.start().live(1).history[-1] == (32, "watching")


def test_a_weekly_pause_follows_summer_time_and_can_be_resumed_for_one_week(room):
    weekly = WeeklyPause("10:00-10:45", ("tue",)), WeeklyPause("9:00-17:00", rooms=("hall",))
    room.start(*weekly).live(22 * 60 + 10).send("resume").start(*weekly).live(8 * 24 * 60)
    tuesday, next_one = 22 * 60, 22 * 60 + 7 * 24 * 60 - 60
    assert room.history == [
        (tuesday, "paused"),
        (tuesday + 10, "watching"),
        (next_one, "paused"),
        (next_one + 45, "watching"),
    ]


def test_away_outlasts_a_restart_and_a_pause_and_keeps_the_fall_alarm(room):
    room.start().send("away").start().send("pause 5").live(9).report("fall")
    assert room.history == [(0, "away"), (1, "paused"), (6, "away"), (11, "fall")]


def test_an_absence_gives_one_notice_and_none_for_whoever_is_leaving():
    monitor, seen = AwayMonitor(), [["den"], [], ["hall"], [], ["den"]]
    assert [monitor.update(True, rooms) for rooms in seen] == [None, None, "hall", None, None]
    assert [monitor.update(away, x) for away, x in ((False, []), (True, []), (True, ["den"]))][
        -1
    ] == "den"


def test_modes_over_mqtt_for_one_room_and_for_the_home(broker, listen, start):
    listener = listen(broker)
    daemon = start(broker, config="[[rooms]]\nname = 'hall'\ncamera.source = 'picamera'")

    def modes_are(*expected):
        rooms = ("den", "hall")
        return until(
            lambda: tuple(listener.latest(f"{x}/state").get("mode") for x in rooms) == expected
        )

    modes_are("watching", "watching")
    listener.command("pause 721")
    daemon.wait_for_log("from 1 to 720")
    for text, expected in {
        "pause 5": ("paused", "watching"),
        "away": ("paused", "away"),
        "pause 9 all": ("paused", "paused"),
        "resume all": ("away", "away"),
        "home": ("watching", "watching"),
    }.items():
        listener.command(text)
        assert modes_are(*expected)
