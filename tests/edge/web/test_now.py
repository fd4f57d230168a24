"""Tests the Now screen's API: a room's status, answering alarms, the pulse and the picture."""

import cv2
import numpy as np

from tests.support.needs import until
from upright.demo.broker import free_port


def wait_for_headline(served, headline):
    """Wait until the room has this headline, and return its state."""
    return until(lambda: (room := served.room)["headline"] == headline and room)


def test_all_is_well_only_while_a_fall_would_be_seen_and_reported(mosquitto, serve):
    server = mosquitto()
    served = serve(server.port)
    assert wait_for_headline(served, "All is well")["broker"] == {
        "connected": True,
        "problem": None,
    }
    assert "Protection is reduced" in served.room["detail"]
    server.stop()
    assert wait_for_headline(served, "Needs attention")["broker"]["connected"] is False
    served.daemon.send_control("unplugged")
    assert wait_for_headline(served, "Not watching")["health"]["camera"]["ok"] is False


def test_an_alarm_is_answered_and_ended_but_never_a_newer_one(broker, listen, serve):
    listener, served = listen(broker), serve(broker)
    served.daemon.send_control("fall")
    alarm = wait_for_headline(served, "Someone has fallen")
    assert served.refused("command", command="acknowledge", id="an older one")[0] == 409
    served.post("command", command="acknowledge", id=alarm["id"])
    assert until(lambda: listener.events("acknowledged"))[0]["alarm_id"] == alarm["id"]
    assert served.room["tone"] == "warning"
    served.post("command", command="reset")
    wait_for_headline(served, "All is well")


def test_the_pulse_is_shown_until_the_pictures_stop(serve):
    served = serve(config="pulse.enabled = true")
    served.daemon.send_control("unplugged")
    until(lambda: served.room["pulse"]["message"] == "No picture comes.")


def test_the_picture_is_given_only_on_request_and_that_is_on_record(broker, listen, serve):
    listener, served = listen(broker), serve(broker)
    wait_for_headline(served, "All is well")
    assert served.request("GET", "picture").status == 403
    served.post("picture", on=True)
    assert served.get("events")["events"][0]["type"] == "picture"
    jpeg = served.request("GET", "picture")
    assert cv2.imdecode(np.frombuffer(jpeg.raw, np.uint8), 1).shape == (240, 320, 3)
    assert jpeg.headers["Cache-Control"] == "no-store"
    until(lambda: listener.latest("state")["picture"])
    served.post("picture", on=False)
    assert served.request("GET", "picture").status == 403
    until(lambda: len(listener.events("picture")) == 2)
    published = [(e["shown"], e["seconds"], e["by"]) for e in listener.events("picture")]
    assert published == [(True, 180, "127.0.0.1"), (False, 0, "127.0.0.1")]
    served.daemon.wait_for_log("The picture is being shown")
    assert not [path for path in served.daemon.state.iterdir() if b"JFIF" in path.read_bytes()]


def test_the_config_can_forbid_the_picture(serve):
    served = serve(free_port(), config="web.picture = false")
    assert "web.picture" in served.refused("picture", on=True)[1]
    assert served.request("GET", "picture").status == 403
    assert served.get("settings")["picture"] is False
