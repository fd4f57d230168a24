"""Turns a guess into a track that joins the measured one and keeps the bones' lengths."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from upright.sources.imu_units import Floats
from upright_lab.formats.motion.take import Mask
from upright_lab.gaps.body import Places, Spans

PRIOR_S = 0.05  # over less than this, the priors on velocity and acceleration outweigh position's
PULL = 0.5  # how far the poses' own velocity and acceleration are believed over their places'
SPREADS, PLAY_MM, ROUNDS = 2, 1, 12


def joined_up(places: Floats, pulls: Floats, measured: Floats, rate_hz: float) -> Floats:
    """One marker's track, by least squares: through `measured`, and otherwise near the priors."""
    free, count = np.isnan(measured[:, 0]), len(places)
    shifts = np.nan_to_num(measured - places)
    if count < 3:
        return np.asarray(places + shifts)
    first = sparse.diags([-1.0, 1.0], [0, 1], (count - 1, count)) * (rate_hz * PRIOR_S)
    second = (
        sparse.diags([1.0, -2.0, 1.0], [0, 1, 2], (count - 2, count)) * (rate_hz * PRIOR_S) ** 2
    )
    terms = sparse.vstack([sparse.eye(count), first, second], "csc")
    pulls = pulls * PULL
    velocity, acceleration = (pulls[1:, 0] + pulls[:-1, 0]) / 2, pulls[1:-1, 1]
    wanted = np.vstack([0 * places, velocity * PRIOR_S, acceleration * PRIOR_S**2]) - terms @ shifts
    terms = terms[:, free]
    shifts[free] = spsolve((terms.T @ terms).tocsc(), terms.T @ wanted).reshape(-1, 3)
    return np.asarray(places + shifts)


def keep_bones(points: Floats, free: Mask, fixed: Mask, spans: Spans, targets: Places) -> None:
    """Moves the free points until each bone is within its usual range of lengths.

    That range widens to the lengths at the gap's edges, or there would be a jump.
    """
    bones = []
    for a in targets:
        for b in np.flatnonzero(spans.bones[a]):
            play = SPREADS * spans.spread[a, b] + PLAY_MM
            lengths = np.linalg.norm(points[:, a] - points[:, b], axis=1)
            held = [spans.mean[a, b] - play, spans.mean[a, b] + play]
            held += lengths[fixed[:, a] & fixed[:, b]].tolist()
            share = free[:, a] * np.where(free[:, b], 0.5, fixed[:, b])
            bones.append((a, b, min(held), max(held), share))
    for _ in range(ROUNDS):
        worst = 0.0
        for a, b, least, most, share in bones:
            along = points[:, a] - points[:, b]
            lengths = np.linalg.norm(along, axis=1) + 1e-9
            excess = np.nan_to_num((lengths - np.clip(lengths, least, most)) * share)
            points[:, a] -= np.nan_to_num(along * (excess / lengths)[:, None])
            worst = max(worst, float(np.abs(excess).max()))
        if worst < 0.05:
            return
