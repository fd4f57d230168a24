"""Tests against mosquitto that a broker which passes nothing on is noticed, and told of."""

import json
import subprocess
from contextlib import closing

import pytest

from tests.support.broker import TcpRelay
from tests.support.http import reply, serving
from tests.support.needs import program, until
from upright.outputs.broker_watch import BrokerWatch


@pytest.fixture
def phone(cleanup):
    """The titles and texts that a webhook gets, and the config that sends to it."""
    got = []

    def webhook(request):
        body = json.loads(request.rfile.read(int(request.headers["Content-Length"])))
        got.append(f"{body['title']} {body['message']}")
        reply(request, 200)

    return got, f"notify.urls = ['json://127.0.0.1:{cleanup.enter_context(serving(webhook))}']"


def test_each_failure_of_the_broker_reaches_the_phone(mosquitto, start, phone, tmp_path, cleanup):
    got, config = phone
    rules = {
        "readonly": "topic read #",
        "deaf": "topic readwrite #\ntopic deny upright/+/command",
    }
    ports = {}
    for room, text in rules.items():
        (tmp_path / room).write_text(text)
        ports[room] = mosquitto(f"acl_file {tmp_path / room}").port
    stopped, relay = mosquitto(), cleanup.enter_context(closing(TcpRelay(mosquitto().port)))
    for room, port in (ports | {"down": stopped.port, "silent": relay.port}).items():
        start(
            port, config=f"room = '{room}'\n{config}", state=tmp_path / f"{room}-state"
        ).wait_for_log("Connected")
    stopped.stop()
    relay.stay_silent()
    until(lambda: len(got) >= 4, 90)
    expected = {"readonly": "drops", "deaf": "no commands", "down": "reached", "silent": "reached"}
    assert [
        sum(f"({room})" in one and words in one for one in got) for room, words in expected.items()
    ] == [1] * 4
    stopped.start()
    assert "(down)" in until(lambda: got[4:])[0] and "works again" in got[4]


def test_two_boards_with_one_name_are_told_so_and_neither_hides_the_others_alarm(
    broker, listen, start, tmp_path
):
    listener = listen(broker)
    start(broker).wait_for_log("Connected").send_control("fall")
    until(lambda: listener.latest("state").get("alarm") == "fallen")
    seen = len(listener.texts("state"))
    second = start(broker, state=tmp_path / "second")
    until(lambda: [one["problem"] for one in listener.events("fault")] == ["clash"] * 2)
    second.process.terminate()
    until(lambda: listener.texts("availability")[-2:] == ["offline", "online"])
    assert {state["alarm"] for state in listener.objects("state")[seen - 1 :]} == {"fallen"}


def test_another_boards_alarm_is_guarded_until_it_ends_and_a_stale_one_is_not():
    ok, fallen = json.dumps({"alarm": "ok"}), json.dumps({"alarm": "fallen", "board": "b"}).encode()
    watch = BrokerWatch("a")
    watch.on_connected(0)
    watch.on_state(fallen, is_retained=True, now=0)
    assert [watch.may_publish(ok, now) for now in (1, 3)] == [False, True]
    watch.on_ping("b", 3)
    assert [watch.may_publish(one, 999) for one in (ok, fallen)] == [False, True]
    watch.on_state(json.dumps({"alarm": "ok", "board": "b"}).encode(), is_retained=False, now=999)
    assert watch.may_publish(ok, 999)


def test_a_huge_retained_command_costs_no_memory_and_is_deleted(mosquitto, listen, start, tmp_path):
    port = mosquitto().port
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(200_000_000)
    publish = [program("mosquitto_pub"), "-p", str(port), "-t", "upright/den/command", "-r"]
    subprocess.run([*publish, "-q", "1", "-f", tmp_path / "huge"], check=True)
    daemon = start(port).wait_for_log("Ignored a retained command").wait_for_log("Connected")
    listener = listen(port)
    listener.command("test")
    until(lambda: listener.events("fall"))
    with open(f"/proc/{daemon.process.pid}/status") as status:  # noqa: PTH123
        peak_kb = next(int(line.split()[1]) for line in status if line.startswith("VmHWM"))
    assert peak_kb < 200_000
    assert not any(one.retain for one in listener.messages if one.topic.endswith("command"))


def test_a_flood_of_tests_is_cut_short_and_drops_no_answer(broker, listen, start):
    listener, daemon = listen(broker), start(broker).wait_for_log("Connected")
    daemon.send_control("fall")
    until(lambda: listener.events("fall"))
    for _ in range(3000):
        listener.client.publish("upright/den/command", "test")
    until(lambda: listener.command("acknowledge") or listener.events("acknowledged"))
    assert 1 <= sum("test" in one for one in listener.events("fall")) <= 30
