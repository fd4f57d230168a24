"""Describes, in sentences for the user, where a repetition exceeded its tolerances."""

from dataclasses import dataclass

import numpy as np

from upright.extras.exercise import body
from upright.extras.exercise.body import JOINT, LIMB, LIMBS, WEIGHTS, Floats, Movement
from upright.extras.exercise.match import MAX_CORRECT_RANGE, Match
from upright.extras.exercise.notation import Distance

MIN_CORRECT_RANGE = 0.8  # a smaller range of motion gets a remark
# A lower bound on the shoulder width, because raised arms push the shoulder markers together.
MIN_SHOULDER_WIDTH_TRUNKS = 0.6
FOOT_HEIGHT_MM = 40  # from the floor to the lowest joint


@dataclass(frozen=True)
class Remark:
    """One fault in a repetition, with its time, its phase and a sentence that describes it."""

    t: float
    phase: str
    about: str  # a limb, a distance or "range"
    words: str
    weight: float  # severity, by which remarks are sorted


@dataclass(frozen=True)
class MeasuredDistance:
    """A distance that the exercise specifies, with its value in the attempt."""

    t: float
    phase: str
    wanted: Distance
    value: float | None  # in the wanted unit; None if this recording cannot show it

    @property
    def excess(self) -> float:
        """The difference from the wanted distance, in tolerance units; 0 if it was not measured."""
        goal = self.wanted.mm or self.wanted.shoulder_widths or 0
        return 0 if self.value is None else abs(self.value - goal) / self.wanted.tolerance


def remarks_on(match: Match) -> list[Remark]:
    """Return the remarks on a repetition, worst first, with at most one for each body part."""
    t = match.attempt.t[match.path[:, 1]]
    stages = match.reference.stages
    excess = np.nan_to_num(match.errors_deg / match.tolerances_deg)
    parts: dict[str, Remark] = {}
    for name, n in LIMB.items():
        worst = int(excess[:, n].argmax())
        weight = float((excess[worst, n] - 1) * np.sqrt(WEIGHTS[n]))
        part = LIMBS[name].part
        if weight > (parts[part].weight if part in parts else 0):
            reference_step, attempt_step = match.path[worst]
            actual, wanted = match.limbs[attempt_step, n], match.reference.limbs[reference_step, n]
            how = _describe_error(name, actual, wanted, match)
            words = f"The {name} {how}, by {match.errors_deg[worst, n]:.0f}°."
            phase = stages[match.stage_numbers[worst]].name
            parts[part] = Remark(float(t[worst]), phase, name, words, weight)
    remarks = [
        *parts.values(),
        *(_distance_remark(measured) for measured in measure(match) if measured.excess > 1),
    ]
    if not MIN_CORRECT_RANGE <= match.range <= MAX_CORRECT_RANGE:
        # Rounding makes every processor choose the first of two equal peaks.
        peak = int((match.path[:, 1] == np.nanargmax(match.excursions.round(6))).argmax())
        only = "only " if match.range < 1 else ""
        words = f"The movement went {only}{match.range:.0%} of the way."
        phase = stages[match.stage_numbers[peak]].name
        remarks.append(Remark(float(t[peak]), phase, "range", words, 6 * abs(1 - match.range)))
    return sorted(remarks, key=lambda remark: -remark.weight)


def _describe_error(name: str, actual: Floats, wanted: Floats, match: Match) -> str:
    """Return a phrase, such as "was too high", for how a limb differed from the reference."""
    error = actual - wanted
    flat = match.attempt.flat
    if name in ("hips", "shoulders"):
        if abs(error[1]) > np.hypot(error[0], error[2]):
            low_side = "right" if error[1] > 0 else "left"
            return f"were tilted, the {low_side} one too low"
        if flat:
            return "were turned"
        return f"were turned to the {'right' if error[2] > 0 else 'left'}"
    upright = LIMBS[name].standing == body.UP
    # An upright limb is said to lean, so its vertical error is ignored.
    axis_weights = (1, 0, 1) if upright else (1, 1, 1)
    axis = int(np.abs(error * axis_weights).argmax())
    positive = bool(error[axis] > 0)
    verb = "leant" if upright else "was"
    if axis == 1:
        return f"was too {'high' if positive else 'low'}"
    if axis == 2:
        return f"{verb} too far {'forward' if positive else 'back'}"
    if flat:
        return f"{verb} too far to the picture's {'right' if positive else 'left'}"
    if upright:
        return f"leant too far to the {'left' if positive else 'right'}"
    return f"was too far {'out' if positive == name.startswith('left') else 'in'}"


def _distance_remark(measured: MeasuredDistance) -> Remark:
    a, b = measured.wanted.between
    mm = measured.wanted.mm
    if mm is None:
        size = (
            f"{measured.value:.1f} shoulder widths apart, not {measured.wanted.shoulder_widths:g}"
        )
    else:
        size = f"{measured.value:.0f} mm apart, not {mm:g}"
    words = f"The {a} and the {b} were {size}."
    return Remark(measured.t, measured.phase, f"{a} to {b}", words, measured.excess - 1)


def measure(match: Match) -> list[MeasuredDistance]:
    """Measure in the attempt each distance that the exercise specifies."""
    reference, attempt = match.reference, match.attempt
    wanted = [("start", 0, distance) for distance in reference.start_distances]
    for n, stage in enumerate(reference.stages):
        step = int(match.path[match.stage_numbers <= n, 1][-1])
        wanted += [(stage.name, step, distance) for distance in stage.distances]
    return [
        MeasuredDistance(
            float(attempt.t[step]), phase, distance, distance_in(attempt, step, distance)
        )
        for phase, step, distance in wanted
    ]


def distance_in(movement: Movement, step: int, wanted: Distance) -> float | None:
    """Return a distance at one step, in the wanted unit, or None if it cannot be measured."""
    points = movement.points
    a, b = sorted(wanted.between, key=lambda name: name == "floor")
    if b == "floor":
        foot_height = 0 if movement.flat else FOOT_HEIGHT_MM
        floor_y = np.nanmin(body.first_finite(points)[:, 1]) - foot_height
        distance = points[step, JOINT[a], 1] - floor_y
    else:
        distance = body.length(points[step, JOINT[a]] - points[step, JOINT[b]])
    if wanted.mm is None:
        line = points[:, JOINT["left shoulder"]] - points[:, JOINT["right shoulder"]]
        min_width = MIN_SHOULDER_WIDTH_TRUNKS * body.finite_mean(movement.sizes)
        distance = distance / np.maximum(body.first_finite(body.length(line)), min_width)
    # A 2D view has no millimetres, and shows the shoulder width only from the front or back.
    faces_camera = body.first_finite(body.length(movement.limbs[:, LIMB["shoulders"]])) > 0.99
    measurable = not movement.flat or (wanted.mm is None and faces_camera)
    return float(distance) if measurable and np.isfinite(distance) else None
