"""Replays one labelled clip, with a forest that has never seen its group."""

import json
from dataclasses import dataclass, replace
from pathlib import Path

from upright import models
from upright.config import Config
from upright.errors import UprightError
from upright.events import Event
from upright.playback import events_of
from upright.room import CameraPipeline, load_brains
from upright.samples import Frame
from upright.sensing.fixed import ONE
from upright.sensing.forest import Forest
from upright_lab.formats.labels import Clip, left_out_folder

EARLY_S = 1.0  # a `fall` this long before the labelled start still catches it


@dataclass(frozen=True)
class Moment:
    t: float
    belief: float
    flagged: bool  # suspected or fallen


@dataclass(frozen=True)
class Outcome:
    clip: Clip
    events: list[Event]
    frames: list[Moment]

    @property
    def fall_free_until_s(self) -> float:
        return (self.clip.start_s or 0) - EARLY_S if self.clip.fall else float("inf")

    @property
    def catches(self) -> list[float]:
        return [e.t for e in self.events if e.type == "fall" and e.t >= self.fall_free_until_s]

    @property
    def false_alarms(self) -> list[float]:
        return [e.t for e in self.events if e.type == "fall" and e.t < self.fall_free_until_s]

    @property
    def mistake(self) -> str | None:
        if self.clip.fall and not self.catches:
            return "missed"
        return "false alarm" if self.false_alarms else None


def forests_for(group: str, config: Config) -> Path:
    folder = config.fall.forests or models.shipped_forests()
    seen = json.loads(Forest(models.read_forest(folder, config.fall.pose)).metadata["groups"])
    if group not in seen:
        return folder
    if not left_out_folder(folder, group).is_dir():
        raise UprightError(
            f"The forest was trained on {group}, and {left_out_folder(folder, group)} is missing. "
            "Run `upright-lab train` again."
        )
    return left_out_folder(folder, group)


def outcome_of(config: Config, clip: Clip) -> Outcome:
    if config.fall.method == "forest":
        config = replace(config, fall=replace(config.fall, forests=forests_for(clip.group, config)))
    frames = []

    def note(frame: Frame, pipeline: CameraPipeline) -> None:
        detector = pipeline.detector
        belief = max(detector.beliefs.values(), default=0) / ONE
        frames.append(Moment(frame.t, belief, detector.suspecting or detector.anyone_down))

    events = list(events_of(str(clip.path), config, load_brains(config.fall), note))
    return Outcome(clip, events, frames)
