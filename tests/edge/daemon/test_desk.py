from upright.alarm.journal import Journal
from upright.alarm.outbox import Outbox
from upright.config import Config
from upright.daemon.desk import Desk


def test_a_flapping_camera_is_reported_without_flooding(tmp_path):
    desk = Desk(
        Config(), {"camera": "camera0"}, Outbox(Journal(tmp_path), "room", []), lambda _: []
    )
    for now in range(0, 620, 10):
        desk.problems({"camera": None if now % 20 else "stalled"}, now, now)
    desk.flush(620)
    assert [event.t for event in Journal(tmp_path).history()] == [0, 20, 40, 600]
