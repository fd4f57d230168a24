"""Tests that a person's state lasts while their tracks break, merge and end."""

import pytest

from upright.config import Zone
from upright.core.geometry import Box
from upright.core.room_memory import RoomMemory
from upright.sensors.occupants import MAX_PEOPLE, Occupants, Sighting

MIDDLE, EDGE, DOOR = Box(70, 30, 90, 100), Box(0, 30, 20, 100), Box(120, 20, 136, 70)
LYING = Box(50, 85, 120, 105)


class Room:
    """Feeds sightings to `Occupants`, twice a second."""

    def __init__(self, zones=()):
        self.occupants, self.t = Occupants(120, 160, zones), 0.0

    def live(self, seconds, *sightings):
        """Let time pass with these tracks in view, and return everyone's state."""
        for _ in range(round(2 * seconds)):
            self.t += 0.5
            self.occupants.update(sightings, self.t)
        return [person.state for person in self.occupants.people]


def seen(track_id, box, posture="upright", moving=True, is_person=True):
    return Sighting(track_id, box, posture, is_person, moving)


def test_a_thing_is_nobody():
    assert Room().live(60, seen(1, LYING, "on_floor", is_person=False)) == []


@pytest.mark.parametrize(("box", "state"), [(EDGE, "gone"), (MIDDLE, "hidden")])
def test_people_leave_by_the_edge_and_not_in_mid_floor(box, state):
    room = Room()
    assert room.live(3, seen(1, box)) == ["upright"]
    assert room.live(3600) == [state]
    assert room.live(3, seen(2, box)) == ["upright"]


@pytest.mark.parametrize("posture", ["upright", "seated", "resting", "on_floor"])
def test_someone_who_keeps_still_keeps_their_state_and_the_time_of_their_last_movement(posture):
    room = Room()
    room.live(5, seen(1, MIDDLE, posture))
    room.live(120, seen(1, MIDDLE, posture, moving=False))
    assert room.live(24 * 3600) == [posture]
    assert room.occupants.people[0].moved_t == 5


def test_a_sleepers_moving_arm_is_a_movement_and_no_new_posture():
    room = Room()
    room.live(120, seen(1, LYING, "resting", moving=False))
    room.live(60)
    assert room.live(5, seen(2, Box(60, 85, 70, 100), "on_floor", is_person=False)) == ["resting"]
    assert room.occupants.people[0].moved_t == room.t


def test_someone_who_crawls_out_of_sight_is_hidden():
    room = Room()
    room.live(5, seen(1, LYING, "on_floor"))
    assert room.live(5) == ["hidden"]


def test_two_people_stay_two_while_their_tracks_merge():
    room = Room()
    room.live(3, seen(1, EDGE))
    room.live(3, seen(1, Box(45, 30, 65, 100)), seen(2, MIDDLE))
    assert room.live(10, seen(1, Box(55, 30, 90, 100))) == ["upright"] * 2
    assert room.live(10, seen(1, Box(40, 30, 60, 100)), seen(3, MIDDLE)) == ["upright"] * 2


def test_a_door_is_learnt_from_two_uses_and_is_remembered():
    room, states = Room(), []
    for track_id in range(1, 4):
        room.live(3, seen(track_id, DOOR))
        states += room.live(60)
    assert states == ["hidden", "hidden", "gone"]
    later = Room()
    later.occupants.restore(room.occupants.add_to(RoomMemory(15, 20)))
    later.live(3, seen(1, DOOR))
    assert later.live(5) == ["gone"]


@pytest.mark.parametrize(("before", "after"), [("resting", "resting"), ("upright", "hidden")])
def test_after_a_restart_only_someone_who_was_walking_may_be_elsewhere(before, after):
    room, later = Room(), Room()
    room.live(3, seen(1, MIDDLE, before))
    later.occupants.restore(room.occupants.add_to(RoomMemory(15, 20)))
    assert later.live(60) == [after]
    assert later.occupants.people[0].moved_t is None


def test_a_visitor_who_left_unnoticed_is_forgotten_once_someone_else_is_up_the_next_day():
    room = Room()
    room.live(30, seen(1, EDGE), seen(2, DOOR))
    assert room.live(3600, seen(1, EDGE)) == ["upright", "hidden"]
    assert room.live(12 * 3600, seen(1, EDGE)) == ["upright"]


def test_the_zone_is_named():
    room = Room([Zone("rest", ((0.2, 0.6), (0.9, 0.6), (0.9, 1), (0.2, 1)), "bed")])
    room.live(3, seen(1, LYING, "resting"), seen(2, DOOR))
    assert [person.zone for person in room.occupants.people] == ["bed", None]


def test_the_list_stays_short():
    room = Room()
    for n in range(28):
        x, y = 10 + 20 * (n % 7), 5 + 28 * (n // 7)
        room.live(40, seen(n, Box(x, y, x + 10, y + 20), "seated", moving=False))
    assert len(room.live(5)) == MAX_PEOPLE


def test_someone_who_vanishes_in_an_exit_zone_has_left_by_it():
    room = Room([Zone("exit", ((0.7, 0.1), (0.9, 0.1), (0.9, 0.7), (0.7, 0.7)), "bathroom")])
    room.live(3, seen(1, DOOR))
    assert (room.live(5), room.occupants.people[0].zone) == (["gone"], "bathroom")
