"""Tests `upright doctor` on a working set-up and on broken ones."""

from datetime import UTC, datetime

from tests.support.daemon import json_lines, upright
from tests.support.http import reply, serving
from upright.config import Config, MqttSettings
from upright.demo.broker import free_port
from upright.doctor import checks


def doctor(*flags):
    """Run `upright doctor`, and return its exit status and each check's status and message."""
    done = upright("doctor", "--json", *flags)
    return done.returncode, {
        r["check"]: (r["status"], r["message"]) for r in json_lines(done.stdout)
    }


def test_a_working_set_up_passes(broker, fall_video):
    status, results = doctor("--source", fall_video, "--broker", f"127.0.0.1:{broker}")
    assert list(results) == ["config", "model", "camera", "frame rate", "broker", "clock", "disk"]
    assert status == 0
    assert [results[check][0] for check in ("camera", "broker", "disk")] == ["ok"] * 3
    assert "upright models fetch" in results["model"][1]


def test_each_failure_says_how_to_fix_it(tmp_path):
    (tmp_path / "file").touch()
    flags = ["--source", "/dev/no-such-camera", "--broker", f"127.0.0.1:{free_port()}"]
    status, results = doctor(*flags, "--state-dir", tmp_path / "file")
    assert status == 1
    for check, remedy in {"camera": "plug", "broker": "is running", "disk": "state_dir"}.items():
        assert (results[check][0], remedy in results[check][1]) == ("FAIL", True)
    assert doctor("--config", tmp_path / "none.toml")[1]["config"][0] == "FAIL"
    assert checks.check_clock(datetime(1970, 1, 1, tzinfo=UTC)).status == "FAIL"


def test_a_broker_that_silently_drops_our_topics_is_detected(mosquitto, tmp_path):
    (tmp_path / "acl").write_text("topic readwrite other/#\n")
    port = mosquitto(f"acl_file {tmp_path}/acl").port
    result = checks.check_broker(Config(room="den", mqtt=MqttSettings(f"127.0.0.1:{port}")))
    assert (result.status, "upright/den/#" in result.message) == ("FAIL", True)


def test_each_notification_service_must_take_a_test_message(tmp_path):
    asked, config = [], tmp_path / "upright.toml"
    with serving(lambda request: asked.append(request.path) or reply(request, 200)) as port:
        urls = [f"json://127.0.0.1:{port}/hush", f"json://127.0.0.1:{free_port()}/hush"]
        config.write_text(f"notify.urls = {urls}")
        assert "notify" not in doctor("--config", config, "--no-notify")[1]
        done = upright("doctor", "--json", "--config", config)
    statuses = [one["status"] for one in json_lines(done.stdout) if one["check"] == "notify"]
    assert (statuses, asked, "hush" in done.stdout + done.stderr) == (
        ["ok", "FAIL"],
        ["/hush"],
        False,
    )
