"""Starts each room's threads, and runs the main loop that handles their messages."""

import fcntl
import logging
import os
import queue
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TypeVar

from upright.alarm.commands import Request
from upright.alarm.tokens import Answer
from upright.config import Config, Sensor, rooms_of
from upright.config.folders import default_state_dir
from upright.config.home_check import check_home
from upright.core.clock import Clock
from upright.core.errors import UprightError
from upright.daemon.board_id import board_id
from upright.daemon.channels import Channels
from upright.daemon.fall_worker import FallWorker
from upright.daemon.home_phones import HomePhones
from upright.daemon.home_watch import HomeWatch
from upright.daemon.reader_factory import make_reader, needed_sensors
from upright.daemon.room_runtime import InboxMessage, RoomRuntime
from upright.daemon.run_log import RunLog
from upright.daemon.sensor_reader import SensorReader
from upright.extras.factories import pulse_sensor
from upright.outputs import broker, systemd
from upright.storage.journal import Journal

log = logging.getLogger(__name__)

LOOP_S = 0.25  # the longest that the main loop waits for a message
# The daemon is restarted when every sensor has hung this long, which exceeds any source's timeout.
ALL_HUNG_S = 20.0
# It is also restarted when any one sensor has hung this long. A restart interrupts the sensors that
# still work, so a sensor that hangs at every start must not cause restarts in quick succession.
ANY_HUNG_S = 600.0
SENDER_HUNG_S = 120.0  # or when a delivery thread has, which exceeds any time-out of the resolver
# Of one command for one room. A flood of one then delays neither a fall nor another command.
MAX_WAITING_COMMANDS = 10
SHUTDOWN_TIMEOUT_S = 3.0
TASK_TIMEOUT_S = 5.0

Result = TypeVar("Result")


@contextmanager
def lock_state_dir(folder: Path) -> Iterator[None]:
    """Hold an exclusive lock on the state folder, or raise `UprightError` if it is taken.

    Two daemons on one journal would send and erase each other's alarms.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
        handle = os.open(folder, os.O_RDONLY)
    except OSError:  # the outbox reports an unusable folder, and alarms go out all the same
        handle = os.open(os.devnull, os.O_RDONLY)
    else:
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            os.close(handle)
            raise UprightError(
                f"Another Upright is using {folder}. Stop it, or give this one its own --state-dir."
            ) from None
    try:
        yield
    finally:
        os.close(handle)


class Supervisor:
    """Owns all rooms, runs their alarms on the main thread, and feeds systemd's watchdog."""

    def __init__(
        self,
        config: Config,
        new_reader: Callable[[Sensor, Config, Clock], SensorReader] = make_reader,
    ) -> None:
        """Check all settings and build the rooms, without starting any thread."""
        self._started_at = time.monotonic()
        self._stopping = False
        self._inbox: queue.SimpleQueue[tuple[RoomRuntime, InboxMessage] | Callable[[], None]]
        self._inbox = queue.SimpleQueue()
        self._waiting_commands: Counter[tuple[RoomRuntime, str]] = Counter()
        self._commands_lock = threading.Lock()
        self.config = config
        self.state_dir = config.state_dir or default_state_dir()
        check_home(config)
        journal = Journal(self.state_dir)
        rooms = rooms_of(config)
        pulse_rooms = [room for room in rooms if room.pulse.enabled]
        if pulse_rooms and not any(
            pulse_sensor(room, needed_sensors(room)) for room in pulse_rooms
        ):
            raise UprightError("The pulse needs a colour camera. Name one, or turn the pulse off.")
        self.runtimes: list[RoomRuntime] = []
        self._board = board_id(self.state_dir)
        self._phones = HomePhones(config, self._on_answer)
        for room in rooms:
            readers = {s: new_reader(s, room, self._uptime_s) for s in needed_sensors(room)}
            owns_room = partial(_owns_room, room.room, [other.room for other in rooms])
            channels = partial(
                Channels,
                room,
                journal,
                owns_room,
                board=self._board,
                phones=self._phones,
                is_first=not self.runtimes,
            )
            self.runtimes.append(RoomRuntime(room, readers, channels, self._post, self._uptime_s))
        self.home = HomeWatch(config, self.runtimes, self.state_dir)

    def stop(self) -> None:
        """Ask the main loop to end. This is safe to call from a signal handler."""
        self._stopping = True

    def call_on_main(self, task: Callable[[], Result]) -> Result:
        """Run a brief task on the main thread, from another thread, and return its result.

        The task's exception is raised in the caller. After a TimeoutError the task has not run, and
        never will.
        """
        future: Future[Result] = Future()

        def run() -> None:
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(task())
                except Exception as error:
                    future.set_exception(error)

        self._inbox.put(run)
        try:
            return future.result(TASK_TIMEOUT_S)
        except TimeoutError:
            if future.cancel():
                raise
            return future.result()

    def prepare(self, config: Config) -> tuple[Callable[[], None], list[str]]:
        """Prepare new settings. Return the task that applies them, and the rooms they change.

        This may load models, so call it off the main thread. The task must run on the main thread.
        """
        broker_changed = config.mqtt != self.config.mqtt
        address = broker.resolve(config.mqtt) if broker_changed else None
        steps = {
            room.room: partial(
                runtime.reconfigure, room, runtime.prepare_aux_workers(room), address
            )
            for runtime, room in zip(self.runtimes, rooms_of(config), strict=True)
            if room != runtime.config
        }

        def apply() -> None:
            self.config = config
            for step in steps.values():
                step()

        return apply, list(steps)

    def run(self, on_start: Callable[[], None] = lambda: None) -> None:
        """Run the daemon until it is stopped.

        With only recordings as sources and no page, it returns once their events are delivered.
        """
        with lock_state_dir(self.state_dir):
            for runtime in self.runtimes:
                runtime.restore(self.state_dir)
            self.home.days.load()
            run_log = RunLog(self.state_dir)
            for runtime in self.runtimes:
                runtime.start()
            systemd.notify("READY=1")
            workers = [worker for runtime in self.runtimes for worker in runtime.workers.values()]
            self._phones.start(self._board, all(worker.reader.finite for worker in workers))
            try:
                on_start()
                self._loop(workers, run_log)
            finally:
                self._shut_down(workers)
            run_log.close(SHUTDOWN_TIMEOUT_S)
        for reader in (worker.reader for worker in workers):
            if reader.finite and reader.error:
                raise UprightError(reader.error)

    def _loop(self, workers: list[FallWorker], run_log: RunLog) -> None:
        """Handle messages, check the threads and feed the watchdog, until it is time to stop."""
        interval_s = systemd.watchdog_interval_s()
        watchdog_sent_at = 0.0
        was_stuck = False
        finished = False
        while not self._stopping:
            if not finished and not any(runtime.processing for runtime in self.runtimes):
                finished = True
                until = "stopped" if self.config.web.listen else "every event is delivered"
                log.info("The source has ended. Staying until %s.", until)
            if report := run_log.update():
                for runtime in self.runtimes:
                    runtime.controller.report_start(*report, runtime.t)
            self._step(LOOP_S)
            waiting = any(runtime.is_waiting for runtime in self.runtimes)
            if finished and self._inbox.empty() and not waiting and not self.config.web.listen:
                return
            now = time.monotonic()
            stuck = self._is_stuck(workers, now)
            self._phones.vouch(all(room.is_protecting for room in self.runtimes), now)
            if stuck and not was_stuck:
                log.error("A thread is stuck. Under systemd, the watchdog now restarts Upright.")
            if interval_s and not stuck and now - watchdog_sent_at >= interval_s - LOOP_S:
                systemd.notify("WATCHDOG=1")
                watchdog_sent_at = now
            was_stuck = stuck

    def _is_stuck(self, workers: list[FallWorker], now: float) -> bool:
        """Return True if a thread has hung. Raise `UprightError` if one has died."""
        senders = [sender for room in self.runtimes for sender in room.channels.senders]
        if not all(sender.is_alive() for sender in senders):
            raise UprightError("A delivery thread failed. The log above has the cause.")
        working = [worker for worker in workers if not worker.has_finished]
        # A dead worker is treated like a hung one, so that its fault is reported before the exit.
        stuck = needs_restart([now - worker.last_heartbeat for worker in working])
        if stuck and not all(
            w.is_alive() and (w.reader.is_alive() or w.reader.ended) for w in working
        ):
            raise UprightError("A sensor's thread failed. The log above has the cause.")
        return stuck or any(now - sender.heartbeat > SENDER_HUNG_S for sender in senders)

    def _step(self, wait_s: float = 0) -> None:
        """Handle at most one item from the inbox, and step every room."""
        target, message = None, None
        with suppress(queue.Empty):
            item = self._inbox.get(timeout=wait_s)
            if callable(item):
                item()
            else:
                target, message = item
                if isinstance(message, Request):
                    with self._commands_lock:
                        self._waiting_commands[target, message.name] -= 1
        self._step_rooms(target, message)

    def run_command(self, room: RoomRuntime, request: Request) -> None:
        """Carry out a command at once. Call this on the main thread."""
        self._step_rooms(room, request)

    def _step_rooms(self, target: RoomRuntime | None, message: InboxMessage | None) -> None:
        """Step every room, and pass the message to those that it is for."""
        is_for_home = isinstance(message, Request) and message.is_for_home
        self.home.update(time.monotonic())
        for runtime in self.runtimes:
            runtime.step(message if is_for_home or runtime is target else None)
        awaited = (runtime.controller.phones.awaited for runtime in self.runtimes)
        self._phones.awaited = {token: ids for one in awaited for token, ids in one.items()}

    def _shut_down(self, workers: list[FallWorker]) -> None:
        """Stop the sensors, handle their last findings, and close each room's channels."""
        systemd.notify("STOPPING=1")
        self._phones.close()
        for worker in workers:
            worker.reader.close()
        deadline = time.monotonic() + SHUTDOWN_TIMEOUT_S
        for worker in workers:
            worker.join(max(deadline - time.monotonic(), 0))
        for _ in range(self._inbox.qsize()):
            self._step()
        self.home.days.close(SHUTDOWN_TIMEOUT_S / 3)
        for runtime in self.runtimes:
            runtime.close(max(SHUTDOWN_TIMEOUT_S / len(self.runtimes), 2 * LOOP_S))

    def _post(self, runtime: RoomRuntime, message: InboxMessage) -> None:
        """Put a message in the inbox. A flood of commands is dropped, but never a finding."""
        if isinstance(message, Request):
            with self._commands_lock:
                if self._waiting_commands[runtime, message.name] >= MAX_WAITING_COMMANDS:
                    return
                self._waiting_commands[runtime, message.name] += 1
        self._inbox.put((runtime, message))

    def _on_answer(self, answer: Answer) -> None:
        """Pass a phone's answer to every room. Only the room that issued its token acts on it."""
        for runtime in self.runtimes:
            self._post(runtime, answer)

    def _uptime_s(self) -> float:
        return time.monotonic() - self._started_at


def needs_restart(hung_s: list[float]) -> bool:
    """Return True if the daemon should be restarted, given how long each sensor has been hung."""
    return bool(hung_s) and (min(hung_s) > ALL_HUNG_S or max(hung_s) > ANY_HUNG_S)


def _owns_room(room: str, rooms: list[str], delivery_room: str) -> bool:
    """Return True if `room` is responsible for the stored deliveries of `delivery_room`.

    Each room owns its own. The first room also owns those of a room that is no longer configured,
    as after a rename.
    """
    return room == (delivery_room if delivery_room in rooms else rooms[0])
