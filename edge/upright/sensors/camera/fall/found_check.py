"""Takes a last look at a shape that has long been on the floor, before it raises an alarm."""

from upright.core.fixed import ONE
from upright.sensors.camera.fall import posture
from upright.sensors.camera.fall.body_state import BodyState
from upright.sensors.camera.fall.evidence import is_lit
from upright.sensors.camera.fall.person_evidence import CERTAIN_Q8, PersonEvidence
from upright.sensors.camera.tracking.scene import CameraScene
from upright.vision import pose as poses
from upright.vision.pose import MIN_POSE_SCORE_Q8, PoseNetwork, crop_around


def is_person_on_floor(
    network: PoseNetwork | None, body: BodyState, scene: CameraScene, expected: bool
) -> bool:
    """Return True if the shape is to be taken for a person on the floor.

    A person is `expected` if the track has followed one. Where the network cannot look, it is
    enough that the shape once stood, or was not there before a restart.
    """
    box = body.history.samples[-1].box
    if network is None or scene.detail is None:
        return expected or body.came_unseen or body.history.standing is not None
    crop = crop_around(box)
    around = poses.estimate(network, scene.detail, crop.padded(crop.side // 3), 0)
    is_tall = posture.is_trunk_upright(around) and around.outline.height > 2 * box.height
    if around.score >= CERTAIN_Q8 and is_tall and around.outline.contains_half_of(box):
        return False  # the shape is the lap or the legs of someone who sits or stands
    if expected or (body.history.standing is not None and not is_lit(scene)):
        return True
    evidence = PersonEvidence(scene.height)
    evidence.has_stood, evidence.has_crawled = body.evidence.has_stood, body.evidence.has_crawled
    for turn in range(4):
        pose = poses.search(network, scene.detail, crop, (turn,))
        # That the shape is new in the room counts too, so a faint pose is enough for it.
        is_enough = body.came_unseen and pose.score >= MIN_POSE_SCORE_Q8
        evidence.add(pose, box, ONE if is_enough else 0)
        if evidence.is_enough:
            return True
    return False
