"""Finds the fastest recent descent (the "drop") in a body's history."""

from dataclasses import dataclass
from itertools import accumulate
from operator import sub

from upright.core.fixed import PIXEL, q8, ratio
from upright.core.geometry import Box
from upright.sensors.camera.fall.track_history import (
    MIN_SIZE_Q4,
    WINDOW_TICKS,
    TrackHistory,
    TrackSample,
)

MIN_DROP_Q8 = q8(0.12)  # how far the body must have descended, as a share of its size
PEAK_TICKS = 5  # the window over which descent is summed to find its peak
OLDEST_PEAK_TICKS = 38  # how far back the peak may be
BEFORE_TICKS = (16, 5)  # the posture before the drop is taken between these times before the peak
# A box this near the picture's edge touches it, because a box leaves out a body's outermost pixels.
EDGE_MARGIN_Q4 = 3 * PIXEL


@dataclass(frozen=True)
class Drop:
    """The fastest descent in a body's history."""

    samples: list[TrackSample]
    peak: int  # index in `samples` of the middle of the descent
    before: TrackSample  # the median posture before the descent
    size: int  # Q4 length of the body
    now: TrackSample  # the median of the last three samples

    @property
    def ticks_since_peak(self) -> int:
        return len(self.samples) - 1 - self.peak

    def relative_to_size(self, length: int) -> int:
        """Return a Q4 length as a Q8 share of the body's size."""
        return ratio(length, self.size)

    def at(self, ticks: int) -> TrackSample:
        """Return the sample `ticks` after the peak, or the nearest one that the history has."""
        return self.samples[min(max(self.peak + ticks, 0), len(self.samples) - 1)]

    def between(self, start: int, end: int = WINDOW_TICKS) -> list[TrackSample]:
        """Return the samples from `start` up to `end`, both in ticks after the peak."""
        return self.samples[max(self.peak + start, 0) : max(self.peak + end, 0)]


def is_at_side(box: Box, history: TrackHistory) -> bool:
    """Return True if a Q4 box touches the left or the right edge of a track's picture."""
    return min(box.left, history.width * PIXEL - box.right) <= EDGE_MARGIN_Q4


def is_whole(box: Box, history: TrackHistory) -> bool:
    """Return True if no edge of a track's picture cuts off a Q4 box."""
    margin = min(box.top, history.height * PIXEL - box.bottom)
    return margin > EDGE_MARGIN_Q4 and not is_at_side(box, history)


def median_sample(samples: list[TrackSample]) -> TrackSample:
    """Return a sample in which each field is the median of that field."""
    middle = (len(samples) - 1) // 2
    return TrackSample._make([sorted(column)[middle] for column in zip(*samples, strict=True)])


def increases(values: list[int], ticks: int) -> list[int]:
    """Return, for each point of a series, its increase over the preceding `ticks`."""
    return list(map(sub, values, [values[0]] * ticks + values))


def find_drop(history: TrackHistory) -> Drop | None:
    """Return the fastest recent descent, or None if nothing person-sized has moved down."""
    samples = list(history.samples)
    recent = samples[-OLDEST_PEAK_TICKS:]
    if len(samples) < PEAK_TICKS or not any(sample.fastest_down > 0 for sample in recent):
        return None
    descent = increases(
        list(accumulate(sample.fastest_down + sample.top_down for sample in samples)), PEAK_TICKS
    )
    end = max(range(len(samples) - len(recent), len(samples)), key=descent.__getitem__)
    peak = max(end - PEAK_TICKS // 2, 0)
    early, late = (max(peak - ticks, 0) for ticks in BEFORE_TICKS)
    lead_up = sorted(samples[early : late + 1], key=lambda sample: sample.top)
    before = median_sample(lead_up[: len(lead_up) * 2 // 3 + 1])  # leaves out the start of the drop
    sides = sorted(
        max(sample.width, sample.height) for sample in samples[early : peak + PEAK_TICKS]
    )
    size = max(before.height, sides[len(sides) * 2 // 3])
    if size < MIN_SIZE_Q4 or ratio(descent[end] // 2, size) < MIN_DROP_Q8 // 2:
        return None
    descended = max(
        samples[-1].top - before.top, samples[-1].y - before.y, sum(r.down for r in samples[late:])
    )
    if ratio(descended, size) < MIN_DROP_Q8:
        return None
    return Drop(samples, peak, before, size, median_sample(samples[-3:]))
