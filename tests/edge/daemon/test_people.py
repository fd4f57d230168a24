"""Tests the `people` topic, and that it outlasts a restart."""

from datetime import UTC, datetime

from tests.support.needs import until
from upright.core.people import PersonStatus
from upright.daemon.people_publisher import PeoplePublisher
from upright.demo import clip

ZONE = "[[camera.zones]]\nkind = 'rest'\nname = 'bed'\npoints = [[0, 0], [1, 0], [1, 1], [0, 1]]"


def test_someone_in_bed_is_published_and_is_still_there_after_a_restart(
    broker, listen, start, tmp_path
):
    frames = list(clip.frames(clip.FALL[:6]))
    listener = listen(broker)
    assert start(broker, clip.write(tmp_path / "to-bed.avi", frames), ZONE).wait() == 0
    until(lambda: "offline" in listener.texts("availability"))
    (person,) = listener.latest("people")["people"]
    moved = datetime.fromisoformat(person.pop("last_moved"))
    assert person == {"sensor": "camera", "id": 1, "state": "resting", "zone": "bed"}
    assert 0 < (datetime.now(UTC) - moved).total_seconds() < 120
    listener.messages.clear()
    assert start(broker, clip.write(tmp_path / "asleep.avi", frames[-40:]), ZONE).wait() == 0
    until(lambda: "offline" in listener.texts("availability"))
    assert listener.latest("people") == {"people": [person | {"last_moved": None}]}


def test_movement_alone_changes_the_list_every_ten_seconds_and_a_new_state_at_once():
    publisher, changed_at = PeoplePublisher(), []
    for t in range(30):
        before = publisher.people
        person = PersonStatus(1, "upright" if t < 25 else "seated", None, t)
        publisher.update({"camera": ((person,), t)}, t)
        changed_at += [t] * (publisher.people is not before)
    assert changed_at == [0, 10, 20, 25]
