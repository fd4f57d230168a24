"""The API routes of the Now screen: state, live stick figures, commands and the picture."""

from collections.abc import Mapping
from typing import Any

from bottle import response

from upright.alarm.commands import parse_command
from upright.daemon.api import DaemonApi
from upright.web.app import Routes
from upright.web.guard import Refused
from upright.web.request_fields import camera_of, client_address, field, room_of
from upright.web.room_status import status_of
from upright.web.room_view import RoomView

PICTURE_S = 180  # how long the real picture stays available after it is asked for


def routes(daemon: DaemonApi, rooms: Mapping[str, RoomView]) -> Routes:
    """Return the screen's handlers, by method and path."""

    def state() -> dict[str, Any]:
        statuses = [status_of(snapshot) for snapshot in daemon.snapshots()]
        for status in statuses:
            training = rooms[status["room"]].training
            status["lesson"] = training and training.progress
        return {"rooms": statuses}

    def live() -> dict[str, Any]:
        views = [
            {
                "room": name,
                "sensor": sensor,
                "zones": room.zones(sensor),
                **room.observers[sensor].live(),
            }
            for name, room in rooms.items()
            for sensor in room.cameras
        ]
        return {"views": views}

    def command() -> dict[str, Any]:
        room = room_of(rooms)
        try:
            text = field("command", str)
        except Refused:
            text = ""  # `parse_command` refuses this, and lists the commands
        request = parse_command(text, "the page")
        if not daemon.run_command(room.name, request, field("id", str, "")):
            raise Refused(409, "There is a newer alarm. Look at it, and answer again.")
        return {}

    def room_if_picture_allowed() -> RoomView:
        if not daemon.config.web.picture:
            raise Refused(403, "The config forbids showing the picture: web.picture is false.")
        return room_of(rooms)

    def show_picture() -> dict[str, Any]:
        room = room_if_picture_allowed()
        on = field("on", bool)
        if not room.cameras:
            raise Refused(400, "This room has no camera.")
        daemon.show_picture(room.name, PICTURE_S if on else 0, client_address())
        return {}

    def picture() -> bytes:
        room = room_if_picture_allowed()
        if not daemon.is_picture_shown(room.name):
            raise Refused(403, "The picture is hidden. Ask for it under Set up.")
        if (jpeg := room.observers[camera_of(room)].jpeg()) is None:
            raise Refused(404, "The camera has sent no picture yet.")
        response.content_type = "image/jpeg"
        return jpeg

    return {
        "GET state": state,
        "GET live": live,
        "POST command": command,
        "POST picture": show_picture,
        "GET picture": picture,
    }
