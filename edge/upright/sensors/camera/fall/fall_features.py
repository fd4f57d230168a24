"""Computes the fall classifier's integer features from a body's latest drop.

Lengths are Q8 shares of the body's own size, so they do not depend on distance or resolution.
`upright-lab train` and the daemon both use this code.

The feature names are stored in the ONNX forests, and so must not change. In them, "stir" is the box
around the moving pixels, and "kept" is the ratio of now to before the drop.
"""

from itertools import accumulate

from upright.core import fixed
from upright.core.fixed import ONE, PIXEL, ratio
from upright.sensors.camera.fall import hajari, trajectory_features
from upright.sensors.camera.fall.drop import (
    BEFORE_TICKS,
    EDGE_MARGIN_Q4,
    Drop,
    find_drop,
    increases,
    is_at_side,
)
from upright.sensors.camera.fall.track_history import TrackHistory, TrackSample
from upright.vision.pose import ANKLES, HEAD, HIPS, KNEES, MIN_POSE_SCORE_Q8, SHOULDERS

UNKNOWN = -fixed.RATIO_LIMIT - 1  # no measurement has this value


def describe(history: TrackHistory) -> dict[str, int] | None:
    """Return every feature by name, or None if the history has no drop."""
    drop = find_drop(history)
    if drop is None:
        return None
    trajectory = trajectory_features.features(history, drop)
    return silhouette_features(history, drop) | trajectory | pose_features(history, drop)


def silhouette_features(history: TrackHistory, drop: Drop) -> dict[str, int]:
    """Return the features that compare the silhouette before, during and after the drop."""
    height = history.height
    samples = drop.samples
    before = drop.before
    now = drop.now
    relative = drop.relative_to_size
    during, after = drop.between(-BEFORE_TICKS[0]), drop.between(0)
    f1, f2, f3, _ = hajari.features(history)
    features = {
        "ticks_since": len(after),
        "f1_aspect": f1,
        "f2_reach": f2,
        "f3_head_deg": f3,
        "f4_turn_deg": max(
            map(abs, increases([sample.head_deg for sample in during], hajari.TURN_TICKS))
        ),
        "top_drop": relative(now.top - before.top),
        "centre_drop": relative(now.y - before.y),
        "bottom_drop": relative(now.bottom - before.bottom),
        "shift": relative(abs(now.x - before.x)),
        "travel": relative(fixed.hypot(now.x - before.x, now.y - before.y)),
        "top_over_feet": relative(before.bottom - now.top),
        "centre_over_feet": relative(before.bottom - now.y),
        "top_drop_of_height": ratio(now.top - before.top, before.height),
        "top_regained": relative(max(sample.top for sample in after) - now.top),
        "stir_top_drop": relative(now.motion_top - before.motion_top),
        "stir_top_over_feet": relative(before.bottom - now.motion_top),
        "stir_height": relative(now.motion_box.height),
        "stir_width": relative(now.motion_box.width),
        "height_kept": ratio(now.height, before.height),
        "width_kept": ratio(now.width, before.width),
        "area_kept": ratio(now.area, before.area),
        "aspect_kept": ratio(now.height * before.width, now.width * before.height),
        "axis_turned": before.axis_deg - now.axis_deg,
        "moving": now.moving_q8,
        "moving_lately": sum(sample.moving_q8 for sample in samples[-10:]) // 10,
        "moving_most": max(sample.moving_q8 for sample in during),
        "at_bottom": ONE if now.bottom >= height * PIXEL - EDGE_MARGIN_Q4 else 0,
        "at_side": ONE if is_at_side(now.box, history) else 0,
        "feet_were_hidden": ONE if before.bottom >= height * PIXEL - EDGE_MARGIN_Q4 else 0,
    }
    for name, sample in (("before", before), ("now", now)):
        features[f"height_{name}"] = relative(sample.height)
        features[f"width_{name}"] = relative(sample.width)
        features[f"axis_{name}"] = sample.axis_deg
        features[f"roundness_{name}"] = ratio(sample.minor_axis, sample.length)
        features[f"bulk_{name}"] = ratio(sample.area * PIXEL**2, drop.size**2 // 4)
    # Someone who sits on a bed and then lies back has left the floor before the drop begins.
    standing = history.standing
    for name, y in (("top", now.top), ("centre", now.y), ("bottom", now.bottom)):
        features[f"{name}_over_floor"] = (
            ratio(standing.bottom - y, standing.height) if standing else UNKNOWN
        )
    features["size_of_standing"] = ratio(drop.size, standing.height) if standing else UNKNOWN
    speeds = _speeds(during, after)
    features["suddenness"] = ratio(speeds["flow_in_5"], speeds["flow_net"] + drop.size // 8)
    return features | {name: relative(length) for name, length in speeds.items()}


def _speeds(during: list[TrackSample], after: list[TrackSample]) -> dict[str, int]:
    """Return the greatest distances moved within windows of several lengths, in Q4 pixels."""
    column = dict(zip(TrackSample._fields, zip(*during, strict=True), strict=True))
    flow = list(accumulate(column["down"]))
    motion_edges = zip(column["motion_top"], column["motion_bottom"], strict=True)
    paths = {
        "flow": (flow, (2, 5, 10)),
        "fast_flow": (list(accumulate(column["fastest_down"])), (2, 5, 10)),
        "top_flow": (list(accumulate(column["top_down"])), (2, 5, 10)),
        "speed": (list(accumulate(column["speed"])), (2, 5)),
        "flow_across": (list(accumulate(column["across"])), (5,)),
        "top": (list(column["top"]), (4, 8)),
        "stir": ([(top + bottom) >> 1 for top, bottom in motion_edges], (4, 8)),
        "centre": (list(column["y"]), (4, 8)),
    }
    features = {
        f"{name}_in_{ticks}": max(increases(path, ticks))
        for name, (path, spans) in paths.items()
        for ticks in spans
    }
    features["flow_net"] = flow[-1] - min(flow)
    features["flow_back_up"] = max(flow[-len(after) :]) - flow[-1]
    features["flow_late"] = flow[-1] - flow[min(len(during) - len(after) + 8, len(flow) - 1)]
    return features


def pose_features(history: TrackHistory, drop: Drop) -> dict[str, int]:
    """Return the features of the best recent pose since the drop, or UNKNOWN without one.

    The pose is compared with the silhouette and the pose from before the drop.
    """
    peak_tick = history.tick - drop.ticks_since_peak
    since = [(tick, pose) for tick, pose in history.poses if tick > peak_tick]
    earlier = [pose for tick, pose in history.poses if -45 <= tick - peak_tick <= -3]
    # A pose loses about 0.1 of its score for each second of its age.
    _, now = max(since, key=lambda entry: entry[1].score + 3 * entry[0], default=(0, None))
    before = next((pose for pose in reversed(earlier) if pose.score >= MIN_POSE_SCORE_Q8), None)
    features = dict.fromkeys(POSE_FEATURES, UNKNOWN)
    features["pose_score"] = now.score if now else 0
    if now is None or now.score < MIN_POSE_SCORE_Q8:
        return features

    def over_feet(part: tuple[int, ...]) -> int:
        """Return a part's height above where the feet were, as a Q8 share of the body's size."""
        return ratio(drop.before.bottom - now.middle(part)[1], drop.size)

    features.update(
        pose_turned=ONE if now.turn else 0,
        trunk_deg=now.elevation_deg(HIPS, SHOULDERS),
        body_deg=now.elevation_deg(ANKLES, SHOULDERS),
        legs_deg=now.elevation_deg(ANKLES, HIPS),
        shins_deg=now.elevation_deg(ANKLES, KNEES),
        head_over_feet=over_feet(HEAD),
        hips_over_feet=over_feet(HIPS),
        head_over_ankles=over_feet(HEAD) - over_feet(ANKLES),
        hips_over_ankles=over_feet(HIPS) - over_feet(ANKLES),
        head_drop=ratio(now.middle(HEAD)[1] - drop.before.top, drop.size),
    )
    if before:
        features["hips_drop"] = ratio(now.middle(HIPS)[1] - before.middle(HIPS)[1], drop.size)
    return features


POSE_FEATURES = (
    "pose_score",
    "pose_turned",
    "trunk_deg",
    "body_deg",
    "legs_deg",
    "shins_deg",
    "head_over_feet",
    "hips_over_feet",
    "head_over_ankles",
    "hips_over_ankles",
    "head_drop",
    "hips_drop",
)
