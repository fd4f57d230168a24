"""Tests that no notification holds up another, and that none is sent for ever."""

import json
import threading
import time
from contextlib import suppress

import pytest

from tests.support.http import reply, serving
from tests.support.needs import until
from tests.support.scenes import event
from upright.config import HomeSettings
from upright.outputs.phones import delivery_schedule
from upright.outputs.phones.delivery_schedule import DeliverySchedule
from upright.outputs.phones.message import message_for
from upright.outputs.phones.notifier import Notifier
from upright.outputs.phones.service import Outcome, PhoneService
from upright.storage.journal import Journal, PendingDelivery
from upright.storage.outbox import Outbox
from upright.storage.records import RoomRecord


@pytest.fixture
def notifier(tmp_path, cleanup):
    """A function that starts a notifier for a local service, and returns it with its outbox."""

    def start(handle, url="json://127.0.0.1:{}"):
        def webhook(request):
            body = json.loads(request.rfile.read(int(request.headers["Content-Length"])))
            with suppress(OSError):
                reply(request, handle(body) or 200)

        outbox = Outbox(Journal(tmp_path), "den", ["phone"])
        service = PhoneService("phone", url.format(cleanup.enter_context(serving(webhook))))
        thread = Notifier("phone", service, outbox, lambda x: message_for(x, HomeSettings(), {}))
        thread.start()
        cleanup.callback(thread.close)
        return thread, outbox

    return start


def post(outbox, *events):
    outbox.post([], [PendingDelivery("phone", one) for one in events], RoomRecord(), 0)


def test_a_service_that_takes_five_seconds_gets_a_message_once(notifier):
    got = []
    _, outbox = notifier(lambda body: got.append(body["title"]) or time.sleep(5))
    post(outbox, event())
    until(lambda: not outbox.waiting)
    assert got == ["Fall (den)"]


def test_a_fall_overtakes_a_message_that_hangs_and_those_behind_it(notifier):
    got, released = [], threading.Event()
    _, outbox = notifier(lambda body: got.append(body["title"]) or (released.wait() and None))
    post(outbox, *(event(test=True) for _ in range(50)))
    until(lambda: got)
    post(outbox, event())
    assert until(lambda: got[1:]) == ["Fall (den)"]
    released.set()


def test_a_refused_recipient_is_reported_and_the_others_get_each_message_once(
    notifier, monkeypatch
):
    monkeypatch.setattr(delivery_schedule, "FIRST_RETRY_S", 0.01)
    got = []

    def service(body):
        return 403 if body["topic"] == "wrong" else got.append(body["title"])

    thread, outbox = notifier(service, "ntfy://127.0.0.1:{}/right/wrong?mode=private")
    post(outbox, event("recovered"), event())
    until(lambda: not outbox.waiting)
    assert (got, thread.schedule.problem(0)) == (["Fall (den)", "Up again (den)"], "refused")


def attempts(waiting, outcome_of, seconds):
    """Return the time and type of each attempt, in simulated time."""
    schedule, made = DeliverySchedule(), []
    waiting[:] = [PendingDelivery("phone", one) for one in waiting]
    for now in range(seconds):
        while due := schedule.start_next(waiting, now):
            made.append((now, due[0].event.type))
            if schedule.finish(due[0], outcome_of(due[0].event, now), now):
                waiting.remove(due[0])
    return made


def test_after_an_outage_the_alarm_comes_first_and_the_rest_keep_their_order():
    waiting = [event(kind) for kind in ("fault", "fault_cleared", "fall", "recovered")]
    made = attempts(
        waiting, lambda _, now: Outcome.FAILED if now < 3600 else Outcome.DELIVERED, 3700
    )
    assert [kind for now, kind in made if now >= 3600] == [
        "fall",
        "fault",
        "fault_cleared",
        "recovered",
    ]
    assert len(made) < 400


def test_a_message_that_is_refused_holds_up_no_other_and_is_given_up():
    waiting = [event("fault"), *(event("recovered") for _ in range(9))]
    attempts(waiting, lambda x, _: Outcome.FAILED if x.type == "fault" else Outcome.DELIVERED, 1)
    assert waiting == []


def test_what_keeps_timing_out_is_given_up_unless_it_is_an_alarm():
    waiting = [event("fault"), event()]
    made = attempts(waiting, lambda *_: Outcome.TIMED_OUT, 3600)
    assert [one.event.type for one in waiting] == ["fall"]
    assert 10 < len(made) < 20
