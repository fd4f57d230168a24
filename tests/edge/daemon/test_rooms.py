"""Several sensors in one room, and several rooms in one daemon."""

import pytest

from tests.support import depth_room, worn
from tests.support.daemon import json_lines, upright
from tests.support.needs import until
from upright.daemon.supervisor import needs_restart


@pytest.fixture
def takes(tmp_path):
    depth_room.write(tmp_path / "depth", depth_room.frames(depth_room.FALL[:-1], 7))
    (tmp_path / "fall.csv").write_text(worn.as_csv(worn.readings(worn.FALL, 7)))
    (tmp_path / "still.csv").write_text(worn.as_csv(worn.readings(worn.STILL, 1)))
    return tmp_path


def test_three_sensors_publish_and_store_one_alarm(broker, listen, start, takes, fall_video):
    heard = listen(broker)
    config = f"[depth]\nsource = '{takes}/depth'\nfps = 10\n[imu]\nsource = '{takes}/fall.csv'"
    daemon = start(broker, fall_video, config)
    assert daemon.wait() == 0
    until(lambda: "offline" in heard.texts("availability"))
    (fall,) = heard.events("fall")
    stored = upright("history", "--json", "--type", "fall", "--state-dir", daemon.state).stdout
    for one in (heard.latest("state"), *json_lines(stored)):
        assert (one["id"], one["sensors"]) == (fall["id"], ["camera", "depth", "imu"])
    assert {"camera", "depth", "imu"} < set(heard.latest("health"))


def test_each_rooms_alarm_outlives_a_restart_in_one_journal(broker, listen, start, takes):
    def config(source):
        return (
            f"[[rooms]]\nname = 'hall'\nimu.source = '{takes}/still.csv'\n"
            f"[[rooms]]\nname = 'bath'\nimu.source = '{takes}/{source}'\n"
        )

    heard = listen(broker)
    assert start(broker, (), config("fall.csv")).wait() == 0
    (fall,) = until(lambda: heard.events("fall"))
    heard.heard.clear()
    assert start(broker, (), config("still.csv")).wait() == 0
    until(lambda: heard.latest("bath/state") and heard.latest("hall/state"))
    assert (heard.latest("bath/state")["id"], heard.latest("hall/state")["id"]) == (
        fall["id"],
        None,
    )
    assert len({m.topic for m in heard.heard if m.topic.startswith("homeassistant/")}) == 2


@pytest.mark.parametrize(
    ("config", "words"),
    [
        ("[[rooms]]\nname = 'a'", "a room needs a source"),
        ("[[rooms]]\nname = 'a'\nimu.source = 'x'\n" * 2, "two rooms are named 'a'"),
        ("".join(f"[[rooms]]\nname = '{n}'\nimu.source = 'x'\n" for n in range(17)), "at most 16"),
        ("[[rooms]]\nname = 'a'\nimu.sorce = 'x'", "the nearest is 'source'"),
        ("imu.source = 'mqtt:a/#'", "no + or #"),
        ("depth.source = 'realsense'\ndepth.tilt_deg = 20", "goes with height_mm"),
        ("depth.source = 'nowhere'", "Name a folder of depth PNGs"),
    ],
)
def test_wrong_rooms_and_sensors_stop_the_start(start, broker, config, words):
    assert start(broker, (), config).said(words).wait() == 1


def test_one_hung_sensor_does_not_soon_restart_the_others():
    assert [needs_restart(s) for s in ([30], [30, 0], [30, 30], [700, 0])] == [1, 0, 1, 1]
