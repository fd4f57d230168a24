"""Keeps a lasting state for each person in a room, although their tracks break, merge and end.

People come and go by the picture's edges and by doors. Anyone else whose track ends is still in the
room: either where they were, if they had kept still, or hidden.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from upright.config import Zone
from upright.core.geometry import Box, Point
from upright.core.people import PersonState, PersonStatus
from upright.core.room_memory import CELL_PX, RememberedPerson, RoomMemory
from upright.vision.zones import zone_name_at

MAX_PEOPLE = 6
EDGE_PX = 4  # a box this near the picture's edge touches it
POSTURE_S = 1.0  # a new posture counts once it has lasted this long
LOST_S = 2.0  # a track may flicker for this long before its person counts as lost
# Someone whose track ends after this long without movement has joined the background.
STILL_S = 30.0
# If one person appears in mid-floor and another vanishes within this time, they are the same one.
SAME_PERSON_S = 15.0
MERGED_S = 120.0  # two people who share a moving track for longer were pieces of one silhouette
MIN_AWAY_S = 10.0  # someone who is back sooner only passed behind something
EXIT_USES = 2  # a place is an exit once people have vanished and come back there this often
MAX_EXITS = 16
# Someone who has not been seen for this long, while another person moves about, left unnoticed.
FORGOTTEN_S = 12 * 3600.0


@dataclass(frozen=True)
class Sighting:
    """One track that is in view."""

    track_id: int
    box: Box  # working pixels
    posture: PersonState | None  # None if it is unclear
    is_person: bool  # there is evidence of a person, apart from where the track began
    moving: bool


@dataclass(eq=False)
class _Occupant:
    """One person, and the track that shows them, if any."""

    id: int
    state: PersonState
    box: Box
    track_id: int | None = None
    moved_t: float | None = None
    seen_t: float | None = None  # None if not since the sensor started
    appeared_t: float | None = None  # when they turned up, unless that was at an exit
    merged_t: float | None = None  # since when they have shared another person's track
    posture: PersonState | None = None  # as last seen, and since when
    posture_t: float = 0.0

    @property
    def in_view(self) -> bool:
        return self.state not in ("hidden", "gone")

    def is_limb(self, box: Box) -> bool:
        """Return True if a box is only a moving part of someone who has joined the background."""
        return self.state != "upright" and box.side * 2 < self.box.side


class Occupants:
    """The people in one camera's view, and the exits that they have been seen to use."""

    def __init__(self, height: int, width: int, zones: Sequence[Zone]) -> None:
        self.zones = zones
        self._height, self._width = height, width
        self._people: list[_Occupant] = []
        self._exit_uses: Counter[Point] = Counter()  # by grid cell
        self._first_boxes: dict[int, Box] = {}  # by track id
        self._start_t: float | None = None

    @property
    def people(self) -> tuple[PersonStatus, ...]:
        """Everyone who is in the room, and whoever has left it and not come back."""
        return tuple(
            PersonStatus(one.id, one.state, self._zone_of(one), one.moved_t) for one in self._people
        )

    @property
    def track_ids(self) -> set[int]:
        """The ids of the tracks that show a person."""
        return {one.track_id for one in self._people if one.track_id is not None}

    @property
    def anyone_unseen(self) -> bool:
        """True if someone is in the room whom no track shows, and who was last up and about."""
        return any(
            one.track_id is None and one.state in ("upright", "hidden") for one in self._people
        )

    def boxes_of(self, *states: PersonState) -> list[Box]:
        """Return where the people are who are in one of these states."""
        return [one.box for one in self._people if one.state in states]

    def fills(self, track_id: int, box: Box) -> bool:
        """Return True if a track shows a known person, and more of them than a limb."""
        return any(one.track_id == track_id and not one.is_limb(box) for one in self._people)

    def add_to(self, memory: RoomMemory) -> RoomMemory:
        """Return the memory with the people and the exits filled in."""
        people = (RememberedPerson(one.state, _to_cells(one.box)) for one in self._people)
        exits = sorted((*cell, uses) for cell, uses in self._exit_uses.items())
        return replace(memory, people=tuple(people), exits=tuple(exits))

    def restore(self, memory: RoomMemory) -> None:
        """Take over the people and the exits. Whoever was on their feet may since have moved."""
        self._exit_uses = Counter({(x, y): uses for x, y, uses in memory.exits})
        self._people = [
            _Occupant(
                number,
                "hidden" if one.state == "upright" else one.state,
                Box(*(edge * CELL_PX for edge in one.cells)),
            )
            for number, one in enumerate(memory.people[:MAX_PEOPLE], 1)
        ]

    def forget_places(self) -> None:
        """Forget the exits and where everyone is, because the camera has moved."""
        self._exit_uses.clear()
        for one in self._people:
            if one.track_id is None and one.in_view:
                one.state = "hidden"

    def update(self, sightings: Sequence[Sighting], t: float) -> None:
        """Match the tracks in view to people, and update everyone's state."""
        by_id = {sighting.track_id: sighting for sighting in sightings}
        self._first_boxes = {i: self._first_boxes.get(i, one.box) for i, one in by_id.items()}
        followed = [by_id[i] for i in sorted(self.track_ids) if i in by_id]
        for person in self._people:
            if person.track_id is not None and person.track_id not in by_id:
                self._on_track_lost(person, followed, t)
        for sighting in sightings:
            if sighting.track_id not in self.track_ids:
                self._adopt(sighting, t)
        for person in list(self._people):
            if person.track_id is not None:
                self._follow(person, by_id[person.track_id], t)
            elif person.seen_t is not None and person.in_view and t - person.seen_t >= LOST_S:
                self._on_out_of_sight(person, person.seen_t)
        self._start_t = t if self._start_t is None else self._start_t
        if any(one.state == "upright" and one.moved_t == t for one in self._people):
            start_t = self._start_t
            self._people = [
                one for one in self._people if t - (one.seen_t or start_t) < FORGOTTEN_S
            ]

    def _on_track_lost(self, person: _Occupant, followed: Sequence[Sighting], t: float) -> None:
        """Let a standing person share the track that theirs has merged with, if there is one."""
        hosts = (one.track_id for one in followed if one.box.gap(person.box) <= 0)
        person.track_id = next(hosts, None) if person.state == "upright" else None
        person.merged_t = None if person.track_id is None else t

    def _on_out_of_sight(self, person: _Occupant, seen_t: float) -> None:
        """Decide whether someone without a track is still there, hidden or gone."""
        was_still = person.moved_t is None or seen_t - person.moved_t >= STILL_S
        if was_still or person.state == "resting":
            return
        recent = (one for one in self._people if one.appeared_t is not None and one is not person)
        if self._is_at_exit(person.box):
            person.state = "gone"
        elif any(abs(seen_t - (one.appeared_t or 0)) <= SAME_PERSON_S for one in recent):
            self._people.remove(person)
        elif person.state != "seated":  # whose track may have been only of a fidgeting limb
            person.state = "hidden"

    def _adopt(self, sighting: Sighting, t: float) -> None:
        """Give a new track to the person whom it most probably shows, if any."""
        first_box = self._first_boxes[sighting.track_id]
        free = [one for one in self._people if one.track_id is None or one.merged_t is not None]
        here = [one for one in free if one.in_view and one.box.gap(sighting.box) <= 0]
        # A piece of someone's silhouette is no further person.
        boxes = (one.box for one in self._people if one.track_id is not None)
        if not here and (not sighting.is_person or any(b.gap(sighting.box) <= 0 for b in boxes)):
            return
        entered = self._is_at_exit(first_box)
        order = ("gone", "hidden") if entered else ("hidden", "gone")
        absent = sorted(
            (one for one in free if not one.in_view), key=lambda o: order.index(o.state)
        )
        person = next(iter(here + absent), None)
        if person is None:
            if len(self._people) == MAX_PEOPLE and not self._drop_one_unseen():
                return
            number = min(set(range(1, MAX_PEOPLE + 1)) - {one.id for one in self._people})
            person = _Occupant(number, "upright", sighting.box)
            self._people.append(person)
        if not here:
            self._learn_exit(person, first_box, t)
            person.appeared_t = None if entered or person.state == "hidden" else t
            person.state, person.box = sighting.posture or "upright", sighting.box
        person.track_id, person.merged_t = sighting.track_id, None

    def _drop_one_unseen(self) -> bool:
        """Forget the person who has been without a track longest. Return False if all have one."""
        unseen = [one for one in self._people if one.track_id is None]
        if unseen:
            self._people.remove(min(unseen, key=lambda one: one.seen_t or 0))
        return bool(unseen)

    def _follow(self, person: _Occupant, sighting: Sighting, t: float) -> None:
        """Update a person from the track that shows them."""
        person.seen_t = t
        if sighting.moving:
            person.moved_t = t
            if person.merged_t is not None and t - person.merged_t > MERGED_S:
                self._people.remove(person)
        if person.is_limb(sighting.box):
            return
        person.box = sighting.box
        if sighting.posture != person.posture:
            person.posture, person.posture_t = sighting.posture, t
        if person.posture and t - person.posture_t >= POSTURE_S:
            person.state = person.posture

    def _learn_exit(self, person: _Occupant, box: Box, t: float) -> None:
        """Count a use of an exit, if someone who vanished on their feet is back at that place."""
        away = person.seen_t is not None and t - person.seen_t >= MIN_AWAY_S
        if person.state != "hidden" or not away or person.box.gap(box) > 0:
            return
        known = (cell for cell in sorted(self._exit_uses) if _is_near(cell, person.box))
        cell = next(known, _middle_cell(person.box))
        if len(self._exit_uses) == MAX_EXITS and cell not in self._exit_uses:
            del self._exit_uses[self._exit_uses.most_common()[-1][0]]
        self._exit_uses[cell] = min(self._exit_uses[cell] + 1, EXIT_USES)

    def _is_at_exit(self, box: Box) -> bool:
        """Return True if a box touches the picture's side or bottom, or is at a known exit."""
        if self._zone_at(box, only_exits=True):
            return True
        margin = min(box.left, self._width - box.right, self._height - box.bottom)
        exits = (cell for cell, uses in self._exit_uses.items() if uses >= EXIT_USES)
        return margin <= EDGE_PX or any(_is_near(cell, box) for cell in exits)

    def _zone_of(self, person: _Occupant) -> str | None:
        return self._zone_at(person.box, only_exits=person.state == "gone")

    def _zone_at(self, box: Box, only_exits: bool) -> str | None:
        zones = [zone for zone in self.zones if zone.kind == "exit" or not only_exits]
        left, top, right, bottom = box
        x, y = (left + right) / 2 / self._width, (top + bottom) / 2 / self._height
        return zone_name_at(zones, x, y)


def _to_cells(box: Box) -> Box:
    """Return the smallest box of whole grid cells that contains a box."""
    left, top = box.left // CELL_PX, box.top // CELL_PX
    return Box(left, top, -(-box.right // CELL_PX), -(-box.bottom // CELL_PX))


def _middle_cell(box: Box) -> Point:
    return (box.left + box.right) // (2 * CELL_PX), (box.top + box.bottom) // (2 * CELL_PX)


def _is_near(cell: Point, box: Box) -> bool:
    """Return True if a grid cell touches a box."""
    return _to_cells(box).gap(Box(*cell, cell[0] + 1, cell[1] + 1)) <= 0
