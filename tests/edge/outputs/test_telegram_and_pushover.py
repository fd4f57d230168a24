"""Tests Telegram and Pushover against local stand-ins, written from their API documentation."""

import json
from urllib.parse import parse_qsl, urlsplit

import pytest
from apprise.plugins.pushover import NotifyPushover
from apprise.plugins.telegram import NotifyTelegram

from tests.support.http import reply, serving
from upright.alarm.tokens import Answer
from upright.outputs.phones.message import ALARM_BUTTONS, Message
from upright.outputs.phones.service import Outcome, PhoneService

TOKEN = "0123456789abcdef" * 2
ALARM = Message("Fall <b>", "_den_ & co", "urgent", TOKEN, ALARM_BUTTONS)
NEWS = Message("Up again", "den", "quiet")


@pytest.fixture
def stand_in(cleanup):
    """A function that serves a JSON API. Its handler gets each request's path and parameters."""

    def start(handle):
        def respond(request):
            body, url = (
                request.rfile.read(int(request.headers["Content-Length"] or 0)),
                urlsplit(request.path),
            )
            is_json = request.headers["Content-Type"] == "application/json"
            values = json.loads(body) if is_json else dict(parse_qsl(body.decode() or url.query))
            status, content = handle(url.path, values)
            reply(request, status, json.dumps(content).encode())

        return f"http://127.0.0.1:{cleanup.enter_context(serving(respond))}"

    return start


def test_telegram(stand_in, monkeypatch):
    sent, updates, replies, answers = [], [], [], []

    def bot(path, values):
        token, method = path.removeprefix("/bot").split("/")
        if token != "123456789:hush":
            return 401, {"ok": False, "error_code": 401}
        if method == "getUpdates":
            updates[:] = [one for one in updates if one["update_id"] >= values["offset"]]
            return 200, {"ok": True, "result": updates}
        (sent if method == "sendMessage" else replies).append(values)
        return 200, {"ok": True, "result": True}

    monkeypatch.setattr(NotifyTelegram, "notify_url", f"{stand_in(bot)}/bot")
    assert PhoneService("x", "tgram://123456789:wrong/42").send(NEWS, set()) is Outcome.FAILED
    service = PhoneService("x", "tgram://123456789:hush/42", answers.append)
    assert [service.send(one, set()) for one in (ALARM, NEWS)] == [Outcome.DELIVERED] * 2
    assert [(one["chat_id"], one["disable_notification"]) for one in sent] == [
        (42, False),
        (42, True),
    ]
    assert sent[0]["text"] == "Fall <b>\n_den_ & co" and "parse_mode" not in sent[0]
    ((coming, false),) = sent[0]["reply_markup"]["inline_keyboard"]
    assert (false["text"], len(coming["callback_data"].encode()) <= 64) == ("False alarm", True)
    for number, data in enumerate(["coming stale", coming["callback_data"]], 7):
        updates.append({"update_id": number, "callback_query": {"id": f"q{number}", "data": data}})
    for _ in range(2):
        service.answering[0].listen(lambda: {TOKEN: []}, lambda: None)
    assert (answers, updates) == ([Answer(TOKEN, "coming", "q8")], [])
    assert [one["text"].startswith("Thank") for one in replies] == [False, True]


def test_pushover(stand_in, monkeypatch):
    sent, acknowledged, cancelled, answers = [], set(), [], []

    def api(path, values):
        receipt, _, action = path.removeprefix("/1/receipts/").removesuffix(".json").partition("/")
        if values["token"] != "a" * 30:
            return 400, {"status": 0}
        if path == "/1/messages.json":
            sent.append(values)
            is_emergency = values["priority"] == "2"
            if is_emergency and not (int(values["retry"]) >= 30 and int(values["expire"]) <= 10800):
                return 400, {"status": 0}
            return 200, {"status": 1} | ({"receipt": f"r{len(sent)}"} if is_emergency else {})
        cancelled.extend([receipt] * (action == "cancel"))
        return 200, {"status": 1, "acknowledged": int(receipt in acknowledged)}

    monkeypatch.setattr(NotifyPushover, "notify_url", f"{stand_in(api)}/1/messages.json")
    service = PhoneService("x", f"pover://{'u' * 30}@{'a' * 30}", answers.append)

    def listen(receipts):
        return service.answering[0].listen(lambda: {TOKEN: receipts}, lambda: None)

    assert [service.send(one, set()) for one in (ALARM, ALARM, NEWS)] == [Outcome.DELIVERED] * 3
    assert [(one["priority"], "device" in one) for one in sent] == [
        ("2", False),
        ("2", False),
        ("-1", False),
    ]
    first, second = (answers.pop(0).id for _ in range(2))
    assert (listen([first]), listen([first, second]), cancelled, answers) == (5, 5, ["r1"], [])
    acknowledged.add("r2")
    listen([first, second])
    assert answers == [Answer(TOKEN, "coming", "r2")]
    assert (listen([]), cancelled) == (0, ["r1", "r2"])
