"""Detects falls in a camera's scenes: scores each body, then suspects, confirms or dismisses."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from upright.config import FallSettings
from upright.core.clock import ticks_in
from upright.core.events import Finding
from upright.core.fixed import PIXEL, q8
from upright.core.geometry import Box
from upright.core.samples import Mask
from upright.inference.onnx_classifier import OnnxClassifier
from upright.sensors.camera.fall import fall_features
from upright.sensors.camera.fall.body_state import BodyState
from upright.sensors.camera.fall.drop import find_drop
from upright.sensors.camera.fall.evidence import FallEvidence
from upright.sensors.camera.fall.fallen_person import FallenPerson
from upright.sensors.camera.fall.found_check import is_person_on_floor
from upright.sensors.camera.fall.suspicion import CLEAR_Q8, SUSPECT_Q8, VERDICT_TICKS, Suspicion
from upright.sensors.camera.fall.track_history import TrackHistory, TrackSample
from upright.sensors.camera.room.model import RoomModel
from upright.sensors.camera.tracking.scene import Body, CameraScene
from upright.sensors.fall_detector import FallDetector
from upright.sensors.occupants import Sighting
from upright.vision.pose import PoseNetwork

# Under this score a forest runs only every other tick, because the features of a fall stay visible
# for longer than that.
LOW_SCORE_Q8 = q8(0.02)
# The mean score that confirms a fall, by sensitivity. It is at most a half, because a miss costs
# more than a false alarm.
CONFIRM_Q8 = {"low": q8(0.5), "normal": q8(0.3), "high": SUSPECT_Q8}
FOUND_LYING_SCORE_Q8 = q8(0.3)  # the confidence reported for someone found lying
MAX_FALL_RECORDS = 8  # how many earlier falls stay on record
MOVING_Q8 = q8(0.04)  # a person has moved if this share of their pixels has
MIN_AREA = 120  # pixels; someone a quarter of the picture high has about 200

# Returns the Q8 score that a body has just fallen, from its history and whether it is already
# suspected.
Scorer = Callable[[TrackHistory, bool], int]


def forest_scorer(forests: Sequence[OnnxClassifier]) -> Scorer:
    """Return a scorer that averages the forests' scores.

    With pose, both forests are used, because they err on different falls.
    """

    def scorer(history: TrackHistory, _suspected: bool) -> int:
        features = fall_features.describe(history)
        return sum(f.score(features) for f in forests) // len(forests) if features else 0

    return scorer


@dataclass
class _Tracked:
    """The detector's state for one tracked body."""

    body: BodyState
    suspicion: Suspicion | None = None
    score: int = 0
    due_tick: int = 0  # when a low score must next be recomputed
    is_thing: bool = False  # it lay on the floor for long, and was found to be no person

    @property
    def history(self) -> TrackHistory:
        return self.body.history


class CameraFallDetector(FallDetector):
    """Reports people who are seen to fall, or who lie or sit on the floor for a long time."""

    def __init__(self, scorer: Scorer, network: PoseNetwork | None, settings: FallSettings) -> None:
        super().__init__(CONFIRM_Q8, settings.sensitivity, ticks_in(settings.confirm_s))
        self._scorer = scorer
        self._network = network
        self._low_score_interval_ticks = 2 if settings.method == "forest" else 1
        self._found_lying_ticks = ticks_in(settings.found_lying_s)
        # Someone who sits on the floor is never reported sooner than someone who lies there.
        self._found_sitting_ticks = ticks_in(settings.found_sitting_s) and max(
            ticks_in(settings.found_sitting_s), self._found_lying_ticks
        )
        self._people: dict[int, _Tracked] = {}
        self._fallen: list[FallenPerson] = []
        self._last_standing: TrackSample | None = None  # of any body
        self._tick: int | None = None

    @property
    def suspecting(self) -> bool:
        return any(person.suspicion for person in self._people.values())

    @property
    def above_threshold(self) -> bool:
        """True if a suspected body's score is high enough to confirm a fall."""
        return any(p.suspicion and p.score >= self._threshold_q8 for p in self._people.values())

    @property
    def suspects(self) -> list[TrackHistory]:
        """The histories of the suspected bodies whose scores are still high."""
        return [p.history for p in self._people.values() if p.suspicion and p.score >= SUSPECT_Q8]

    @property
    def sees_lying(self) -> bool:
        """True if someone who fell is in view and still lying."""
        return any(record.is_lying_in_view for record in self._fallen)

    @property
    def sees_walking(self) -> bool:
        """True if exactly one body is walking."""
        return sum(1 for person in self._people.values() if person.history.is_walking) == 1

    @property
    def anyone_down(self) -> bool:
        return any(not record.reset for record in self._fallen)

    @property
    def scores(self) -> dict[int, int]:
        """Each body's latest Q8 score, by body id."""
        return {body_id: person.score for body_id, person in self._people.items()}

    @property
    def down_ids(self) -> set[int]:
        """The ids of fallen or lying bodies, which the background must not absorb."""
        fallen_ids = {r.body_id for r in self._fallen if r.body_id is not None and not r.reset}
        low_ids = {
            i
            for i, one in self._people.items()
            if one.body.floor_ticks and not one.is_thing and not self._falls_of(i)
        }
        return fallen_ids | (low_ids if self._found_lying_ticks else set())

    def reset(self) -> None:
        for record in self._fallen:
            record.reset = True

    def restart(self, view: Box, someone_down: bool) -> None:
        """Forget all positions, because the view has changed.

        Anyone who was down still counts as down, somewhere in the new view.
        """
        was_down = someone_down or self.anyone_down
        self._people = {}
        self._last_standing = None
        self._fallen = []
        if was_down:
            anywhere = FallenPerson(None, view, view.height // 2, view.bottom, rearmed=True)
            self._fallen.append(anywhere)

    def update(self, scene: CameraScene, room: RoomModel, t: float) -> list[Finding]:
        """Process one scene, update the room's people, and return any new findings."""
        elapsed = 1 if self._tick is None else min(scene.tick - self._tick, ticks_in(1))
        self._tick = scene.tick
        for body in scene.bodies:
            self._add_sample(body, scene, room, elapsed)

        samples = {b.id: self._people[b.id].history.samples[-1] for b in scene.bodies if b.shape}
        self._update_fallen(samples, scene.masks, elapsed, t)
        room.occupants.update([self._sighting(i, sample) for i, sample in samples.items()], t)
        in_view = {body.id for body in scene.bodies}
        for body_id, person in list(self._people.items()):
            if body_id in in_view:
                person.score = 0 if self._is_still_down(body_id) else self._score(person)
            elif not person.suspicion:
                del self._people[body_id]
                continue
            # A suspect whose track has ended, behind furniture for example, keeps its last score.
            # But if someone now stands where it vanished, it was a fragment of their silhouette.
            box = person.history.samples[-1].box
            standing_boxes = (sample.box for sample in samples.values() if sample.is_standing)
            if body_id not in samples and any(other.gap(box) <= 0 for other in standing_boxes):
                person.score = 0
            self._update_suspicion(body_id, scene, room, elapsed, t)
            self._check_time_on_floor(body_id, scene, room, t)
        return self._end_update(t)

    def _add_sample(self, body: Body, scene: CameraScene, room: RoomModel, elapsed: int) -> None:
        """Add a body's measurements to its state."""
        if body.id not in self._people:
            self._people[body.id] = _Tracked(BodyState(scene.width, scene.height))
        person = self._people[body.id]
        history = person.history
        had_walked = person.body.evidence.has_walked
        person.body.update(body, scene, room, elapsed)
        if history.standing is history.samples[-1]:
            self._last_standing = history.standing
        elif scene.light_returned and history.standing is None:
            # A track may not outlast the dark, but where someone stood is still the floor.
            history.standing = self._last_standing
        # After a short blackout the model is unchanged, and a body's jump counts as its movement.
        # That errs towards an alarm for someone who fell in those seconds.
        if scene.model_replaced and not person.suspicion:
            history.forget_movement()
        if person.body.is_walking:
            # A blanket that is left where an alarm was ended must not mask the next fall there.
            for record in self._fallen:
                record.rearmed |= record.reset
        if person.body.evidence.has_walked and not had_walked:
            for other in self._people.values():
                if other is not person and other.history.samples:
                    start = person.body.first_box
                    other.body.left_behind |= other.history.samples[-1].box.gap(start) <= 0

    def _sighting(self, body_id: int, sample: TrackSample) -> Sighting:
        """Describe a body in view for the room's list of people."""
        body = self._people[body_id].body
        has_fallen = any(r.body_id == body_id and r.is_lying_in_view for r in self._fallen)
        return Sighting(
            body_id,
            body.extent().scaled(1, PIXEL),
            "on_floor" if has_fallen else body.posture,
            has_fallen or body.is_person,
            sample.moving_q8 >= MOVING_Q8,
        )

    def _score(self, person: _Tracked) -> int:
        """Return a body's Q8 score, which is 0 if the body is small or in a rest zone."""
        history = person.history
        if person.score < LOW_SCORE_Q8 and not person.suspicion and history.tick < person.due_tick:
            return person.score
        person.due_tick = history.tick + self._low_score_interval_ticks
        if history.resting or not any(one.area >= MIN_AREA for one in reversed(history.samples)):
            return 0
        return self._scorer(history, person.suspicion is not None)

    def _is_still_down(self, body_id: int) -> bool:
        """Return True if a body's fall is on record, and it cannot yet fall again."""
        return any(not record.rearmed for record in self._falls_of(body_id))

    def _falls_of(self, body_id: int) -> list[FallenPerson]:
        """Return the recorded falls that belong to this body, or whose box contains it."""
        if not self._fallen:
            return []
        box = self._people[body_id].history.samples[-1].box
        occupied = (record for record in self._fallen if not record.vacated)
        return [
            record
            for record in occupied
            if record.body_id == body_id or record.box.contains_half_of(box)
        ]

    def _update_suspicion(
        self, body_id: int, scene: CameraScene, room: RoomModel, elapsed: int, t: float
    ) -> None:
        """Start, confirm or dismiss the suspicion that a body has fallen."""
        person = self._people[body_id]
        suspicion, body, tick = person.suspicion, person.body, scene.tick
        if self._is_still_down(body_id):
            person.suspicion = None
            return
        if suspicion is None:
            if person.score >= SUSPECT_Q8:
                if not self.suspecting:
                    self._suspect(t, person.score)
                drop = find_drop(person.history)
                network = self._network
                evidence = FallEvidence(network, drop, scene) if network and drop else None
                suspicion = Suspicion(
                    body_id, tick, self._new_fall_record(body_id, person), evidence
                )
                person.suspicion = suspicion
            return

        due = min(self._confirm_wait, VERDICT_TICKS)
        suspicion.add_score(body, person.score, scene, elapsed, self._threshold_q8, due)
        verdict = suspicion.verdict
        if suspicion.is_fall is None and verdict and suspicion.has_waited(tick, self._confirm_wait):
            if self.corroborated:
                suspicion.is_fall = True
            else:
                suspicion.weigh_evidence(body, self._is_occupant(body_id, room), scene, room)
        if suspicion.is_fall and verdict:
            body.has_fallen = verdict >= CLEAR_Q8
            self._add_record(body_id, suspicion.record)
            self._confirm(t, verdict, {"reason": "seen_falling"})
        elif suspicion.is_fall is not None:
            person.suspicion = None

    def _is_occupant(self, body_id: int, room: RoomModel) -> bool:
        """Return True if a track has taken over from an earlier one that showed a person."""
        box = self._people[body_id].body.extent()
        return room.occupants.fills(body_id, box.scaled(1, PIXEL))

    def _check_time_on_floor(
        self, body_id: int, scene: CameraScene, room: RoomModel, t: float
    ) -> None:
        """Report a fall if a person has been on the floor too long, where none is on record."""
        person = self._people[body_id]
        body = person.body
        if 0 < self._found_lying_ticks <= body.lying_ticks:
            reason = "found_lying"
        elif self._found_lying_ticks and 0 < self._found_sitting_ticks <= body.floor_ticks:
            reason = "found_sitting"
        else:
            return
        box = person.history.samples[-1].box
        if any(record.box.gap(box) <= 0 and not record.vacated for record in self._fallen):
            return
        is_known = body.is_person or self._is_occupant(body_id, room)
        is_missed = body.came_unseen and room.occupants.anyone_unseen
        expected = (is_known and not body.left_behind) or is_missed
        if is_person_on_floor(self._network, body, scene, expected):
            self._add_record(body_id, self._new_fall_record(body_id, person))
            self._confirm(t, FOUND_LYING_SCORE_Q8, {"reason": reason})
        else:
            person.is_thing = True
            body.restart_timers()

    @staticmethod
    def _new_fall_record(body_id: int, person: _Tracked) -> FallenPerson:
        """Return a new record of a fall at the body's current position."""
        samples = person.history.samples
        drop = find_drop(person.history)
        size = drop.size if drop else max(sample.box.side for sample in samples)
        return FallenPerson(body_id, samples[-1].box, size, samples[-1].top)

    def _add_record(self, body_id: int, record: FallenPerson) -> None:
        """Record a confirmed fall, in place of this body's earlier ones and any vacated ones."""
        earlier = self._falls_of(body_id) + [r for r in self._fallen if r.vacated]
        kept = [r for r in self._fallen[-MAX_FALL_RECORDS:] if r not in earlier]
        self._fallen = [*kept, record]
        self._people[body_id].suspicion = None

    def _update_fallen(
        self, samples: dict[int, TrackSample], masks: Mapping[int, Mask], elapsed: int, t: float
    ) -> None:
        """Match each fallen person to a track, and report recovery when the last one is up."""
        was_down = self.anyone_down
        for record in self._fallen:
            record.unseen_ticks += elapsed
            own = samples.get(record.body_id) if record.body_id is not None else None
            if own is None or not record.is_large_enough(own):
                near = [i for i, sample in samples.items() if sample.box.gap(record.box) <= 0]
                record.body_id = max(near, key=lambda i: samples[i].area, default=None)
            if (
                record.vacated
                and record.body_id is not None
                and not samples[record.body_id].is_standing
            ):
                record.body_id = None  # until they stand here, this is not the one who fell
            record.watch_place({body_id: masks[body_id] for body_id in samples})
            if record.body_id is not None:
                sample = samples[record.body_id]
                record.follow(sample, elapsed)
                record.note_place(sample, masks[record.body_id])
                if record.has_recovered:
                    self._people[record.body_id].body.restart_timers()
        self._fallen = [record for record in self._fallen if not record.has_recovered]
        self._report_recovery(t, was_down)
