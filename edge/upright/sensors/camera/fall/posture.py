"""Reads a posture from a pose, and says whether a pose shows the same body as a silhouette."""

from upright.core.fixed import q8, ratio
from upright.core.geometry import Box
from upright.vision.pose import ANKLES, HIPS, KNEES, MIN_POSE_SCORE_Q8, SHOULDERS, Pose

UPRIGHT_DEG = 65  # a steeper trunk is that of someone who stands or sits
# Someone whose hips are less than this share of their trunk's length above their knees is sitting.
SEATED_THIGH_Q8 = q8(0.45)


def fits(pose: Pose, box: Box) -> bool:
    """Return True if a pose lies where a silhouette is, which may show only a part of the body."""
    outline = pose.outline
    overlaps = box.contains_half_of(pose.box) or outline.contains_half_of(box)
    return overlaps and 2 * outline.side >= box.side


def is_trunk_upright(pose: Pose) -> bool:
    return pose.elevation_deg(HIPS, SHOULDERS) >= UPRIGHT_DEG


def has_bent_legs(pose: Pose) -> bool:
    """Return True if the thighs are nearer level than those of someone who stands."""
    return ratio(pose.middle(KNEES)[1] - pose.middle(HIPS)[1], pose.trunk) < SEATED_THIGH_Q8


def sits_with_legs_out(pose: Pose) -> bool:
    """Return True if the trunk is upright, and the hips are no higher than the feet."""
    return (
        is_trunk_upright(pose)
        and pose.score_of(ANKLES) >= MIN_POSE_SCORE_Q8
        and abs(ratio(hip_height(pose), pose.trunk)) < SEATED_THIGH_Q8
    )


def hip_height(pose: Pose) -> int:
    """Return how far the hips are above the ankles in the picture, in Q4 pixels."""
    return pose.middle(ANKLES)[1] - pose.middle(HIPS)[1]
