import os

import pytest

from tests.support.needs import find_program, need
from tests.support.page import Served

SCREENS = {
    "phone": {"viewport": {"width": 360, "height": 740}, "has_touch": True, "is_mobile": True},
    "desktop": {"viewport": {"width": 1280, "height": 800}},
}


@pytest.fixture
def serve(start, tmp_path):
    """Starts a daemon with its page on, and signs in."""
    return lambda broker=None, **options: Served(start, tmp_path, broker, **options)


@pytest.fixture(scope="module")
def chromium():
    from playwright.sync_api import sync_playwright

    path = os.environ.get("CHROMIUM") or find_program("chromium") or find_program("google-chrome")
    need(path, "Chromium, on PATH or named by CHROMIUM")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=["--disable-gpu"])
        yield browser
        browser.close()


@pytest.fixture
def visit(chromium, cleanup):
    """Opens a daemon's page. No script may fail, or ask another host for anything."""
    from playwright.sync_api import expect

    expect.set_options(timeout=60_000)
    faults = []

    def note(message):
        if message.type == "error" and "Failed to load resource" not in message.text:
            faults.append(message.text)

    def opened(served, screen="desktop", view="", signed_in=True, **options):
        context = cleanup.enter_context(chromium.new_context(**SCREENS[screen], **options))
        if signed_in:
            name, value = served.cookie.split("=")
            context.add_cookies([{"name": name, "value": value, "url": served.url}])
        page = context.new_page()
        page.on("pageerror", faults.append)
        page.on("console", note)
        page.on("request", lambda asked: served.url in asked.url or faults.append(asked.url))
        page.goto(f"{served.url}#{view}")
        return page

    yield opened
    assert faults == []
