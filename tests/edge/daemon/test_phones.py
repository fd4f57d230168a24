"""Tests the whole way to a phone and back, with a real ntfy server."""

import subprocess

from tests.support.daemon import json_lines, upright
from tests.support.http import reply, serving
from tests.support.needs import program, until
from tests.support.ntfy import NtfyServer, press
from upright.demo.broker import free_port
from upright.storage.journal import Journal


def contacts(ntfy, *names):
    return "".join(f"[[contacts]]\nname = '{name}'\nurl = '{ntfy.url(name)}'\n" for name in names)


def test_from_a_recorded_fall_down_the_list_to_a_pressed_button(
    recordings, pose_model, ntfy, broker, listen, start
):
    config = f"alarm.escalate_s = 2\nweb.listen = '127.0.0.1:{free_port()}'\n"
    config += "[home]\nperson = 'Zoë'\naddress = '1 Elm Row'\nnote = 'Key; under \"the\" mat'\n"
    listener = listen(broker)
    video = recordings / "le2i/coffee-room-01.mp4"
    daemon = start(broker, video, config + contacts(ntfy, "Anna", "Ben"))
    first = ntfy.wait_for("Anna", "Zoë: Fall (den)")
    assert first["priority"] == 5
    assert first["message"].endswith('Zoë is still down.\nAddress: 1 Elm Row\nKey; under "the" mat')
    urgent = ntfy.wait_for("Ben", "URGENT")
    assert ntfy.messages("Ben")[0] == urgent
    press(urgent, "I'm on my way")
    assert until(lambda: listener.events("acknowledged"))[0]["by"] == "Ben"
    assert [ntfy.wait_for(name, "acknowledged by Ben")["priority"] for name in ("Anna", "Ben")] == [
        2,
        2,
    ]
    until(lambda: listener.latest("state")["by"] == "Ben")
    press(first, "False alarm")
    (ended,) = until(lambda: listener.events("ended"))
    assert (ended["by"], ended["down"]) == ("Anna", True)
    assert "Nobody has been seen to get up" in ntfy.wait_for("Ben", "ended by Anna")["message"]
    history = upright("history", "--state-dir", daemon.state).stdout
    assert "Alarm acknowledged by Ben" in history
    tokens = {one["actions"][0]["body"].split()[1] for one in (first, urgent)}
    public = daemon.log + history + str([one.payload for one in listener.messages])
    assert len(tokens) == 2 and not any(token in public for token in tokens)


def answers(daemon):
    return [
        one.details["by"] for one in Journal(daemon.state).history() if one.type == "acknowledged"
    ]


def test_an_answer_waits_for_an_offline_board_and_is_no_use_for_a_later_alarm(ntfy, start):
    config = "alarm.remind_s = 10\n" + contacts(ntfy, "Anna")
    daemon = start(None, config=config).wait_for_log("Watching")
    daemon.send_control("fall")
    first = ntfy.wait_for("Anna", "Fall")
    daemon.kill()
    press(first, "I'm on my way")
    daemon = start(None, config=config)
    until(lambda: answers(daemon) == ["Anna"])
    reminder = ntfy.wait_for("Anna", "Still on the floor")
    assert (reminder["priority"], answers(daemon)) == (5, ["Anna"])
    press(reminder, "I'm on my way")
    until(lambda: answers(daemon) == ["Anna"] * 2)

    daemon.send_control("recovered")
    daemon.send_control("fall #2#")
    later = until(lambda: [one for one in ntfy.messages("Anna") if "#2#" in one["message"]])[0]
    press(first, "False alarm")
    press(later, "I'm on my way")
    until(lambda: len(answers(daemon)) == 3)
    assert Journal(daemon.state).history()[-1].type == "acknowledged"


def test_a_test_reports_who_answered(ntfy, broker, listen, start):
    listener = listen(broker)
    start(broker, config=contacts(ntfy, "Anna", "Ben")).wait_for_log("Connected")
    listener.command("test")
    for name in ("Anna", "Ben"):
        press(ntfy.wait_for(name, "Test"), "I got this test")
    assert "Answered: Anna, Ben." in ntfy.wait_for("Anna", "Result")["message"]
    assert listener.latest("state")["alarm"] == "ok"


def test_the_heartbeat_stops_while_blind_and_ntfy_tells_of_a_dead_board(ntfy, start):
    beats = []
    with serving(lambda request: beats.append(request.path) or reply(request, 200)) as port:
        config = f"[notify]\nheartbeat_url = 'http://127.0.0.1:{port}/hush'\nheartbeat_s = 10\n"
        daemon = start(None, config=config + "offline_after_s = 20\n" + contacts(ntfy, "Anna"))
        until(lambda: beats)
        daemon.send_control("unplugged")
        ntfy.wait_for("Anna", "problem")  # by which time three beats would have been due
        assert len(beats) <= 2
        assert [one["title"] for one in ntfy.messages("Anna")] == ["Fall alarm problem (den)"]
        assert len(ntfy.messages("Anna", "&scheduled=1")) == 2
    daemon.kill()
    ntfy.wait_for("Anna", "offline")


def test_on_a_server_with_passwords_the_doctor_checks_the_buttons(tmp_path):
    users, config = tmp_path / "users.db", tmp_path / "upright.toml"

    def manage(*words):
        env = {"NTFY_AUTH_FILE": str(users), "NTFY_PASSWORD": "hush"}
        subprocess.run([program("ntfy"), *words], env=env, check=True, capture_output=True)

    def status():
        done = upright("doctor", "--json", "--config", config)
        assert "hush" not in done.stdout + done.stderr
        return [one["status"] for one in json_lines(done.stdout) if one["check"] == "notify"]

    with NtfyServer("--auth-file", users, "--auth-default-access", "deny-all") as server:
        url = server.url("anna").replace("://", "://upright:hush@")
        config.write_text(f"[[contacts]]\nname = 'Anna'\nurl = '{url}'")
        assert status() == ["FAIL"]
        manage("user", "add", "upright")
        manage("access", "upright", "anna*", "read-write")
        assert status() == ["warn"]
        manage("access", "everyone", "anna-answers", "write")
        assert status() == ["ok"]


def test_a_wrong_contact_stops_the_start_and_says_why(start):
    for keys, words in {
        "url = 'nosuch://hush'": "contact 'Anna' is not a URL",
        "url = 'ntfy://127.0.0.1:1/hush!?mode=private'": "contact 'Anna' is not a URL",
        "url = 'ntfy://127.0.0.1:1/hush'\nrooms = ['dem']": "The rooms are 'den'",
        "url = 'ntfy://127.0.0.1:1/hush'\nhours = '10pm-7am'": "24-hour clock",
        "url = 'ntfy://127.0.0.1:1/hush'\ngets = ['faults']": "Nobody would hear",
    }.items():
        daemon = start(None, config=f"[[contacts]]\nname = 'Anna'\n{keys}").wait_for_log(words)
        assert (daemon.wait(), "hush" in daemon.log, "Traceback" in daemon.log) == (1, False, False)
