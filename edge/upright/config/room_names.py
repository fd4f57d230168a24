"""Checks that the contacts and the pauses name rooms that exist, once the flags are applied."""

from upright.config.settings import Config, rooms_of
from upright.core.errors import UprightError


def check_room_names(config: Config) -> None:
    """Raise `UprightError` for the first room that is listed and does not exist."""
    rooms = [room.room for room in rooms_of(config)]
    lists = [(f"The contact {one.name!r}", one.rooms) for one in config.contacts]
    lists += [(f"The pause {one.hours!r}", one.rooms) for one in config.pauses]
    for owner, names in lists:
        for name in (name for name in names if name not in rooms):
            raise UprightError(
                f"{owner} lists the room {name!r}, which does not exist. "
                f"The rooms are {', '.join(map(repr, rooms))}."
            )
