"""Detects a camera that still sends frames but shows nothing: frozen, too dark or covered."""

import numpy as np

from upright.core.samples import Frame, Image

# A blind picture is reported after this long, which is longer than someone takes to pass the lens,
# or a camera to switch to infrared.
REPORT_AFTER_S = 8.0
CLEAR_AFTER_S = 2.0  # a problem is cleared after this long of good pictures
CHECK_INTERVAL_S = 1.0
# A picture is dark if its 95th percentile of brightness is under this, out of 255. The dimmest
# usable room measured has 35.
DARK_LEVEL = 14
DIM_LEVEL = 40  # a picture without contrast that is under this level is dark, and not covered
# A picture is covered if its 98th percentile of contrast between cells is under this, out of 255.
MIN_CONTRAST = 5
# A camera's clock, its name and a message such as "no signal" are lines of text. So the rows of the
# grid that have most detail are left out, up to this many.
TEXT_ROWS = 8
# A picture that changes only in this share of its rows is frozen behind a clock. A video encoder
# repeats a still room exactly between its key frames too, so this must last longer to count.
CLOCK_ROWS_DIVISOR, BEHIND_CLOCK_FACTOR = 8, 3
_GRID = 24  # cells on each side of the grid
_CELL = 4  # sampled pixels on each side of a cell


def blind_reason(image: Image) -> str | None:
    """Return "dark" or "covered" if an image shows nothing but text, and otherwise None.

    The tests use a grid of cell means, so that sensor noise does not pass for detail.
    """
    side = _GRID * _CELL
    rows, columns = (np.arange(side) * length // side for length in image.shape[:2])
    sample = image.take(rows, axis=0).take(columns, axis=1).reshape(side, side, -1)
    strips = sample.reshape(_GRID, _CELL, side, -1).sum(axis=1, dtype=np.int16)
    cells = np.sum([strips[:, n::_CELL] for n in range(_CELL)], axis=0)
    cells = cells.max(axis=2) // _CELL**2
    # Second differences, so that the even glow through a cloth is flat too.
    down, across = (np.abs(np.diff(cells, 2, axis)) // 2 for axis in (0, 1))
    kept = np.ones(_GRID, np.bool_)
    kept[np.argsort(across.sum(axis=1), kind="stable")[-TEXT_ROWS:]] = False
    level = np.sort(cells[kept], axis=None)[-cells[kept].size // 20]
    steps = np.concatenate([across[kept], down[kept[:-2] & kept[1:-1] & kept[2:]]], axis=None)
    is_flat = np.sort(steps)[-steps.size // 50] < MIN_CONTRAST
    if level < DARK_LEVEL or (is_flat and level < DIM_LEVEL):
        return "dark"
    return "covered" if is_flat else None


class PictureCheck:
    """Checks a frame each second, and reports a problem once it has lasted."""

    def __init__(self, frozen_s: float) -> None:
        self.problem: str | None = None
        self._frozen_s = frozen_s
        self._sample: Image | None = None
        self._checked_t = -CHECK_INTERVAL_S
        self._changed_t = 0.0
        self._room_changed_t = 0.0  # when more than a clock last changed
        self._good_t = 0.0
        self._bad_t = 0.0

    def update(self, frame: Frame) -> str | None:
        """Check a frame if a check is due, and return the current problem or None."""
        t = frame.t
        if t - self._checked_t < CHECK_INTERVAL_S:
            return self.problem
        if self._sample is None or (t - self._checked_t > REPORT_AFTER_S and not self.problem):
            # A camera's first pictures are often black, or the last one from before an outage.
            self._good_t = self._changed_t = self._room_changed_t = t
        self._checked_t = t
        self._note_changes(frame)
        frozen_for_s = max(t - self._changed_t, (t - self._room_changed_t) / BEHIND_CLOCK_FACTOR)
        blind = blind_reason(frame.image)
        if not blind:
            self._good_t = t
        if blind or (self.problem == "frozen" and self._room_changed_t < t):
            self._bad_t = t
        if t - self._good_t >= REPORT_AFTER_S:
            # A dim picture may hover between dark and covered; that is still one fault.
            if self.problem not in ("dark", "covered"):
                self.problem = blind
        elif not blind and 0 < self._frozen_s <= frozen_for_s:
            self.problem = "frozen"
        elif t - self._bad_t >= CLEAR_AFTER_S:
            self.problem = None
        return self.problem

    def _note_changes(self, frame: Frame) -> None:
        """Compare some rows of a frame with those of the last one that was checked."""
        earlier, sample = self._sample, frame.image[:: max(len(frame.image) // 120, 1)].copy()
        self._sample, changed_rows = sample, len(sample)
        if earlier is not None and earlier.shape == sample.shape:
            changed_rows = int((sample != earlier).reshape(len(sample), -1).any(axis=1).sum())
        if changed_rows:
            self._changed_t = frame.t
        if changed_rows * CLOCK_ROWS_DIVISOR > len(sample):
            self._room_changed_t = frame.t
