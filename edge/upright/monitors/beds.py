"""Follows who is in bed. Someone who sits up is still in bed."""

from upright.core.home_view import HomeView, PersonKey


class Beds:
    """The people who are in bed, and those who went to bed or left it at the last look."""

    def __init__(self) -> None:
        self.occupied: set[PersonKey] = set()
        self.entered: set[PersonKey] = set()
        self.left: set[PersonKey] = set()

    def update(self, view: HomeView) -> None:
        states = {key: one.state for key, one in view.people.items()}
        known = {key for key in self.occupied if key in states or key.room in view.blind}
        self.entered = {key for key, state in states.items() if state == "resting"} - known
        self.left = {k for k in known if states.get(k, "seated") not in ("resting", "seated")}
        self.occupied = (known - self.left) | self.entered
