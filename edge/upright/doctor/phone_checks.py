"""Checks the notification services and the heartbeat URL, for `upright doctor`."""

import threading
import time
from collections.abc import Iterator
from contextlib import suppress

from upright.alarm.recipients import recipients_of
from upright.config import Config
from upright.core.check_result import CheckResult
from upright.core.errors import UprightError
from upright.monitors.faults import fault_messages
from upright.outputs import heartbeat
from upright.outputs.phones.message import Message
from upright.outputs.phones.service import Outcome, PhoneService

TIMEOUT_S = 25.0
TEST_MESSAGE = Message(
    "Test message from Upright",
    "`upright doctor` is checking that messages arrive. Nobody has fallen.",
    "quiet",
)


def check_phones(config: Config) -> Iterator[CheckResult]:
    """Send a quiet test message to every service at once, and yield each result."""
    results: dict[str, CheckResult] = {}

    def check(name: str, service: PhoneService) -> None:
        results[name] = _check_service(name, service)

    threads = {}
    for one in recipients_of(config):
        with suppress(UprightError):  # the check of the config has reported it
            arguments = one.channel, PhoneService(one.channel, one.contact.url)
            threads[one.channel] = threading.Thread(target=check, args=arguments, daemon=True)
            threads[one.channel].start()
    deadline = time.monotonic() + TIMEOUT_S
    for name, thread in threads.items():
        thread.join(max(deadline - time.monotonic(), 0))
        yield results.get(name) or _failure(name, "undelivered")
    if config.notify.heartbeat_url:
        try:
            heartbeat.fetch(config.notify.heartbeat_url)
            yield CheckResult("heartbeat", "ok", "notify.heartbeat_url answers.")
        except OSError:
            advice = "Check it, and the network."
            yield CheckResult(
                "heartbeat", "FAIL", f"notify.heartbeat_url does not answer. {advice}"
            )


def _check_service(name: str, service: PhoneService) -> CheckResult:
    from upright.outputs.phones.ntfy import Ntfy

    outcome = service.send(TEST_MESSAGE, set())
    if outcome is not Outcome.DELIVERED:
        return _failure(name, "refused" if outcome is Outcome.PARTLY else "undelivered")
    if not all(one.can_be_answered() for one in service.endpoints if isinstance(one, Ntfy)):
        advice = "Let everyone write the topic TOPIC-answers, and let Upright's user read it."
        return CheckResult(
            "notify", "warn", f"{name} gets alarms, but its buttons would fail. {advice}"
        )
    return CheckResult("notify", "ok", f"{name} took a test message. Check that it arrived.")


def _failure(name: str, problem: str) -> CheckResult:
    return CheckResult("notify", "FAIL", f"{name}: {fault_messages('notify')[problem]}")
