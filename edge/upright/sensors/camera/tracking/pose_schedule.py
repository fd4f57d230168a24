"""Schedules the pose network, which is costly: when it runs, on which track, at what rotation."""

from collections.abc import Sequence
from dataclasses import dataclass

from upright.core.fixed import PIXEL
from upright.core.geometry import Box
from upright.core.samples import Image
from upright.sensors.camera.tracking.tracker import Track
from upright.vision import pose
from upright.vision.pose import (
    CONFIDENT_POSE_SCORE_Q8,
    MIN_POSE_SCORE_Q8,
    Pose,
    PoseNetwork,
    crop_around,
)

# The interval between pose estimates of one track.
AFTER_DROP_EVERY_MS = 500  # just after a drop; during it the body is a blur
MOVING_EVERY_MS = 5000
# Once a track is still, the interval doubles between these limits, because its pose cannot change.
FIRST_STILL_MS, MAX_STILL_MS = 3000, 60_000
AFTER_DROP_MS = 1600  # how long after a drop the short interval applies
MOVING_MS = 2000  # a track counts as moving for this long after it last moved
# A token bucket bounds the load however busy the room is. It fills in real time up to BUDGET_MS,
# and each call of the network takes CALL_COST_MS from it.
CALL_COST_MS = 600
BUDGET_MS = 4800
RESERVE_MS = 4200  # routine estimates need this much in the bucket, which saves it for a fall
MIN_BODY_PIXELS = 20  # a track whose longer side is shorter gets no pose estimate
_NEXT_RETRY_TURN = {0: 1, 1: 3, 3: 2, 2: 1}  # in quarter turns


@dataclass
class _TrackPoseState:
    """When one track's pose was last estimated, and with what result."""

    last_ms: int = -MAX_STILL_MS
    still_every_ms: int = FIRST_STILL_MS
    dropped_ms: int = -AFTER_DROP_MS
    last_pose: Pose | None = None
    retry_turn: int = 1  # the rotation to try next if the first one scores low


def best_pose_over_turns(
    network: PoseNetwork, picture: Image, around: Box, turns: Sequence[int]
) -> tuple[Pose, int]:
    """Try rotations until a pose is confident. Return the best pose and the number of calls."""
    tried = []
    for turn in turns:
        tried.append(pose.estimate(network, picture, around, turn))
        if tried[-1].score >= CONFIDENT_POSE_SCORE_Q8:
            break
    return max(tried, key=lambda candidate: candidate.score), len(tried)


class PoseSchedule:
    """Shares a limited budget of pose estimates among the tracks."""

    def __init__(self, network: PoseNetwork) -> None:
        self._network = network
        self._states: dict[int, _TrackPoseState] = {}
        self._budget_ms = BUDGET_MS

    def update(
        self, picture: Image, tracks: list[Track], dropping: set[int], t_ms: int, elapsed_ms: int
    ) -> dict[int, Pose]:
        """Estimate the pose of the most overdue track, if any, and return it by track id.

        Larger tracks have priority. `dropping` holds the ids of the tracks that are moving down
        fast.
        """
        self._budget_ms = min(self._budget_ms + elapsed_ms, BUDGET_MS)
        self._states = {track.id: self._states.get(track.id, _TrackPoseState()) for track in tracks}
        for track_id in dropping:
            self._states[track_id].dropped_ms = t_ms
        due = [t for t in tracks if t.box.side >= MIN_BODY_PIXELS and self._is_due(t, t_ms)]
        if not due or self._budget_ms < CALL_COST_MS:
            return {}
        track = max(due, key=lambda t: (t_ms - self._states[t.id].last_ms) * t.box.side)
        return {track.id: self._estimate(picture, track, t_ms)}

    def _is_due(self, track: Track, t_ms: int) -> bool:
        state = self._states[track.id]
        waited_ms = t_ms - state.last_ms
        if t_ms - state.dropped_ms < AFTER_DROP_MS:
            return t_ms > state.dropped_ms and waited_ms >= AFTER_DROP_EVERY_MS
        moving = t_ms - track.moved_ms < MOVING_MS
        if moving:
            state.still_every_ms = FIRST_STILL_MS
        every_ms = MOVING_EVERY_MS if moving else state.still_every_ms
        return waited_ms >= every_ms and self._budget_ms >= RESERVE_MS

    def _estimate(self, picture: Image, track: Track, t_ms: int) -> Pose:
        """Estimate a track's pose, with one retry at another rotation unless it looks upright."""
        state = self._states[track.id]
        box = track.box.scaled(PIXEL)
        slim = box.height > 2 * box.width
        if state.last_pose and state.last_pose.box.gap(box) <= 0:
            box = box.union(state.last_pose.box)
        turns = [state.last_pose.turn if state.last_pose and not slim else 0]
        if not slim and self._budget_ms >= 2 * CALL_COST_MS:
            if turns[0] == state.retry_turn:
                state.retry_turn = 0
            turns.append(state.retry_turn)
        best, calls = best_pose_over_turns(self._network, picture, crop_around(box), turns)
        if calls > 1:
            state.retry_turn = _NEXT_RETRY_TURN[state.retry_turn]
        self._budget_ms -= calls * CALL_COST_MS
        state.last_ms = t_ms
        if t_ms - track.moved_ms >= MOVING_MS:
            growth = 4 if best.score >= CONFIDENT_POSE_SCORE_Q8 else 1
            state.still_every_ms = min(state.still_every_ms * (4 + growth) // 4, MAX_STILL_MS)
        state.last_pose = best if best.score >= MIN_POSE_SCORE_Q8 else None
        return best
