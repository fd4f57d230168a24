"""Detects falls in a depth camera's tracks: suspects, confirms or dismisses, and sees recovery."""

from dataclasses import dataclass

from upright.config import FallSettings
from upright.core.clock import ticks_in
from upright.core.events import Detail, Finding
from upright.core.fixed import q8, ramp
from upright.sensors.depth.fall.track_state import WHOLE_BODY_CM2, DepthTrackState
from upright.sensors.depth.tracking.scene import DepthSensing
from upright.sensors.depth.tracking.tracker import DepthBlob
from upright.sensors.fall_detector import FallDetector

# The score rises from 0 to 1 as the top of the body drops this far within a second. All but one of
# the recorded people who got down on purpose dropped under 500 mm. A fall from a chair, or to
# sitting, is about 800.
DROP_RANGE_MM = 400, 1000
CONFIRM_Q8 = {"low": q8(0.5), "normal": q8(0.35), "high": q8(0.2)}  # by sensitivity
SLID_SCORE_Q8 = q8(0.5)  # the confidence reported for a slide from furniture
FOUND_LYING_SCORE_Q8 = q8(0.35)  # the confidence reported for someone found lying
HIDDEN_TOP_MM = 800  # someone who drops this low and vanishes lies behind something, or too near
SITE_RADIUS_MM = 1200  # a body within this distance is at a fall's site
UP_TICKS = ticks_in(1)  # how long someone must stay up to count as up
# After this long with nobody seen lying there, a site can have a new fall.
VACATED_TICKS = ticks_in(30)
# For this long after someone was in view, or after a gap in the frames, a new track need not move
# to count as a person.
EXPECTED_TICKS = ticks_in(30)
MAX_FALL_SITES = 8


@dataclass
class _FallSite:
    """A suspected or confirmed fall. It is kept by position, because tracks break and merge."""

    last_blob: DepthBlob | None  # None: somewhere in view
    reason: str = ""
    score: int = 0
    speed_mm_s: int = 0
    age_ticks: int = 0
    up_ticks: int = 0
    unseen_ticks: int = 0
    at_side: bool = False  # the body touched the left or right edge of the picture
    confirmed: bool = False
    reset: bool = False  # a user closed this alarm, so getting up is not reported

    @property
    def details(self) -> dict[str, Detail]:
        height_mm = self.last_blob.top_mm if self.last_blob else None
        return {"reason": self.reason, "height_mm": height_mm, "speed_mm_s": self.speed_mm_s}

    def near(self, blob: DepthBlob) -> bool:
        """Return True if a body is at this site. A site with no position is near everything."""
        return self.last_blob is None or self.last_blob.distance_mm(blob) <= SITE_RADIUS_MM


class DepthFallDetector(FallDetector):
    """Reports people who drop to the floor, slide to it from furniture, or lie there long."""

    def __init__(self, settings: FallSettings, someone_down: bool) -> None:
        super().__init__(CONFIRM_Q8, settings.sensitivity, ticks_in(settings.confirm_s))
        self._found_lying_ticks = ticks_in(settings.found_lying_s)
        self._track_states: dict[int, DepthTrackState] = {}
        self._sites = [_FallSite(None, confirmed=True)] if someone_down else []
        self._tick: int | None = None
        self._expected_until = 0

    @property
    def suspecting(self) -> bool:
        return any(not site.confirmed for site in self._sites)

    @property
    def anyone_down(self) -> bool:
        return any(site.confirmed and not site.reset for site in self._sites)

    @property
    def score(self) -> int:
        """The highest Q8 score among the unconfirmed falls."""
        return max((site.score for site in self._sites if not site.confirmed), default=0)

    @property
    def bodies(self) -> list[DepthTrackState]:
        """The tracks in view."""
        return [state for state in self._track_states.values() if state.track.in_sight]

    @property
    def people(self) -> list[DepthTrackState]:
        """The tracks in view that are taken to be people."""
        return [state for state in self.bodies if state.is_person]

    @property
    def protected_ids(self) -> set[int]:
        """The ids of people on the floor, whom the background must not absorb."""
        closed = [site for site in self._sites if site.reset]
        lying = [state.track for state in self.people if state.on_floor]
        return {track.id for track in lying if not any(site.near(track.blob) for site in closed)}

    def reset(self) -> None:
        for site in self._sites:
            site.reset = site.confirmed

    def restart(self) -> None:
        """Forget all positions, because the view has changed.

        Anyone who was down still counts as down, somewhere in the new view.
        """
        self._track_states = {}
        self._expected_until = 0
        for site in self._sites:
            site.last_blob = None

    def update(self, sensing: DepthSensing, tick: int, t: float) -> list[Finding]:
        """Process the tracks of one tick, and return any new findings."""
        elapsed = 1 if self._tick is None else min(tick - self._tick, ticks_in(1))
        if self.people or elapsed == ticks_in(1):
            self._expected_until = tick + EXPECTED_TICKS
        self._tick = tick
        expected = tick < self._expected_until
        self._track_states = {
            track.id: self._track_states.get(track.id) or DepthTrackState(track, expected)
            for track in sensing.tracks
        }
        for state in self._track_states.values():
            state.update(sensing, elapsed)
        was_down = self.anyone_down
        self._sites = [site for site in self._sites if self._update_site(site, elapsed)]
        self._report_recovery(t, was_down)
        for state in self._track_states.values():
            self._check_for_fall(state)
        for site in [site for site in self._sites if not site.confirmed]:
            found_lying = site.reason == "found_lying"
            if not self._suspicion_reported and not found_lying:
                self._suspect(t, site.score)
            if found_lying or site.age_ticks >= self._confirm_wait:
                site.confirmed = True
                self._confirm(t, site.score, site.details)
        return self._end_update(t)

    def _update_site(self, site: _FallSite, elapsed: int) -> bool:
        """Update a fall's site, and return True if the person is still down.

        Someone out of sight counts as down, unless they left by the side of the picture just after
        an unconfirmed fall.
        """
        site.age_ticks += elapsed
        near = [
            state
            for state in self._track_states.values()
            if state.track.in_sight and site.near(state.track.blob)
        ]
        lying = max((state for state in near if state.on_floor), key=_area, default=None)
        risen = any(state.is_up for state in near)
        if lying and (not risen or _area(lying) >= WHOLE_BODY_CM2):
            site.up_ticks = 0
            site.unseen_ticks = 0
            if site.last_blob is not None:
                site.last_blob = lying.track.blob
            site.at_side = lying.at_side
            score = ramp(lying.drop_mm, *DROP_RANGE_MM)
            if not site.confirmed and score > site.score:
                site.reason = "seen_falling"
                site.score = score
                site.speed_mm_s = max(site.speed_mm_s, lying.fastest_mm_s)
            return True
        site.unseen_ticks += elapsed
        site.up_ticks = site.up_ticks + elapsed if risen else 0
        if site.confirmed:
            return site.up_ticks < UP_TICKS
        walked_out = site.at_side and not near and site.age_ticks - site.unseen_ticks < UP_TICKS / 2
        return not (site.up_ticks >= UP_TICKS / 2 or walked_out)

    def _check_for_fall(self, state: DepthTrackState) -> None:
        """Add a fall site if this track has just fallen, slid down, or lain for too long."""
        blob = state.track.blob
        score = ramp(state.drop_mm, *DROP_RANGE_MM)
        hidden = not state.track.in_sight and not state.at_side and blob.top_mm < HIDDEN_TOP_MM
        lies = state.on_floor and state.track.in_sight
        if not state.is_person or not (lies or hidden):
            return
        known_sites = [
            site for site in self._sites if site.unseen_ticks < VACATED_TICKS and site.near(blob)
        ]
        if any(site.last_blob for site in known_sites):
            if all(site.confirmed for site in known_sites):
                state.forget_descent()
            return
        if score >= self._threshold_q8:
            reason = "seen_falling"
        elif lies and state.slid:
            reason = "slid_to_floor"
            score = SLID_SCORE_Q8
        elif lies and 0 < self._found_lying_ticks <= state.floor_ticks and not known_sites:
            reason = "found_lying"
            score = FOUND_LYING_SCORE_Q8
        else:
            return
        site = _FallSite(blob, reason, score, state.fastest_mm_s, at_side=state.at_side)
        self._sites = [*self._sites[1 - MAX_FALL_SITES :], site]


def _area(state: DepthTrackState) -> int:
    return state.track.blob.present_cm2
