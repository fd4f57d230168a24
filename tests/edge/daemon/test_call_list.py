"""Tests in simulated time who is told of an alarm, and when."""

from dataclasses import replace
from datetime import UTC, date, datetime, timedelta

import pytest

from upright.alarm.commands import Request
from upright.alarm.recipients import recipients_of
from upright.alarm.tokens import Answer
from upright.config import Config, Contact, HomeSettings, NotifySettings
from upright.core.events import Finding, event_from_json, iso_time
from upright.core.local_time import LocalTime
from upright.daemon import alarm_controller, phone_router
from upright.daemon.alarm_controller import AlarmController
from upright.daemon.phone_router import PhoneRouter
from upright.outputs.phones.message import message_for
from upright.storage import outbox as outbox_module
from upright.storage.journal import Journal
from upright.storage.outbox import Outbox

MONDAY = date(2026, 12, 28).toordinal()


class Family:
    """One room's controller, and a log of each phone's messages. It starts on a Monday at noon."""

    def __init__(self, folder, monkeypatch):
        self.folder, self.now, self.log, self.failing = folder, 0, [], []
        monkeypatch.setattr(outbox_module, "COMMIT_WAIT_S", 30)
        for module in (phone_router, alarm_controller):
            monkeypatch.setattr(module, "local_now", self.local_now)

    def local_now(self):
        days, minute = divmod(12 * 60 + self.now // 60, 24 * 60)
        return LocalTime(MONDAY + days, minute)

    def start(self, *contacts, **notify):
        config = Config(room="den", contacts=contacts, notify=NotifySettings(**notify))
        self.names = {one.channel: one.contact.name for one in recipients_of(config)}
        self.outbox = Outbox(Journal(self.folder), "den", self.names)
        router = PhoneRouter(config, True, self.names, lambda: self.failing)
        self.controller = AlarmController(config, {"camera": "0"}, self.outbox, router)
        self.controller.flush(self.now)
        return self

    def report(self, kind="fall"):
        self.controller.on_finding("camera", Finding(kind, 0), self.now)
        return self.live(1)

    def answer(self, name, kind="coming"):
        token = [
            e.details["token"] for _, to, e in self.log if to == name and "token" in e.details
        ][-1]
        if request := self.controller.on_answer(Answer(token, kind, str(self.now))):
            self.controller.run_command(request, 0, self.now)
        return self.live(1)

    def live(self, seconds, step=10):
        for _ in range(0, seconds, step):
            self.controller.run_timers(0, self.now)
            self.controller.flush(self.now)
            for channel, name in self.names.items():
                while delivery := self.outbox.peek(channel):
                    self.log.append((self.now, name, delivery.event))
                    self.outbox.mark_delivered(delivery)
            self.now += step
        return self

    def first_told(self):
        return {name: now for now, name, _ in reversed(self.log)}

    def times(self, name, kind):
        return [now for now, to, event in self.log if (to, event.type) == (name, kind)]


@pytest.fixture
def family(tmp_path, monkeypatch):
    return Family(tmp_path, monkeypatch)


def people(*names):
    return [Contact(name, "url") for name in names]


def test_an_alarm_goes_down_the_list_and_an_all_night_one_fits_a_free_quota(family):
    listed = *people("Anna"), Contact("Ben", "url", together=True), *people("Cy", "Di")
    family.start(*listed, urls=("url",), escalation_urls=("url",)).report().live(12 * 3600)
    assert family.first_told() == {
        "Anna": 0,
        "Ben": 0,
        "phone 1": 0,
        "Cy": 300,
        "escalation phone 1": 300,
        "Di": 600,
    }
    assert family.times("Anna", "fall")[:5] == [0, 60, 120, 180, 300]
    assert all(24 <= len(family.times(name, "fall")) <= 35 for name in family.names.values())


def test_everyone_who_was_told_hears_who_answered_and_how_it_ended_and_nobody_else(family):
    family.start(*people("Anna", "Ben", "Cy"), escalation_urls=("url",)).report().live(400)
    family.answer("Ben").live(600).report("recovered").live(3600)
    for name in ("Anna", "Ben", "escalation phone 1"):
        last = [(e.type, e.details.get("by")) for _, to, e in family.log if to == name][-2:]
        assert last == [("acknowledged", "Ben"), ("recovered", None)]
    assert "Cy" not in family.first_told()
    family.log.clear()
    assert list(family.report().first_told()) == ["Anna"]


def test_someone_who_is_still_down_is_not_forgotten(family):
    family.start(*people("Anna", "Ben")).report().answer("Anna").live(1000)
    assert family.times("Anna", "still_down") == [910]
    family.answer("Anna").live(1100)
    assert (family.times("Anna", "still_down"), list(family.first_told())) == (
        [910, 1920],
        ["Anna"],
    )
    family.live(200)
    assert (family.first_told()["Ben"], family.controller.alarm.state) == (2220, "fallen")
    assert family.times("Anna", "fall") == [0, 2220, 2280]


def test_a_restart_keeps_the_place_in_the_list_and_the_tokens(family):
    listed = people("Anna", "Ben", "Cy")
    family.start(*listed).report().live(400)
    family.start(*listed).live(300)
    assert 600 <= family.first_told()["Cy"] <= 700
    family.log = family.log[:1]
    assert family.start(*listed).answer("Anna").controller.alarm.answered_by == "Anna"


def test_a_phone_that_cannot_be_reached_is_not_waited_for(family):
    family.start(*people("Anna", "Ben", "Cy")).report().live(20)
    family.failing = ["contact 'Anna'"]
    assert family.live(100).first_told() == {"Anna": 0, "Ben": 30}


@pytest.mark.parametrize(
    ("keys", "hours_later", "is_on_duty"),
    [
        ({"rooms": ("hall",)}, 0, False),
        ({"gets": ("faults",)}, 0, False),
        ({"days": ("mon",)}, 0, True),
        ({"days": ("mon",)}, 24, False),
        ({"days": ("mon",), "hours": "22:00-7:00"}, 18, True),
        ({"days": ("tue",), "hours": "22:00-7:00"}, 18, False),
        ({"hours": "22:00-7:00"}, 19, False),
        ({"alternate_weeks_from": date(2026, 12, 28)}, 6 * 24, True),
        ({"alternate_weeks_from": date(2026, 12, 28)}, 7 * 24, False),
        ({"alternate_weeks_from": date(2027, 1, 11)}, 0, True),
    ],
)
def test_only_someone_on_duty_is_called(family, keys, hours_later, is_on_duty):
    family.now = hours_later * 3600
    family.start(Contact("Anna", "url", **keys), *people("Ben")).report()
    assert list(family.first_told()) == ["Anna" if is_on_duty else "Ben"]


def test_with_nobody_on_duty_everybody_is_called(family):
    family.start(*(Contact(name, "url", days=("sun",)) for name in ("Anna", "Ben"))).report()
    assert family.first_told() == {"Anna": 0, "Ben": 0}


def test_the_monthly_test_is_sent_once_a_month_and_reports_who_answered(family):
    listed = people("Anna", "Ben")
    family.start(*listed, monthly_test_day=1).live(4 * 86400 + 600, 600).answer("Anna")
    family.start(*listed, monthly_test_day=1).live(40 * 86400, 600)
    days = [date.fromordinal(MONDAY + now // 86400) for now in family.times("Ben", "fall")]
    assert days == [date(2027, 1, 1), date(2027, 2, 1)]
    reports = [e.details for _, to, e in family.log if (to, e.type) == ("Ben", "test_report")]
    assert [(one["answered"], one["silent"]) for one in reports] == [
        (["Anna"], ["Ben"]),
        ([], ["Anna", "Ben"]),
    ]


def test_a_late_message_says_so_and_how_things_stand_now(family):
    family.start(*people("Anna")).report()
    event = family.log[0][2]
    stale = event_from_json(
        event.to_json().replace(event.details["queued"], "2000-01-01T00:00:00Z")
    )
    assert "Late" not in message_for(stale, HomeSettings(), family.controller.state).title
    waited = {**event.details, "queued": iso_time(datetime.now(UTC) - timedelta(minutes=10))}
    family.controller.run_command(Request("reset", "Ben"), 0, 0)
    message = message_for(replace(event, details=waited), HomeSettings(), family.controller.state)
    assert message.title == "Late: Fall (den)"
    assert message.body.startswith("This message is 10 minutes late.")
    assert message.body.endswith("This alarm has since ended.")
