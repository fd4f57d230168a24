"""Classifies one depth track over time: standing, resting on furniture, dropping or lying."""

from collections import deque

from upright.core import fixed
from upright.core.clock import ticks_in
from upright.core.people import PersonState
from upright.sensors.depth.tracking.scene import DepthSensing
from upright.sensors.depth.tracking.tracker import MIN_BODY_CM2, DepthBlob, DepthTrack

# Thresholds on `level_mm`.
FLOOR_LEVEL_MM = 540  # someone lying or sitting on the floor is under this
FURNITURE_LEVEL_MM = 600  # someone on a bed is over this
UP_LEVEL_MM = 850  # someone who has got up is over this
# Standing needs both, because the top alone is as high for someone who sits on a bed's edge.
STANDING_TOP_MM = 1300
STANDING_LEVEL_MM = 1200
# Someone who sits upright on the floor is under both.
SEATED_TOP_MM = 980
SEATED_MEDIAN_MM = 430
LYING_TOP_MM = 1050  # the top of someone who lies on furniture is under this
MOVED_MM = 200  # a track that has shifted this far has moved
# A smaller shift within this time is the sensor's noise, and not a movement.
MOVING_MM, MOVING_TICKS = 80, ticks_in(1)
WHOLE_BODY_CM2 = 1000  # a smaller blob may be just a leg, and says nothing of the head's height
# A small blob is treated as the whole person once it has been at floor level for this long. A
# walker's leg would have moved on by then.
SMALL_BLOB_TICKS = 4
# The smallest area and extent of a person, which are more than a cat's or a pillow's.
PERSON_CM2 = 1500
PERSON_EXTENT_MM = 900
DROP_TICKS = ticks_in(1)  # the window in which a drop is measured
LANDING_TICKS = ticks_in(2)  # how long a drop is remembered
# This long at furniture height is resting there. Passing through that height on the way down is
# quicker.
RESTED_TICKS = ticks_in(5)
# This long is enough for someone who had lain so still as to join the background.
RESTED_IN_BACKGROUND_TICKS = 3
RESTING_SHARE_Q8 = fixed.q8(0.6)  # share of a body that must be inside rest zones
WALK_TICKS = ticks_in(1.5)
WALK_MM = 500  # the distance that a walker covers within WALK_TICKS
DECAY_FACTOR = 4  # each tick off the floor takes this many ticks off the timer


def level_mm(blob: DepthBlob) -> int:
    """Return one height for a body, which combines its median and top heights.

    The median alone mistakes visible legs for someone lying. The top alone mistakes sitting on the
    floor for lying on a bed.
    """
    return blob.median_mm + blob.top_mm // 4


def _raised_posture(blob: DepthBlob, is_cut_off: bool) -> PersonState | None:
    """Return the posture of a body that is not on the floor."""
    if blob.top_mm > STANDING_TOP_MM and level_mm(blob) > STANDING_LEVEL_MM:
        return "upright"
    if blob.top_mm < LYING_TOP_MM and blob.length_mm >= PERSON_EXTENT_MM:
        return "resting"
    return None if is_cut_off or blob.present_cm2 < WHOLE_BODY_CM2 else "seated"


class DepthTrackState:
    """The posture and recent descent of one track."""

    def __init__(self, track: DepthTrack, expected: bool) -> None:
        """Start following a track, which must move to count as a person unless `expected`.

        What appears from nowhere and never moves is furniture, seen by a knocked camera. A person
        is `expected` if someone was in view just now, or the camera was blind.
        """
        self.track = track
        self._first_blob = track.blob
        self._moved = expected
        self.is_person = False
        self.on_floor = False
        self.at_side = False
        self.posture: PersonState | None = None  # None while too little of the body is in view
        self._stood = False
        self.floor_ticks = 0
        self._raised_ticks = 0
        self._vacated_cm2 = 0
        self._tops: deque[tuple[int, int]] = deque(maxlen=DROP_TICKS + 1)
        self._drops: deque[tuple[int, int]] = deque(maxlen=LANDING_TICKS)
        self._speeds: deque[int] = deque(maxlen=LANDING_TICKS)

    @property
    def is_up(self) -> bool:
        """True if a whole body is in view, well above the floor."""
        blob = self.track.blob
        return (
            self.track.in_sight
            and blob.present_cm2 >= WHOLE_BODY_CM2
            and level_mm(blob) >= UP_LEVEL_MM
        )

    @property
    def drop_mm(self) -> int:
        """The largest recent drop of the body's top, within a second that ended on the floor."""
        now = self.track.path[-1][0]
        return max((mm for tick, mm in self._drops if now - tick < LANDING_TICKS), default=0)

    @property
    def fastest_mm_s(self) -> int:
        """The highest recent downward speed of the body's top."""
        return max(-min(self._speeds, default=0), 0)

    @property
    def slid(self) -> bool:
        """True if the person last rested on a bed or chair, and has not stood since."""
        was_still = self._vacated_cm2 >= WHOLE_BODY_CM2 and not self._stood
        return self._raised_ticks >= (RESTED_IN_BACKGROUND_TICKS if was_still else RESTED_TICKS)

    @property
    def is_walking(self) -> bool:
        """True if the person has stayed up, and moved WALK_MM within WALK_TICKS."""
        now, blob = self.track.path[-1]
        path = [then for tick, then in self.track.path if now - tick <= WALK_TICKS]
        upright = self.is_up and all(level_mm(then) >= UP_LEVEL_MM for then in path)
        return upright and blob.distance_mm(path[0]) >= WALK_MM

    @property
    def is_moving(self) -> bool:
        """True if the body's middle or its top has just shifted."""
        now, blob = self.track.path[-1]
        then = next(then for tick, then in self.track.path if now - tick <= MOVING_TICKS)
        shift_mm = max(blob.distance_mm(then), abs(blob.top_mm - then.top_mm))
        # A body that is joining the background shrinks, and its middle shifts without any movement.
        return shift_mm >= MOVING_MM and blob.area_cm2 >= then.area_cm2

    def forget_descent(self) -> None:
        """Discard the recent drop and rest, so that one fall is not reported twice."""
        self._raised_ticks = 0
        self._tops.clear()
        self._drops.clear()

    def update(self, sensing: DepthSensing, elapsed: int) -> None:
        """Update the posture and the timers from the track's latest blob."""
        if not self.track.in_sight:
            return
        tick, blob = self.track.path[-1]
        pixels = self.track.pixels
        level = level_mm(blob)
        at_top, self.at_side = sensing.touched_edges(self.track)
        moved_mm = max(
            blob.distance_mm(self._first_blob), abs(blob.top_mm - self._first_blob.top_mm)
        )
        if moved_mm >= MOVED_MM:
            self._moved = True
        large = blob.area_cm2 >= PERSON_CM2 and blob.extent_mm >= PERSON_EXTENT_MM
        if large and self._moved:
            self.is_person = True
        self._vacated_cm2 += blob.area_cm2 - blob.present_cm2
        resting = fixed.ratio(int(sensing.rest.ravel()[pixels].sum()), len(pixels))
        legs_only = at_top and blob.length_mm < PERSON_EXTENT_MM
        seated = blob.top_mm < SEATED_TOP_MM and blob.median_mm < SEATED_MEDIAN_MM
        low = (level < FLOOR_LEVEL_MM or seated) and not legs_only and resting < RESTING_SHARE_Q8
        self.on_floor = low and blob.present_cm2 >= MIN_BODY_CM2
        self.posture = (
            "on_floor" if self.on_floor else _raised_posture(blob, at_top or self.at_side)
        )
        if self.on_floor:
            self.floor_ticks += elapsed
        else:
            self.floor_ticks = max(min(self.floor_ticks, ticks_in(60)) - DECAY_FACTOR * elapsed, 0)
        whole = blob.area_cm2 >= WHOLE_BODY_CM2 or (
            self.on_floor and self.floor_ticks >= SMALL_BLOB_TICKS
        )
        if not whole or (legs_only and blob.top_mm < STANDING_TOP_MM):
            return
        self._tops.append((tick, blob.top_mm))
        self._speeds.append(self.track.speed_mm_s)
        highest = max(top for then, top in self._tops if tick - then <= DROP_TICKS)
        if low:  # Someone who lies down on purpose also sinks fast, but slows before the floor.
            self._drops.append((tick, highest - blob.top_mm))
        if blob.top_mm > STANDING_TOP_MM and level > STANDING_LEVEL_MM:
            self._stood = True
            self._raised_ticks = 0
        elif level >= FURNITURE_LEVEL_MM or resting >= RESTING_SHARE_Q8:
            self._raised_ticks += elapsed
