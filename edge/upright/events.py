"""What a detector finds, and the event that the outside world is told."""

import json
import uuid
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from datetime import UTC, datetime

Detail = str | int | float | bool | None

EVENT_TYPES = (
    "fall_suspected",
    "fall",
    "recovered",
    "acknowledged",
    "help",
    "pulse",
    "gesture",
    "action",
    "fault",
)
ALARM_TYPES = ("fall", "help")
# A suspicion that came to nothing. It changes the state and is no event.
DISMISSED = "dismissed"


@dataclass(frozen=True)
class Finding:
    """A detector's word at `t` seconds into its source."""

    type: str
    t: float
    confidence: float = 1.0
    details: Mapping[str, Detail] = field(default_factory=dict)


@dataclass(frozen=True)
class Event:
    """One published event. In JSON, `details` stand beside the other keys."""

    id: str
    type: str
    t: float
    time: str
    room: str
    source: str
    sensor: str
    confidence: float
    details: Mapping[str, Detail] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Detail]:
        """The event as its JSON object."""
        flat = asdict(self)
        details = flat.pop("details")
        return {**flat, **details}

    def to_json(self) -> str:
        """The event as one line of JSON."""
        return json.dumps(self.to_dict())


def event_from_json(text: str) -> Event:
    flat = json.loads(text)
    return Event(*(flat.pop(f.name) for f in fields(Event) if f.name != "details"), flat)  # type: ignore[call-arg]


def stamp(finding: Finding, room: str, source: str, sensor: str) -> Event:
    """Give a finding its id and wall-clock time, once and for all."""
    time = datetime.now(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
    t, confidence = round(finding.t, 3), round(finding.confidence, 2)
    return Event(
        str(uuid.uuid4()), finding.type, t, time, room, source, sensor, confidence, finding.details
    )
