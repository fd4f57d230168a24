"""Tracks people and moved objects, by assigning the foreground's connected components to them."""

from dataclasses import dataclass, field

import cv2
import numpy as np

from upright.core.geometry import Box
from upright.core.samples import Mask
from upright.sensors.camera.tracking.background import Foreground

MIN_COMPONENT_PIXELS = 12  # a smaller component is ignored
MIN_NEW_PIXELS = 30  # the area needed to start a track
MAX_COMPONENTS = 24  # bounds the work in a noisy picture
MAX_TRACKS = 6
LOST_MS = 4000  # someone who fell behind furniture is still judged for this long
STATIONARY_MS = 1500  # after this long at rest, a track keeps its pixels when another passes by
RECENT_MS = 400  # a pixel that moved within this time counts as moving
# A moving track that has lost its pixels takes a component from a track that is this many times
# smaller.
TAKEOVER_FACTOR = 2
MOVING_DIVISOR = 25  # a track moves when one in this many of its pixels does


@dataclass
class Track:
    """One tracked body. While out of sight, its mask is empty and its box is the last one seen."""

    id: int
    mask: Mask
    box: Box  # working pixels
    moved_ms: int  # when the body last moved
    seen_ms: int  # when it last had any pixels
    first_box: Box = field(init=False)

    def __post_init__(self) -> None:
        self.first_box = self.box

    @property
    def area(self) -> int:
        return int(np.count_nonzero(self.mask))


@dataclass(frozen=True)
class _Component:
    """One connected component of the foreground."""

    mask: Mask
    box: Box
    area: int
    moving_pixels: int  # how many of its pixels moved within RECENT_MS

    @property
    def weight(self) -> int:
        """The component's rank as a body's main part. Moving pixels count far more."""
        return self.area + 8 * self.moving_pixels

    def belongs_with(self, main: "_Component", box: Box, reach: int) -> bool:
        """Return True if this component is part of the same body as `main`.

        Parts of one body lie within `reach` of its `box`, and are not left behind when the body
        moves as a whole.
        """
        left_behind = (
            self.moving_pixels * MOVING_DIVISOR < self.area and main.moving_pixels * 2 > main.area
        )
        small = self.area * 8 < main.area
        return not left_behind and box.gap(self.box) <= (reach // 3 if small else reach)


def _measure_component(mask: Mask, recent: Mask) -> _Component:
    left, top, width, height = cv2.boundingRect(mask.view(np.uint8))
    area = int(np.count_nonzero(mask))
    moving_pixels = int(np.count_nonzero(mask & recent))
    return _Component(mask, Box(left, top, left + width, top + height), area, moving_pixels)


def _reach(box: Box) -> int:
    """Return the largest gap between two parts of one body, as where clothes match the wall."""
    return 3 + box.side // 6


class Tracker:
    """Keeps each body's identity from one frame to the next."""

    def __init__(self) -> None:
        self.tracks: list[Track] = []
        self._next_id = 1

    def update(self, foreground: Foreground, t_ms: int) -> list[Track]:
        """Assign the foreground to the tracks, start and end tracks, and return the live ones."""
        recent = foreground.still_ms < RECENT_MS
        claims: dict[int, list[_Component]] = {track.id: [] for track in self.tracks}
        unassigned: list[_Component] = []
        merged: set[int] = set()
        for component in self._components(foreground.mask, recent):
            # The larger components come first.
            matched_ids = {i for i, components in claims.items() if components}
            owners = self._owners(component, matched_ids, t_ms)
            for other in owners[1:]:
                if t_ms - other.moved_ms < STATIONARY_MS:
                    merged.add(other.id)
                    continue
                kept = component.mask & other.mask & (foreground.still_ms >= STATIONARY_MS)
                if np.count_nonzero(kept) >= MIN_COMPONENT_PIXELS:
                    claims[other.id].append(_measure_component(kept, recent))
                    component = _measure_component(component.mask & ~kept, recent)
            if not component.area:
                continue
            if owners:
                claims[owners[0].id].append(component)
            else:
                unassigned.append(component)

        self.tracks = [t for t in self.tracks if claims[t.id] or t.id not in merged]
        for track in self.tracks:
            unassigned += self._assemble(track, claims[track.id], foreground.moved, t_ms)
        self.tracks = [track for track in self.tracks if t_ms - track.seen_ms <= LOST_MS]
        self._start_tracks(unassigned, foreground.moved, t_ms)
        return self.tracks

    @staticmethod
    def _components(mask: Mask, recent: Mask) -> list[_Component]:
        """Return the foreground's connected components, largest first."""
        if not mask.any():
            return []
        _, labels = cv2.connectedComponents(mask.view(np.uint8))
        areas = np.bincount(labels[mask].astype(np.intp))
        min_area = MIN_COMPONENT_PIXELS
        if len(areas) > MAX_COMPONENTS:
            min_area = max(min_area, int(np.sort(areas)[-MAX_COMPONENTS - 1]) + 1)
        components = [
            _measure_component(labels == i, recent)
            for i in np.flatnonzero(areas >= min_area).tolist()
        ]
        # OpenCV's label order differs between builds, so sort by area and position.
        return sorted(components, key=lambda component: (-component.area, component.box))

    def _owners(self, component: _Component, matched_ids: set[int], t_ms: int) -> list[Track]:
        """Return the tracks that a component may continue, with the best match first.

        `matched_ids` are the tracks that already have a component in this frame.
        """
        near = [t for t in self.tracks if t.box.gap(component.box) <= _reach(t.box)]
        overlap = {t.id: int(np.count_nonzero(t.mask & component.mask)) for t in near}
        touching = [t for t in near if overlap[t.id]]

        def stationary(track: Track) -> bool:
            return t_ms - track.moved_ms >= STATIONARY_MS

        # A moving track outranks a stationary one, unless its overlap is tiny by comparison.
        owners = sorted(touching, key=lambda t: -overlap[t.id] * (1 if stationary(t) else 16))
        owners = owners or sorted(near, key=lambda t: (stationary(t), -t.box.side))[:1]
        if len(near) > 1 and component.moving_pixels * 2 > component.area:
            # A quick fall leaves little overlap between frames. Give the component to the moving
            # body that has just lost its pixels, and not to the small shadow or ghost that it lands
            # on.
            unmatched = [t for t in near if not stationary(t) and t.id not in matched_ids]
            successor = max(unmatched, key=lambda t: t.area, default=owners[0])
            if successor.area > TAKEOVER_FACTOR * owners[0].area:
                return [successor, *(t for t in touching if t is not successor)]
        return owners

    @staticmethod
    def _assemble(
        track: Track, components: list[_Component], moved: Mask, t_ms: int
    ) -> list[_Component]:
        """Rebuild a track from its main component and those near it, and return the others."""
        if not components:
            track.mask = np.zeros_like(track.mask)
            return []
        first, *rest = sorted(components, key=lambda component: -component.weight)
        mask = first.mask
        box = first.box
        apart = []
        reach = _reach(max(box, track.box, key=lambda b: b.side))
        for component in sorted(rest, key=lambda component: first.box.gap(component.box)):
            if component.belongs_with(first, box, reach):
                mask = mask | component.mask
                box = box.union(component.box)
            else:
                apart.append(component)
        track.mask = mask
        track.box = box
        track.seen_ms = t_ms
        if np.count_nonzero(mask & moved) * MOVING_DIVISOR >= track.area:
            track.moved_ms = t_ms
        return apart

    def _start_tracks(self, components: list[_Component], moved: Mask, t_ms: int) -> None:
        """Start tracks from unassigned components. At the limit, the smallest track gives way."""
        while components:
            track = Track(self._next_id, components[0].mask, components[0].box, t_ms, t_ms)
            components = self._assemble(track, components, moved, t_ms)
            if track.area < MIN_NEW_PIXELS:
                continue
            if len(self.tracks) == MAX_TRACKS:
                # Clutter must never keep a newcomer from being followed.
                smallest = min(self.tracks, key=lambda t: t.area)
                if smallest.area >= track.area:
                    continue
                self.tracks = [t for t in self.tracks if t is not smallest]
            self._next_id += 1
            self.tracks.append(track)
