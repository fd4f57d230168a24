"""Notices that someone is in a home whose people are said to be away."""

from collections.abc import Sequence


class AwayMonitor:
    """Gives one notice for each absence."""

    def __init__(self) -> None:
        self._was_empty = self.has_noticed = False

    def update(self, is_away: bool, seen_in: Sequence[str]) -> str | None:
        """Return the room to report, given the rooms in which someone has lately been seen."""
        if not is_away:
            self._was_empty = self.has_noticed = False
        elif not seen_in:  # until then, it is whoever is about to leave
            self._was_empty = True
        elif self._was_empty and not self.has_noticed:
            self.has_noticed = True
            return seen_in[0]
        return None
