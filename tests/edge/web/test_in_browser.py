"""Tests the page in Chromium, against a real daemon."""

import math
import re
from datetime import date, timedelta

import pytest
from playwright.sync_api import expect

from tests.support import worn
from tests.support.needs import until
from upright import load_config
from upright.core.day import Day
from upright.extras.gesture import store
from upright.extras.gesture.store import GestureModel
from upright.storage.days import DayStore

HTML_NAME = "<img src=x onerror=alert(1)>"


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def draw_circle(page, screen, middle, radius):
    """Draw a circle, in fractions of the picture: by touch on a phone, else with the mouse."""
    frame = page.locator("#aim rect.frame").bounding_box()
    ring = [
        {
            "x": frame["x"] + frame["width"] * (middle[0] + radius * math.cos(turn / 2)),
            "y": frame["y"] + frame["height"] * (middle[1] + radius * math.sin(turn / 2)),
        }
        for turn in range(13)
    ]
    if screen == "phone":
        finger = page.context.new_cdp_session(page)
        steps = [("Start", ring[:1]), *(("Move", [point]) for point in ring), ("End", [])]
        for kind, points in steps:
            finger.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points})
        return
    page.mouse.move(**ring[0])
    page.mouse.down()
    for point in ring:
        page.mouse.move(**point)
    page.mouse.up()


@pytest.mark.parametrize("screen", ["phone", "desktop"])
def test_from_sign_in_to_a_real_fall_that_is_answered(
    screen, recordings, pose_model, broker, listen, serve, visit
):
    listener, served = listen(broker), serve(broker, source=recordings / "le2i/coffee-room-01.mp4")
    page = visit(served, screen, signed_in=False)
    page.get_by_label("Password or secret", exact=True).fill("guess")
    press(page, "Sign in")
    expect(page.locator("#sign-in .feedback")).to_contain_text("neither the password")
    page.get_by_label("Password or secret", exact=True).fill(served.secret)
    press(page, "Sign in")

    page.get_by_role("link", name="Set up").click()
    expect(page.locator("#aim figcaption")).to_contain_text("Camera")
    press(page, "Mark a TV, mirror or window")
    draw_circle(page, screen, (0.85, 0.15), 0.1)
    press(page, "Save zone")
    expect(page.locator("#aim polygon.ignore")).to_be_visible()
    (zone,) = load_config(served.file).camera.zones
    assert len(zone.points) > 4
    assert all(abs(math.dist(point, (0.85, 0.15)) - 0.1) < 0.01 for point in zone.points)

    page.get_by_role("link", name="Answer it").click()
    expect(page.locator(".headline")).to_have_text("Someone has fallen")
    expect(page).to_have_title("Someone has fallen · Upright")
    expect(page.locator(".reset-warning")).to_be_hidden()
    expect(page.get_by_text("On the floor", exact=True)).to_be_visible()
    press(page, "Acknowledge")
    (acknowledged,) = until(lambda: listener.events("acknowledged"))
    assert acknowledged["alarm_id"] == listener.events("fall")[0]["id"]
    until(lambda: listener.latest("state")["alarm"] == "acknowledged")
    expect(page.locator(".reset-warning")).to_be_visible()

    until(lambda: any(event["replay"] for event in served.get("events")["events"]))
    page.get_by_role("link", name="History").click()
    press(page, "Replay")
    slider, heads = page.get_by_role("slider"), page.locator(".replay .head")
    slider.press("End")  # only a key that moves the slider stops the playing
    lying_y = heads.first.bounding_box()["y"]
    slider.press("Home")
    # The first frames show nobody, or a scrap of them, while the room is learnt.
    while not (heads.count() and lying_y > heads.first.bounding_box()["y"] + 20):
        assert float(slider.input_value()) < 0, "the replay never shows them upright"
        slider.press("ArrowRight")
    page.get_by_role("checkbox", name="False alarm").check()
    until(lambda: served.get("false-alarms")["alarms"])
    with page.expect_download() as download:
        page.get_by_role("link", name="Export as CSV").click()
    assert acknowledged["alarm_id"] in download.value.path().read_text()


def test_it_never_says_that_all_is_well_while_paused_or_away(broker, serve, visit):
    page = visit(serve(broker))
    headline = page.locator(".headline")
    page.get_by_text("Pause, or go away").click()
    for button, words in (
        ("Pause this room", "Paused until"),
        ("Resume", "All is well"),
        ("Nobody is home", "Away"),
        ("Home again", "All is well"),
    ):
        press(page, button)
        expect(headline).to_contain_text(words)


def test_it_works_by_keyboard_alone(broker, listen, serve, visit):
    listener, served = listen(broker), serve(broker)
    page = visit(served, signed_in=False)

    def tab_to(name, role="button"):
        wanted = page.get_by_role(role, name=name, exact=True)
        expect(wanted).to_be_visible()
        for _ in range(60):
            page.keyboard.press("Tab")
            if wanted.evaluate("node => node === document.activeElement"):
                assert wanted.evaluate("node => getComputedStyle(node).outlineStyle") != "none"
                return page.keyboard.press("Enter")
        pytest.fail(f"Tab never reaches {name}")

    expect(page.locator("#sign-in input")).to_be_focused()
    page.keyboard.type(f"{served.secret}\n")
    tab_to("Set up", "link")
    tab_to("Mark a bed or sofa")
    for key in ["Enter", *["ArrowRight"] * 4, "Enter", *["ArrowDown"] * 4, "Enter"]:
        page.keyboard.press(key)
    tab_to("Save zone")
    (zone,) = until(lambda: load_config(served.file).camera.zones)
    assert zone.points == ((0.5, 0.5), (0.6, 0.5), (0.6, 0.6))
    tab_to("Now", "link")
    tab_to("Send a test")
    assert until(lambda: listener.events("fall"))[0]["test"] is True
    served.daemon.send_control("fall")
    tab_to("Acknowledge")
    until(lambda: listener.events("acknowledged"))


def test_it_says_when_it_loses_the_daemon_and_comes_back_by_itself(broker, serve, visit):
    served = serve(broker)
    page = visit(served, "phone")
    expect(page.locator(".headline")).to_have_text("All is well")
    served.daemon.kill()
    expect(page.locator("#lost")).to_contain_text("No contact with Upright since")
    expect(page.locator(".headline")).to_have_text("Not known")
    served.restart()
    expect(page.locator(".headline")).to_have_text("All is well")
    expect(page.locator("#lost")).to_be_hidden()


def test_names_stay_text_and_the_forms_save(broker, serve, visit, tmp_path):
    store.save(GestureModel(HTML_NAME), store.path_of(tmp_path / "state/gestures", HTML_NAME))
    served = serve(config=f"room = '{HTML_NAME}'")
    served.post(
        "zones", zone={"kind": "rest", "name": HTML_NAME, "points": [[0, 0], [1, 0], [1, 1]]}
    )
    served.daemon.send_control(f"fall {HTML_NAME}")
    page = visit(served, "phone")
    for view, place in (("Now", "#now h2"), ("History", "#days"), ("Set up", "#zones")):
        page.get_by_role("link", name=view).click()
        expect(page.locator(place)).to_contain_text(HTML_NAME)
    page.get_by_label(f"What {HTML_NAME} does").select_option("help")
    until(lambda: HTML_NAME in load_config(served.file).gesture.help)
    assert page.locator("main img, #banners img").count() == 0

    page.get_by_role("radio", name="High").check()
    press(page, "Save sensitivity")
    page.get_by_label("Address").fill(f"127.0.0.1:{broker}")
    press(page, "Test and save")
    expect(page.locator("#broker .feedback")).to_have_text("Saved, and in use.")
    stored = load_config(served.file)
    assert (stored.fall.sensitivity, stored.mqtt.broker) == ("high", f"127.0.0.1:{broker}")
    press(page, "Show the picture")
    expect(page.locator("#aim image")).to_be_visible()
    press(page, "Hide it")
    expect(page.locator("#aim image")).to_have_count(0)
    press(page, "Sign out")
    expect(page.locator("#sign-in")).to_be_visible()


def test_a_worn_sensors_replay_shows_the_jolt(serve, visit, tmp_path):
    (tmp_path / "wrist.csv").write_text(worn.as_csv(worn.readings(worn.FALL)))
    served = serve(source=(), config="imu.source = 'wrist.csv'")
    until(lambda: any(event["replay"] for event in served.get("events")["events"]))
    page = visit(served, view="history")
    press(page, "Replay")
    expect(page.locator(".replay figcaption")).to_have_text(re.compile(r"jolt was [3-9]\.\d g"))


# Each visible text's contrast with what lies behind it, as WCAG 2 defines it.
CONTRASTS = """() => {
  const parts = (colour) => colour.match(/[\\d.]+/g).map(Number);
  const linear = (v) => (v <= 10.3 ? v / 3294.6 : ((v / 255 + 0.055) / 1.055) ** 2.4);
  const light = ([r, g, b]) => 0.2126 * linear(r) + 0.7152 * linear(g) + 0.0722 * linear(b);
  const behind = (node) => {
    const colour = parts(getComputedStyle(node).backgroundColor);
    return colour[3] === 0 ? behind(node.parentElement) : colour;
  };
  const worded = (node) => [...node.childNodes].some((one) => one.data?.trim());
  return [...document.body.querySelectorAll(":not(svg *)")]
    .filter((node) => node.checkVisibility() && worded(node))
    .map((node) => {
      const [a, b] = [parts(getComputedStyle(node).color), behind(node)].map(light);
      return [(Math.max(a, b) + 0.05) / (Math.min(a, b) + 0.05), node.textContent];
    });
}"""


def test_every_view_has_contrast_in_light_and_dark_and_fits_a_phone(broker, serve, visit):
    served = serve(broker)
    page = visit(served, "phone")

    def check(place, words):
        expect(page.locator(place)).to_contain_text(words)
        for scheme in ("light", "dark"):
            page.emulate_media(color_scheme=scheme)
            found = page.evaluate(CONTRASTS)
            assert (len(found) > 8, [entry for entry in found if entry[0] < 4.5]) == (True, []), (
                scheme
            )
        assert page.evaluate("document.documentElement.scrollWidth") == 360

    check(".headline", "All is well")
    served.daemon.send_control("fall")
    served.post("picture", on=True)
    check(".headline", "Someone has fallen")
    views = ("Days", "#charts", "Alarms"), ("Set up", "#file", "written to")
    for view, place, words in (*views, ("History", "#days", "Today")):
        page.get_by_role("link", name=view).click()
        check(place, words)
    served.post("command", command="acknowledge")
    page.get_by_role("link", name="Now").click()
    check(".headline", "Help is needed")
    served.daemon.kill()
    check("#lost", "No contact")


def test_the_days_are_charted_and_offered_as_a_file(serve, visit, tmp_path):
    dates = [(date.today() - timedelta(back)).isoformat() for back in range(1, 20)]
    days = [Day(x, "07:30", "22:10", 120 + n, 1, watched_s=86000.0) for n, x in enumerate(dates)]
    days[0].trips_out_of_bed = 5
    (tmp_path / "state").mkdir()
    DayStore(tmp_path / "state").save(days)
    page = visit(serve())
    page.get_by_role("link", name="Days").click()
    bars = page.locator("#charts section", has_text="Active minutes").locator("rect")
    expect(bars).to_have_count(7)
    expect(page.locator("#week .feedback")).to_contain_text("Trips out of bed: 5, and usually 1.")
    page.locator("#week select").select_option("30")
    expect(bars).to_have_count(20)
    with page.expect_download() as download:
        page.get_by_role("link", name="Download all days").click()
    assert len(download.value.path().read_text().splitlines()) == 21
