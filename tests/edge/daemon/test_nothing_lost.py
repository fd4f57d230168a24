"""Tests that no alarm is lost to broker restarts, cut links, kills, bad disks or clock jumps."""

import random
import resource
import time
from contextlib import closing
from pathlib import Path

import pytest

from tests.support.broker import TcpRelay
from tests.support.needs import need, until
from upright.storage.journal import Journal


def persistent(mosquitto, folder):
    """Start a mosquitto that keeps its sessions across restarts."""
    return mosquitto("persistence true", f"persistence_location {folder}/")


def test_200_alarms_through_broker_restarts_cut_connections_and_kills(
    mosquitto, listen, start, tmp_path, cleanup
):
    rng = random.Random(7)
    server = persistent(mosquitto, tmp_path)
    listener = listen(server.port, name="carer")
    relay = cleanup.enter_context(closing(TcpRelay(server.port)))
    daemon = start(relay.port)
    raised, failures = [], []
    serial = 0
    broker_up = True
    while len(raised) < 200:
        serial += 1
        daemon.wait_for_log("Watching").send_control(f"fall #{serial}#")
        failure = rng.choices([None, "kill", "cut", "broker", "silence"], [72, 7, 10, 10, 1])[0]
        failures.append(failure)
        if failure == "kill":  # often in the middle of the write; then the alarm was never raised
            time.sleep(rng.uniform(0, 0.01))
            daemon.kill()
            if f"#{serial}#" in daemon.log:
                raised.append(serial)
            daemon = start(relay.port)
            continue
        if failure == "cut":
            relay.cut()
        elif failure == "silence":
            relay.go_silent()
        elif failure == "broker":
            if broker_up:
                server.stop()
            else:
                server.start()
            broker_up = not broker_up
        daemon.wait_for_log(f"#{serial}#")
        raised.append(serial)
        time.sleep(rng.uniform(0, 0.25))
    if not broker_up:
        server.start()

    def copies():
        return [(int(e["message"].strip("#")), e["id"], e["time"]) for e in listener.events("fall")]

    until(lambda: {n for n, *_ in copies()} >= set(raised))
    distinct = list(dict.fromkeys(copies()))
    stored = [
        (int(e.details["message"].strip("#")), e.id, e.time)
        for e in Journal(daemon.state).history()
        if e.type == "fall"
    ]
    assert distinct == stored == sorted(stored)
    assert min(failures.count(kind) for kind in ("kill", "cut", "broker")) >= 10


def test_at_the_end_of_a_file_the_daemon_waits_for_the_broker(
    mosquitto, listen, start, fall_video, tmp_path
):
    server = persistent(mosquitto, tmp_path)
    listener = listen(server.port, name="carer")
    server.stop()
    daemon = start(server.port, fall_video).wait_for_log("fall: Fall").wait_for_log("has ended")
    assert daemon.process.poll() is None
    server.start()
    assert daemon.wait() == 0
    stored = [one.to_dict() for one in Journal(daemon.state).history() if one.type == "fall"]
    assert until(lambda: listener.events("fall")) == stored


def test_a_connection_that_dies_silently_is_replaced(broker, listen, start, cleanup):
    listener, relay = listen(broker), cleanup.enter_context(closing(TcpRelay(broker)))
    daemon = start(relay.port)
    until(lambda: listener.texts("health"))
    relay.go_silent()
    daemon.send_control("fall")
    until(lambda: listener.events("fall"))
    daemon.wait_for_log("it does not answer")


def test_a_kill_leaves_the_last_will_and_the_alarm_comes_back(broker, listen, start):
    listener = listen(broker)
    daemon = start(broker).wait_for_log("Connected")
    daemon.send_control("fall")
    (fall,) = until(lambda: listener.events("fall"))
    daemon.kill()
    until(lambda: listener.texts("availability")[-1] == "offline")
    listener.messages.clear()
    start(broker, config="alarm.repeat_s = 1")
    until(lambda: any(e.get("repeat") and e["id"] == fall["id"] for e in listener.events("fall")))
    assert {(s["alarm"], s["id"]) for s in listener.objects("state")} == {("fallen", fall["id"])}


@pytest.mark.parametrize("disk", ["full", "unwritable", "corrupt"])
def test_a_bad_disk_is_reported_and_stops_no_alarm(broker, listen, start, tmp_path, disk):
    options = {"state": tmp_path}
    if disk == "full":
        options["preexec_fn"] = lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))
    elif disk == "unwritable":  # a file is in the way, which stops root too
        (tmp_path / "file").touch()
        options["state"] = tmp_path / "file/state"
    else:
        Journal(tmp_path).path.write_bytes(b"\xff" * 9000)
    listener = listen(broker)
    start(broker, **options).send_control("fall")
    until(lambda: listener.events("fall") and listener.events("fault") and listener.texts("health"))
    problem = "corrupt" if disk == "corrupt" else "unwritable"
    assert [(e["sensor"], e["problem"]) for e in listener.events("fault")] == [("journal", problem)]
    assert listener.latest("health")["journal"]["problem"] == problem


def test_a_jump_of_the_wall_clock_changes_no_timer(broker, listen, start, tmp_path):
    library = next(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"), None)
    need(library, "libfaketime")
    offset = tmp_path / "offset"
    offset.write_text("+0")
    env = {"LD_PRELOAD": str(library), "FAKETIME_TIMESTAMP_FILE": str(offset)}
    env |= {"FAKETIME_NO_CACHE": "1", "FAKETIME_DONT_FAKE_MONOTONIC": "1"}
    listener = listen(broker)
    daemon = start(broker, config="alarm.repeat_s = 1", env=env).wait_for_log("Connected")
    daemon.send_control("fall")
    year = int(until(lambda: listener.events("fall"))[0]["time"][:4])
    for jump in (5, -5):
        (tmp_path / "next").write_text(f"{jump:+}y")
        (tmp_path / "next").replace(offset)
        listener.messages.clear()
        listener.command("test")
        until(lambda: len(listener.events("fall")) >= 3)
        (test,) = (e for e in listener.events("fall") if e.get("test"))
        assert abs(int(test["time"][:4]) - year - jump) <= 1
        assert not any(e.get("escalated") for e in listener.events("fall"))
        assert not listener.events("fault")
