"""Tests the daemon end to end: from a video to MQTT messages, and commands coming back."""

import json
import subprocess

import pytest

from tests.support.daemon import upright
from tests.support.needs import program, until


@pytest.mark.parametrize(("name", "falls"), [("coffee-room-02", 1), ("home-41", 0)])
def test_mosquitto_sub_prints_one_fall_for_a_real_fall_and_none_otherwise(
    recordings, pose_model, mosquitto, listen, name, falls, tmp_path
):
    port, printed = mosquitto().port, tmp_path / "printed"
    listen(port).client.publish("upright/den/ready", "yes", 1, retain=True)
    with printed.open("w") as file:
        command = [
            program("mosquitto_sub"),
            "-h",
            "127.0.0.1",
            "-p",
            str(port),
            "-t",
            "upright/#",
            "-v",
        ]
        subscriber = subprocess.Popen(command, stdout=file)
    try:
        until(lambda: "ready" in printed.read_text())
        video = recordings / f"le2i/{name}.mp4"
        done = upright(
            "run", "--source", video, "--broker", f"mqtt://127.0.0.1:{port}", "--room", "den"
        )
        until(lambda: "availability offline" in printed.read_text())
    finally:
        subscriber.kill()
        subscriber.wait()
    lines = [line.split(" ", 1) for line in printed.read_text().splitlines()]
    types = [
        json.loads(payload)["type"] for topic, payload in lines if topic == "upright/den/event"
    ]
    assert (done.returncode, types.count("fall")) == (0, falls)


def test_the_topics_of_a_fall(broker, listen, start, fall_video):
    listener = listen(broker)
    daemon = start(broker, fall_video)
    assert daemon.wait() == 0
    until(lambda: listener.texts("availability") == ["online", "offline"])
    assert [e["type"] for e in listener.objects("event")] == ["fall_suspected", "fall"]
    assert [*dict.fromkeys(s["alarm"] for s in listener.objects("state"))] == [
        "ok",
        "suspected",
        "fallen",
    ]
    assert {m.qos for m in listener.messages} == {1}
    assert daemon.log.count("silhouette detector runs alone") == 1
    stored = {path.suffix for path in daemon.state.rglob("*") if path.is_file()}
    assert stored == {".sqlite3", ".json"}

    late = listen(broker)
    until(lambda: len(late.messages) >= 6)
    leaves = sorted(m.topic.rsplit("/")[-1] for m in late.messages)
    assert leaves == ["availability", "config", "day", "health", "people", "state"]
    assert late.latest("state")["id"] == listener.events("fall")[0]["id"]
    assert late.latest("health")["camera"]["ok"] and late.latest("health")["load"]["memory_mb"] > 0


def test_an_alarm_repeats_escalates_and_is_acknowledged(broker, listen, start):
    listener = listen(broker)
    daemon = start(broker, config="[alarm]\nrepeat_s = 1\nescalate_s = 2.5").wait_for_log(
        "Connected"
    )
    daemon.send_control("fall")
    until(
        lambda: (
            listener.latest("state").get("escalated") and listener.latest("event").get("escalated")
        )
    )
    assert len({(e["id"], e["time"]) for e in listener.events("fall")}) == 1
    listener.command(" Acknowledge\n")
    (answer,) = until(lambda: listener.events("acknowledged"))
    assert answer["alarm_id"] == listener.events("fall")[0]["id"]
    until(lambda: listener.latest("state")["alarm"] == "acknowledged")
    listener.command("reset")
    until(lambda: listener.latest("state")["alarm"] == "ok")


def test_bad_and_retained_commands_are_ignored_and_a_test_is_marked(broker, listen, start):
    listener = listen(broker)
    listener.command("test", retain=True)
    daemon = start(broker).wait_for_log("Ignored a retained command")
    for payload in (b"\xff\xfe", b"", b"test" + b" " * 500_000, b'{"test": 1}', b"tests"):
        listener.command(payload)
    listener.command("test")
    until(lambda: listener.events("fall"))
    daemon.process.terminate()
    assert daemon.wait() == 0
    until(lambda: listener.texts("availability")[-1] == "offline")
    assert [e["test"] for e in listener.objects("event")] == [True]
    assert {state["alarm"] for state in listener.objects("state")} == {"ok"}


def test_a_birth_message_and_a_new_broker_both_get_everything_again(mosquitto, listen, start):
    server = mosquitto()
    listener = listen(server.port)
    start(server.port, config="room = 'Gran/#+ é'")
    leaves = ("config", "availability", "state", "health")
    until(lambda: all(listener.texts(leaf) for leaf in leaves))
    assert "upright/Gran%2F%23%2B é/state" in [message.topic for message in listener.messages]
    listener.messages.clear()
    listener.client.publish("homeassistant/status", "online")
    until(lambda: all(listener.texts(leaf) for leaf in leaves))
    server.stop()
    server.start()
    fresh = listen(server.port)
    until(lambda: all(fresh.texts(leaf) for leaf in leaves))


def test_a_trial_on_a_video_leaves_no_alarm_for_the_next(broker, listen, fall_video, walk_video):
    listener = listen(broker)
    for video in (fall_video, walk_video):
        assert upright("run", "--source", video, "--broker", f"127.0.0.1:{broker}").returncode == 0
    until(lambda: listener.texts("availability").count("offline") == 2)
    assert (len(listener.events("fall")), listener.latest("state")["alarm"]) == (1, "ok")


def test_two_daemons_cannot_share_a_journal(broker, start):
    start(broker).wait_for_log("Watching")
    assert start(broker).wait_for_log("Another Upright is using").wait() == 1


def test_the_demo_runs_end_to_end():
    done = upright("demo")
    assert done.returncode == 0
    assert done.stdout.count('"type": "fall"') == 1
    assert "upright/demo/availability online" in done.stdout
