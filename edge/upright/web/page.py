"""Assembles the page's server, routes and per-room state, and attaches them to a daemon."""

import logging
import shlex
import sys
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from upright.core.errors import UprightError
from upright.daemon.api import DaemonApi
from upright.storage.journal import Journal
from upright.storage.replays import ReplayStore
from upright.web.access import Access, new_secret
from upright.web.app import App
from upright.web.room_view import RoomView
from upright.web.routes import days, history, now, setup
from upright.web.server import Server
from upright.web.settings_editor import SettingsEditor

log = logging.getLogger(__name__)


class Page:
    """The web page of one daemon. See SettingsEditor for `config_path` and `flags`."""

    def __init__(self, daemon: DaemonApi, config_path: Path, flags: Mapping[str, str]) -> None:
        self._daemon = daemon
        self._state_dir = daemon.state_dir
        settings = daemon.config.web
        self._access = Access(self._state_dir)
        replays = ReplayStore(self._state_dir)
        self._rooms = {name: RoomView(daemon, name, replays) for name in daemon.rooms}
        editor = SettingsEditor(daemon, config_path, flags)
        routes = now.routes(daemon, self._rooms) | history.routes(Journal(self._state_dir), replays)
        routes |= days.routes(daemon)
        routes |= setup.routes(daemon, self._rooms, editor, self._access)
        self.server = Server(
            settings.listen, App(settings, self._access, routes).wsgi, self._report_unreachable
        )
        self._report_unreachable(False)

    def start(self) -> None:
        """Attach to the rooms and start serving. Call this once the rooms have started."""
        for room in self._rooms.values():
            room.attach()
        self.server.start()
        if not (self._access.has_password or self._access.has_secret):
            self._offer_secret()

    def close(self) -> None:
        """Store any replay that is still being recorded."""
        for room in self._rooms.values():
            room.recorder.close()

    def _report_unreachable(self, unreachable: bool) -> None:
        self._daemon.report_problem("web", "unreachable" if unreachable else None)

    def _offer_secret(self) -> None:
        """Print a new sign-in secret on a terminal, or else log how to get one."""
        if sys.stderr.isatty():  # a secret never goes into a log
            with suppress(UprightError):
                print(f"Sign in with this secret: {new_secret(self._state_dir)}", file=sys.stderr)
                return
        folder = shlex.quote(str(self._state_dir))
        log.warning("Nobody can sign in yet. Run: upright secret --state-dir %s", folder)
