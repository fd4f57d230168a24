"""Plays each story through the camera's pipeline, and counts the mistakes of each kind."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

from upright.config import Config
from upright.core.events import Finding
from upright.sensors.pipeline import PipelineFactory, flush_times
from upright_lab.formats.labels import Clip
from upright_lab.score.outcome import left_out_factory
from upright_lab.score.stories.catalogue import StoryPlan
from upright_lab.score.stories.timeline import Timeline


@dataclass(frozen=True)
class StoryOutcome:
    """What the detector made of one story."""

    kind: str
    file: str
    mistake: str | None
    delay_s: float | None
    events: list[tuple[float, str]]  # each fall's reason, and `recovered`, with its time


def play(timeline: Timeline, factory: PipelineFactory) -> list[Finding]:
    """Return the findings of a timeline. An alarm and the room's memory outlast a restart."""
    pipeline, restarts, findings = factory(False), list(timeline.restarts), []
    for frame in timeline.frames:
        if restarts and frame.t >= restarts[0]:
            del restarts[0]
            memory = pipeline.memory
            pipeline = factory(pipeline.detector.anyone_down)
            if memory:
                pipeline.restore(memory)
        findings += pipeline.feed(frame)
    for t in flush_times(pipeline, timeline.frames[-1].t):
        findings += pipeline.advance_without_sample(t)
    return findings


def story_outcome(config: Config, plan: StoryPlan) -> StoryOutcome:
    """Build a story, and play it with forests that have not seen its room."""
    story, footage = plan.build(), plan.footage
    room = Clip(footage.name, footage.path, footage.group, False, None, None)
    findings = play(story.timeline, left_out_factory(room, config))
    events = [
        (round(one.t, 1), str(one.details.get("reason", one.type)))
        for one in findings
        if one.type in ("fall", "recovered")
    ]
    return StoryOutcome(
        plan.kind, footage.name, story.mistake(findings), story.delay_s(findings), events
    )


@dataclass(frozen=True)
class StoryFigures:
    """How many stories of one kind were right, and how many went wrong in each way."""

    stories: int
    right: int
    false_alarm: int
    missed: int
    false_recovery: int
    no_recovery: int
    median_delay_s: float | None


def figures_by_kind(outcomes: Sequence[StoryOutcome]) -> dict[str, StoryFigures]:
    """Return the figures of each kind of story."""
    figures = {}
    for kind in dict.fromkeys(one.kind for one in outcomes):
        own = [one for one in outcomes if one.kind == kind]
        mistakes = Counter(one.mistake for one in own)
        delays = [one.delay_s for one in own if one.delay_s is not None]
        figures[kind] = StoryFigures(
            stories=len(own),
            right=mistakes[None],
            false_alarm=mistakes["false alarm"],
            missed=mistakes["missed"],
            false_recovery=mistakes["false recovery"],
            no_recovery=mistakes["no recovery"],
            median_delay_s=round(median(delays), 1) if delays else None,
        )
    return figures
