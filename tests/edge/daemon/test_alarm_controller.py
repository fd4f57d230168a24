"""Tests that the alarm controller hides the picture on time, and tells of new evidence."""

import json

from tests.support.needs import ROOT
from upright.alarm.commands import Request
from upright.config import Config
from upright.core.events import Finding
from upright.daemon.alarm_controller import AlarmController
from upright.storage.journal import Journal
from upright.storage.last_run import LastRun, load_last_run
from upright.storage.outbox import Outbox


def test_the_picture_goes_off_by_itself_and_says_so(tmp_path):
    controller = AlarmController(Config(), {"camera": "0"}, Outbox(Journal(tmp_path), "room", []))
    controller.show_picture(180, 0, 0, "192.0.2.7")
    for now, shown in ((179, True), (180, False), (181, False)):
        controller.expire_picture(now, now)
        assert controller.state["picture"] is shown
    controller.flush(181, 30)
    stored = [(event.t, event.details["shown"]) for event in Journal(tmp_path).history()]
    assert stored == [(0, True), (180, False)]


def test_a_body_that_is_found_after_an_answered_alarm_is_a_new_alarm(tmp_path):
    sources = {"imu": "wrist", "camera": "0"}
    controller = AlarmController(Config(), sources, Outbox(Journal(tmp_path), "room", []))
    controller.on_finding("imu", Finding("fall", 0), 0)
    controller.run_command(Request("acknowledge", "Anna"), 20, 20)
    controller.on_finding("camera", Finding("fall", 75, 0.3, {"reason": "found_lying"}), 75)
    controller.flush(75, 30)
    *_, found = Journal(tmp_path).history()
    assert (found.type, found.witnesses, controller.alarm.state) == (
        "fall",
        ["camera", "imu"],
        "fallen",
    )


def test_the_records_of_version_1_open_whole(tmp_path):
    for name, stored in json.loads(
        (ROOT / "tests/edge/storage/records_v1.json").read_text()
    ).items():
        (tmp_path / name).write_text(json.dumps(stored))
    assert load_last_run(tmp_path) == LastRun("a", 1000.5, 1798156800, False, 1, 0)
    outbox = Outbox(Journal(tmp_path), "den", [])
    controller = AlarmController(Config(room="den"), {"camera": "0"}, outbox)
    controller.flush(0, 30)
    controller.report_problems({"camera": None}, 60, 60)
    controller.flush(60, 30)
    stored = [(one.type, one.details.get("unconfirmed")) for one in Journal(tmp_path).history()]
    assert stored == [("fall", True), ("fault_cleared", None)]
