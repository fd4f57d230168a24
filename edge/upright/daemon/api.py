"""The interface through which the page reads and controls a running daemon."""

import time
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

from upright.alarm.commands import Request
from upright.config import Config, Sensor
from upright.core.day import Day
from upright.core.errors import UprightError
from upright.core.events import Event
from upright.core.samples import Sample
from upright.daemon.room_snapshot import RoomSnapshot
from upright.daemon.supervisor import Supervisor
from upright.extras.aux_pipeline import AuxPipeline
from upright.sensors.pipeline import Pipeline


class DaemonApi:
    """Takes rooms by name, and may be called from any thread.

    Whatever touches an alarm runs on the main thread, and raises TimeoutError if that thread is
    stuck. A stuck alarm therefore cannot appear healthy.
    """

    def __init__(self, supervisor: Supervisor) -> None:
        self._supervisor = supervisor
        self._rooms = {runtime.config.room: runtime for runtime in supervisor.runtimes}

    @property
    def state_dir(self) -> Path:
        return self._supervisor.state_dir

    @property
    def config(self) -> Config:
        """The settings that are in use."""
        return self._supervisor.config

    @property
    def rooms(self) -> dict[str, Config]:
        """Each room's own settings, by name."""
        return {name: runtime.config for name, runtime in self._rooms.items()}

    def snapshots(self) -> list[RoomSnapshot]:
        """Return the present state of every room."""
        rooms = self._rooms.values()
        return self._supervisor.call_on_main(lambda: [runtime.snapshot() for runtime in rooms])

    def recent_days(self) -> list[Day]:
        """Return the daily records of the last weeks, with today's as it stands."""
        return self._supervisor.call_on_main(lambda: self._supervisor.home.days.recent)

    def run_command(self, room: str, request: Request, alarm_id: str) -> bool:
        """Run one of `COMMANDS`. Return False instead if `alarm_id` names an older alarm."""
        runtime = self._rooms[room]

        def run() -> bool:
            alarm = runtime.controller.alarm.event
            if alarm_id and alarm and alarm.id != alarm_id:
                return False
            self._supervisor.run_command(runtime, request)
            return True

        return self._supervisor.call_on_main(run)

    def show_picture(self, room: str, seconds: int, by: str) -> None:
        """Allow the real picture for that long, or end it with 0. This is journalled first."""
        self._supervisor.call_on_main(partial(self._rooms[room].show_picture, seconds, by))

    def is_picture_shown(self, room: str) -> bool:
        """Return True while the real picture is allowed."""
        return time.monotonic() < (self._rooms[room].controller.picture_until or 0)

    def observe(
        self,
        room: str,
        on_event: Callable[[Event], None],
        on_sample: Mapping[Sensor, Callable[[Pipeline, Sample | None], None]],
    ) -> None:
        """Follow a room that has started. The callbacks must neither block nor raise."""
        runtime = self._rooms[room]
        runtime.controller.on_event = on_event
        for sensor, observer in on_sample.items():
            runtime.workers[sensor].observer = observer

    def start_teaching(
        self, room: str, sensor: Sensor, pipeline: AuxPipeline
    ) -> Callable[[], None]:
        """Feed a sensor's samples to a pipeline, and return the function that stops the feeding."""
        runtime, call_on_main = self._rooms[room], self._supervisor.call_on_main
        reader = runtime.readers[sensor]
        worker = runtime.new_aux_worker("teaching", sensor, lambda: pipeline)

        def start() -> None:
            if reader.ended:
                raise UprightError("The recording has ended. Teaching needs a live sensor.")
            reader.taps += (worker.offer,)
            worker.start()

        call_on_main(start)
        return partial(call_on_main, partial(reader.untap, worker.offer))

    def prepare_config(self, config: Config) -> tuple[Callable[[], None], list[str]]:
        """Check new settings. Return the function that applies them, and the rooms they change."""
        apply, rooms = self._supervisor.prepare(config)
        return partial(self._supervisor.call_on_main, apply), rooms

    def report_problem(self, part: str, problem: str | None) -> None:
        """Show the problem of a part that all rooms share in each room's health. None clears it."""
        for runtime in self._rooms.values():
            runtime.health.shared_problems = runtime.health.shared_problems | {part: problem}
