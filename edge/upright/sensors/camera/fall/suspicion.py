"""Decides one suspected fall: first by the classifier's scores, and then by the evidence."""

from collections import deque

from upright.core.clock import ticks_in
from upright.core.fixed import PIXEL, q8, ratio
from upright.sensors.camera.fall.body_state import BodyState
from upright.sensors.camera.fall.drop import is_whole
from upright.sensors.camera.fall.evidence import FallEvidence, Look
from upright.sensors.camera.fall.fallen_person import FallenPerson
from upright.sensors.camera.room.model import RoomModel
from upright.sensors.camera.tracking.scene import CameraScene

SUSPECT_Q8 = q8(0.15)  # the score that starts a suspicion
CLEAR_Q8 = q8(0.85)  # nine in ten acted falls score more, and flopping onto a bed scores less
VERDICT_TICKS = ticks_in(2)  # the forests are trained to judge this long after a fall
AVERAGE_TICKS = ticks_in(0.8)  # the verdict is the mean score over this long
VERDICT_EXTENSION_TICKS = ticks_in(1.5)  # a borderline verdict may take this much longer
DOUBT_TICKS = ticks_in(20)  # the longest that a doubtful fall waits for evidence
FIRST_LOOK_GAP_TICKS = ticks_in(1.5)  # the gap between looks doubles from this
UP_LOOKS = 2  # a suspect is dismissed once this many looks have shown them up
MIN_PERSON_Q8 = q8(0.4)  # of the height of someone standing there; less is a pet or a thing
COVERED_Q8 = q8(0.4)  # of the picture's height; what slides off a bed may be someone in a duvet
# A doubtful drop that ends this far above the feet's place may be onto a low sofa. It is left to
# the timer for lying on the floor.
MAY_BE_RAISED_Q8 = q8(0.28)


class Suspicion:
    """A possible fall of one body. It has ended once `is_fall` is no longer None."""

    def __init__(
        self, body_id: int, tick: int, record: FallenPerson, evidence: FallEvidence | None
    ) -> None:
        self.record = record
        self.is_fall: bool | None = None
        self.verdict: int | None = None  # the mean score, once that has reached the threshold
        self._body_id = body_id
        self._start_tick = tick
        self._evidence = evidence
        self._scores: deque[int] = deque(maxlen=AVERAGE_TICKS)
        self._look_due_tick = tick
        self._look_gap = FIRST_LOOK_GAP_TICKS
        self._up_looks = 0
        self._lay_in_doubt = False  # it has lain on the floor while evidence was awaited

    def add_score(
        self,
        body: BodyState,
        score: int,
        scene: CameraScene,
        elapsed: int,
        threshold: int,
        due: int,
    ) -> None:
        """Take the body's latest score. From `due` ticks on, reach a verdict or dismiss."""
        self._scores.extend([score] * elapsed)
        self.record.follow(body.history.samples[-1], elapsed)
        tick = scene.tick
        waited = tick - self._start_tick
        mean = sum(self._scores) // len(self._scores)
        if self.record.is_up:
            # Getting up shows that it was a person, and someone who falls may get up hurt.
            self.is_fall = self._lay_in_doubt and not self._up_looks
        elif self.verdict is not None:
            if mean > self.verdict and waited > 2 * VERDICT_TICKS:  # a further, worse drop
                self.verdict, self._up_looks, self._look_due_tick = (
                    mean,
                    0,
                    tick + VERDICT_TICKS // 2,
                )
        elif waited >= due:
            extension = VERDICT_EXTENSION_TICKS if score >= SUSPECT_Q8 else 0
            if mean >= threshold:
                self.verdict = mean
            elif waited >= due + extension:
                # The classifier has seen few falls away from the camera, and underrates them.
                if (
                    3 * mean >= threshold
                    and self._evidence
                    and self._evidence.fell_away(body, scene)
                ):
                    self.verdict, self._evidence = threshold, None
                else:
                    self.is_fall = False

    def has_waited(self, tick: int, ticks: int) -> bool:
        return tick - self._start_tick >= ticks

    def weigh_evidence(
        self, body: BodyState, is_occupant: bool, scene: CameraScene, room: RoomModel
    ) -> None:
        """Confirm or dismiss a drop that scored as a fall, unless more evidence is worth a wait."""
        assert self.verdict is not None
        self._lay_in_doubt |= body.lying_ticks >= VERDICT_TICKS
        overdue = self.has_waited(scene.tick, DOUBT_TICKS)
        if scene.tick < self._look_due_tick and not overdue:
            return
        self._look_due_tick = scene.tick + self._look_gap
        self._look_gap *= 2
        evidence, mask = self._evidence, scene.masks.get(self._body_id)
        is_clear = self.verdict >= CLEAR_Q8
        if not is_clear and mask is not None and mask.any() and body.is_at_rest(mask, room):
            self.is_fall = False
            return
        if evidence is None:
            self.is_fall = body.is_person or is_occupant or not self._is_too_small(room)
            return
        look = evidence.look(body, scene, mask, is_clear)
        self._up_looks += look is Look.UP
        is_person = (
            body.is_person or is_occupant or self._may_hide_person(evidence, body, scene, room)
        )
        if look is Look.DOWN and is_person:
            self.is_fall = is_clear or not _may_lie_on_furniture(body, room)
        elif self._up_looks >= UP_LOOKS:
            self.is_fall = False
        elif is_person and not self._up_looks and is_clear:
            self.is_fall = True
        elif overdue:
            has_vanished = mask is None or not mask.any()
            all_are_up = room.occupants.boxes_of("upright") and not room.occupants.anyone_unseen
            self.is_fall = is_person and not self._up_looks and not (has_vanished and all_are_up)

    def _may_hide_person(
        self, evidence: FallEvidence, body: BodyState, scene: CameraScene, room: RoomModel
    ) -> bool:
        """Return True if the lack of evidence says nothing, as in the dark or under covers."""
        covered = body.from_rest and ratio(self.record.size, scene.height * PIXEL) >= COVERED_Q8
        return (covered or not evidence.could_see(body, scene)) and not self._is_too_small(room)

    def _is_too_small(self, room: RoomModel) -> bool:
        height = room.floor.standing_height(self.record.box.bottom) if room.is_recognised else None
        return height is not None and ratio(self.record.size, height) < MIN_PERSON_Q8


def _may_lie_on_furniture(body: BodyState, room: RoomModel) -> bool:
    """Return True if the body lies above where it has just stood, and not on the walked floor."""
    standing, middle = body.history.standing, body.extent().middle
    if standing is None or not is_whole(standing.box, body.history) or room.floor.is_walked(middle):
        return False
    return ratio(standing.bottom - middle[1], standing.height) > MAY_BE_RAISED_Q8
