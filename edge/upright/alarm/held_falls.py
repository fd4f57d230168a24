"""Holds back the falls that sensors report during a pause, until the pause ends."""

from dataclasses import replace

from upright.core.event_types import DISMISSED, LIKELY
from upright.core.events import Detail, Finding


class HeldFalls:
    """The sensors that have seen someone go down during a pause, and not get up."""

    def __init__(self) -> None:
        self.confidences: dict[str, float] = {}  # by sensor

    def filter(
        self, sensor: str, finding: Finding, is_paused: bool, is_down: bool
    ) -> Finding | None:
        """Return what is left of a sensor's finding. `is_down` is true during a fall's alarm."""
        if finding.type == "recovered" and self.confidences.pop(sensor, None) is not None:
            return finding if is_down else None
        if not is_paused:
            return finding
        if finding.type == "fall":
            self.confidences[sensor] = round(finding.confidence, 2)
            return replace(finding, type=DISMISSED)  # a suspicion from before the pause must end
        return None if finding.type in ("fall_suspected", LIKELY) else finding

    def release(self, t: float) -> dict[str, Finding]:
        """Return a fall for each sensor whose person is still down, and forget them."""
        message = "Nobody was seen to get up before the pause ended."
        details: dict[str, Detail] = {"reason": "found_lying", "message": message}
        held, self.confidences = self.confidences, {}
        return {sensor: Finding("fall", t, score, details) for sensor, score in held.items()}
