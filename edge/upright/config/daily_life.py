"""The settings of the speaker, the buttons and the rules for quiet emergencies."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

from upright.config.hours import minute_of, span_of
from upright.config.limits import MAX_NAME_LENGTH, MAX_NOTE_LENGTH, Between

MIN_LIMIT_S = 30
Limit = Annotated[float, Between(0, 604800)]


@dataclass(frozen=True)
class SpeakerSettings:
    """The `[speaker]` section: where Upright speaks, what it says, and how long it waits."""

    device: str = ""
    voice: str = "en"
    piper_model: Path | None = None
    wait_s: Annotated[int, Between(5, 120)] = 20
    ask_again_s: Annotated[float, Between(10, 3600)] = 300.0
    ask: str = "Have you fallen? I will call for help in {seconds} seconds."
    fine: str = "All right. I will not call for help."
    called: str = "I have called for help."
    coming: str = "{name} is on the way."
    answered: str = "Someone has answered the alarm."

    def __post_init__(self) -> None:
        for key in ("ask", "fine", "called", "coming", "answered"):
            if not 0 < len(getattr(self, key).strip()) <= MAX_NOTE_LENGTH:
                raise ValueError(f"{key} must be a phrase of 1 to {MAX_NOTE_LENGTH} characters")


@dataclass(frozen=True)
class Button:
    """One `[[buttons]]` entry: a GPIO pin or an MQTT message, and what it means."""

    name: str
    means: Literal["help", "fine", "alive"]
    gpio: Annotated[int, Between(0, 27)] | None = None
    topic: str = ""
    payload: str = ""
    room: str = ""

    def __post_init__(self) -> None:
        if not 0 < len(self.name.strip()) <= MAX_NAME_LENGTH:
            raise ValueError(f"name must have 1 to {MAX_NAME_LENGTH} characters")
        if (self.gpio is None) == (not self.topic):
            raise ValueError("a button needs either gpio or topic")
        if not self.topic.isprintable() or set(self.topic) & set("+#"):
            raise ValueError("topic must be one whole topic, without + or #")
        if self.topic.startswith("upright/"):
            raise ValueError("topic must be the device's own, and not one of Upright's")
        # Many devices also report their battery, which must not count as a press.
        if self.topic and not self.payload:
            raise ValueError("a topic needs the payload to match, such as 'ON'")


@dataclass(frozen=True)
class InactivitySettings:
    """The `[inactivity]` section: the rules for quiet emergencies. A limit of 0 is off."""

    after_s: Limit = 0.0
    sleep_hours: str = ""
    in_bed_s: Limit = 0.0
    up_by: str = ""
    out_of_bed_s: Limit = 0.0
    night_hours: str = "23:00-05:00"
    exit_s: Limit = 0.0

    def __post_init__(self) -> None:
        for key in ("after_s", "in_bed_s", "out_of_bed_s", "exit_s"):
            if 0 < getattr(self, key) < MIN_LIMIT_S:
                raise ValueError(f"{key} must be {MIN_LIMIT_S} or more, or 0 to turn it off")
        span_of("sleep_hours", self.sleep_hours)
        span_of("night_hours", self.night_hours)
        if self.up_by:
            minute_of("up_by", self.up_by)

    @property
    def is_on(self) -> bool:
        return any((self.after_s, self.in_bed_s, self.up_by, self.out_of_bed_s, self.exit_s))
