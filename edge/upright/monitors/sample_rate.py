"""Judges whether a sensor's samples come often and evenly enough to show a fall."""

from collections import deque
from itertools import pairwise

OUTAGE_S = 8.0  # long enough for a stream to reconnect, or a camera module to start
RECOVERY_S = 1.0  # an outage is over once samples have come for this long without a gap
RATE_WINDOW_S = 10.0  # the mean rate is taken over this long
# Samples are too uneven if there have been this many gaps in this long, and the last was recent.
MAX_GAPS, GAP_WINDOW_S, RECENT_GAP_S = 4, 90.0, 15.0
MIN_LOST_DIVISOR = 5  # the gaps must also take up one part in this many of the time since the first


class SampleRate:
    """Follows the times at which one sensor's samples are processed."""

    def __init__(self, min_rate: float, max_gap_s: float) -> None:
        """A longer wait than `max_gap_s` is a gap, in which a whole fall could happen."""
        self._min_rate, self._max_gap_s = min_rate, max_gap_s
        self._times: deque[float] = deque(maxlen=128)
        self._gaps: deque[tuple[float, float]] = deque(maxlen=MAX_GAPS)  # each start and end
        self._since = 0.0  # the first sample, or the first after an outage
        self._steady_since: float | None = None  # while an outage is not yet over

    @property
    def has_samples(self) -> bool:
        return bool(self._times)

    @property
    def is_recovering(self) -> bool:
        """True while only a few samples have followed an outage."""
        return self._steady_since is not None

    def add(self, now: float) -> None:
        """Record that a sample is processed."""
        last = self._times[-1] if self._times else None
        self._times.append(now)
        if last is None:
            self._since = now
        elif now - last > self._max_gap_s:
            self._gaps.append((last, now))
            if now - last > OUTAGE_S:
                self._since = now
            if now - last > OUTAGE_S or self.is_recovering:
                self._steady_since = now
        elif self._steady_since is not None and now - self._steady_since >= RECOVERY_S:
            self._steady_since = None

    def mean(self, now: float) -> float:
        """Return the recent number of samples a second."""
        recent = sum(now - at < RATE_WINDOW_S for at in list(self._times))
        return recent / max(min(now - self._since, RATE_WINDOW_S), 1)

    def is_too_low(self, now: float) -> bool:
        """Return True if the mean rate has been too low, or the gaps too long."""
        gaps, times = list(self._gaps), list(self._times)
        if times and now - times[-1] > self._max_gap_s:
            gaps = [*gaps, (times[-1], now)][-MAX_GAPS:]
        if len(gaps) == MAX_GAPS and now - gaps[-1][1] < RECENT_GAP_S:
            span_s, lost_s = gaps[-1][1] - gaps[0][0], sum(end - start for start, end in gaps)
            if span_s <= min(GAP_WINDOW_S, lost_s * MIN_LOST_DIVISOR):
                return True
        # One pause is not yet a low rate, so the longest wait between samples is left out.
        times = [at for at in times if at >= self._since and times[-1] - at < 2 * RATE_WINDOW_S]
        waits = sorted(later - earlier for earlier, later in pairwise(times))[:-1]
        return sum(waits) >= RATE_WINDOW_S and len(waits) < self._min_rate * sum(waits)
