"""The checks behind `upright doctor`. None raises an alarm or changes the journal."""

import shutil
import subprocess
import tempfile
import time
import uuid
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Literal, NamedTuple

from paho.mqtt.reasoncodes import ReasonCode

from upright import models
from upright.alarm.journal import Journal, JournalError, default_state_dir
from upright.config import Config
from upright.daemon.feed import Feed
from upright.errors import UprightError
from upright.faults import REMEDIES
from upright.outputs import broker, notify
from upright.room import Brains, CameraPipeline, load_brains
from upright.samples import TICK_MS
from upright.sensing.picture_check import blindness
from upright.sources import camera

WATCH_S = 4.0
FIRST_FRAME_S = 12.0
ANSWER_S = 3.0
GOOD_FPS, LEAST_FPS = 8.0, 4.5
LEAST_FREE_MB = 50
WRITTEN = datetime(2026, 12, 1, tzinfo=UTC)  # no true clock shows a time before this code existed


class Result(NamedTuple):
    check: str
    status: Literal["ok", "warn", "FAIL"]
    message: str


def check_all(config: Config) -> Iterator[Result]:
    yield check_config(config)
    result, brains = check_model(config)
    yield result
    yield from check_camera(config, brains)
    yield check_broker(config)
    yield check_clock(datetime.now(UTC))
    yield check_disk(config.state_dir or default_state_dir())


def check_config(config: Config) -> Result:
    try:
        for name, url in notify.channels(config.notify).items():
            notify.Service(name, url)
    except UprightError as error:
        return Result("config", "FAIL", str(error))
    if not any(zone.kind == "rest" for zone in config.camera.zones):
        advice = "No rest zone is set. If a bed or sofa is in view, mark it in [[camera.zones]]."
        return Result("config", "warn", advice)
    return Result("config", "ok", f"Room {config.room!r}, {len(config.camera.zones)} zone(s).")


def check_model(config: Config) -> tuple[Result, Brains | None]:
    fall = config.fall
    result = Result("model", "ok", "The pose model is not asked for.")
    if fall.pose and fall.method == "forest":
        try:
            models.load_pose_network()
            result = Result("model", "ok", f"The pose model in {models.models_dir()} is sound.")
        except UprightError as error:
            result, fall = Result("model", "warn", str(error)), replace(fall, pose=False)
    try:
        return result, load_brains(fall)
    except UprightError as error:
        return Result("model", "FAIL", str(error)), None


def check_camera(config: Config, brains: Brains | None) -> Iterator[Result]:
    name = camera.public_name(config.camera)
    feed = Feed(name, partial(camera.open_camera, config.camera, time.monotonic), finite=True)
    feed.start()
    first = last = feed.take(FIRST_FRAME_S)
    pipeline = CameraPipeline(config, brains) if brains else None
    start, cpu_s, count = time.monotonic(), time.process_time(), 0
    while first and time.monotonic() - start < WATCH_S and (frame := feed.take(WATCH_S)):
        count, last = count + 1, frame
        if pipeline:
            pipeline.feed(frame)
    spent_s, cpu_s = time.monotonic() - start, time.process_time() - cpu_s
    feed.close()
    feed.join(ANSWER_S)
    if first is None or last is None:
        cause = (feed.error or REMEDIES["stalled"]).rstrip(".")
        yield Result("camera", "FAIL", f"{cause}. If the service is using it, stop that first.")
        return
    height, width = last.image.shape[:2]
    if problem := blindness(last.image):
        yield Result("camera", "FAIL", REMEDIES[problem])
    elif count and last.image.tobytes() == first.image.tobytes():
        yield Result("camera", "warn", REMEDIES["frozen"])
    else:
        yield Result("camera", "ok", f"{name} gives {width}x{height} pictures.")

    fps = count / spent_s
    said = (
        f"{fps:.1f} of {1000 // TICK_MS} pictures a second judged, "
        f"on {100 * cpu_s / spent_s:.0f} % of a core."
    )
    if fps < GOOD_FPS:
        said += " Raise the camera's rate, lower its resolution, or add light."
    yield Result(
        "frame rate", "ok" if fps >= GOOD_FPS else "warn" if fps >= LEAST_FPS else "FAIL", said
    )


def check_broker(config: Config) -> Result:
    if not config.mqtt.broker:
        if config.notify.urls:
            return Result("broker", "ok", "None is set; alarms go to notify.urls.")
        return Result("broker", "FAIL", "Nobody would hear of a fall. Set mqtt.broker.")
    try:
        address = broker.resolve(config.mqtt)
    except UprightError as error:
        return Result("broker", "FAIL", str(error))
    topic, word = f"{broker.room_topic(config.room)}/doctor", uuid.uuid4().hex
    verdicts: list[ReasonCode] = []
    heard: list[bytes] = []
    client = address.client()
    client.on_connect = lambda _client, _data, _flags, reason, _more: verdicts.append(reason)
    client.on_subscribe = lambda *_: client.publish(topic, word)  # type: ignore[assignment]
    client.on_message = lambda _client, _data, message: heard.append(bytes(message.payload))
    try:
        client.connect(address.host, address.port)
        client.subscribe(topic)
        deadline = time.monotonic() + ANSWER_S
        while word.encode() not in heard and time.monotonic() < deadline and not client.loop(0.1):
            pass
        client.disconnect()
    except OSError as error:
        return Result("broker", "FAIL", address.explain(error))
    if word.encode() in heard:
        return Result("broker", "ok", f"A message went to {address} and came back.")
    if not verdicts:
        problem = "did not answer. Check the port, and whether it needs TLS or a certificate"
    elif verdicts[0].is_failure:
        problem = f"refused us ({verdicts[0]}). Check the user and password"
    else:
        problem = f"dropped a message. Let this user read and write {topic.rpartition('/')[0]}/#"
    return Result("broker", "FAIL", f"The broker at {address} {problem}.")


def check_clock(now: datetime) -> Result:
    remedy = "Times in events and TLS depend on it. Run `sudo timedatectl set-ntp true`."
    if now < WRITTEN:
        return Result("clock", "FAIL", f"The clock says {now:%Y-%m-%d}. {remedy}")
    ask = ["timedatectl", "show", "--property=NTPSynchronized", "--value"]
    try:
        answer = subprocess.run(ask, capture_output=True, timeout=ANSWER_S).stdout
    except (OSError, subprocess.TimeoutExpired):
        answer = b""
    if answer.strip() == b"yes":
        return Result("clock", "ok", f"{now:%Y-%m-%d %H:%M} UTC, set from the network.")
    return Result("clock", "warn", f"The clock is not known to be set from the network. {remedy}")


def check_disk(folder: Path) -> Result:
    journal = Journal(folder)
    try:
        existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        with tempfile.TemporaryFile(dir=existing, buffering=0) as file:
            file.write(b"x")
        if journal.path.exists():
            journal.history()
    except OSError as error:
        remedy = "Check the card and the rights, or set state_dir."
        return Result("disk", "FAIL", f"Cannot write in {folder}: {error.strerror}. {remedy}")
    except JournalError as error:
        return Result("disk", "FAIL", f"Cannot read {journal.path}: {error}. Check the SD card.")
    free_mb = shutil.disk_usage(existing).free // 2**20
    if free_mb < LEAST_FREE_MB:
        return Result("disk", "FAIL", f"Only {free_mb} MB is free in {folder}. Make room.")
    return Result("disk", "ok", f"{folder} is writable, with {free_mb:,} MB free.")
