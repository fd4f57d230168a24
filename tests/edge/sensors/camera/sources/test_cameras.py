"""Tests the live camera sources: streams, V4L2 devices, picamera2 and the Jetson pipe."""

import os
import subprocess
import sys
import threading
import time
from concurrent.futures import Future
from contextlib import closing, suppress
from itertools import islice
from types import SimpleNamespace

import cv2
import numpy as np
import pytest

from tests.support.broker import accepts
from tests.support.http import reply, serving
from tests.support.needs import ROOT, need, program, until
from upright import UprightError
from upright.config import CameraSettings
from upright.demo import clip
from upright.demo.broker import free_port
from upright.sensors import pipe
from upright.sensors.camera.sources import capture, jetson, live_camera, picamera


def test_a_fall_on_an_mjpeg_stream_is_published_after_a_dropout_with_no_password(
    broker, listen, start
):
    pictures = [cv2.imencode(".jpg", f.image)[1].tobytes() for f in clip.frames(clip.FALL, fps=10)]
    visits = []

    def stream(request):
        visits.append(request.path)
        request.send_response(200)
        request.send_header("Content-Type", "multipart/x-mixed-replace; boundary=next")
        request.end_headers()
        with suppress(OSError):
            for jpeg in pictures[: 5 if len(visits) == 1 else None]:
                head = f"--next\r\nContent-Type: image/jpeg\r\nContent-Length: {len(jpeg)}\r\n\r\n"
                request.wfile.write(head.encode() + jpeg + b"\r\n")
                time.sleep(0.1)

    subscriber = listen(broker)
    with serving(stream) as port:
        daemon = start(broker, f"http://me:hush@127.0.0.1:{port}/video?token=hush")
        (fall,) = until(lambda: subscriber.events("fall"))
    assert len(visits) >= 2
    assert fall["source"] == f"http://127.0.0.1:{port}"
    assert "hush" not in daemon.log + str([message.payload for message in subscriber.messages])


def test_a_camera_that_offers_only_snapshots_is_polled(broker, listen, start):
    pictures = [cv2.imencode(".jpg", f.image)[1].tobytes() for f in clip.frames(clip.FALL[:6])]
    asked_at = []

    def snapshot(request):
        asked_at.append(time.monotonic())
        number = min(int((asked_at[-1] - asked_at[0]) * clip.FPS), len(pictures) - 1)
        with suppress(OSError):
            reply(request, 200, pictures[number])

    subscriber = listen(broker)
    with serving(snapshot) as port:
        start(broker, f"http://127.0.0.1:{port}/snapshot.jpg")
        until(lambda: subscriber.events("fall"))
    assert not subscriber.events("fault")


def test_a_fall_on_an_rtsp_stream_is_published(broker, listen, start, fall_video, cleanup):
    probe = "import gi; gi.require_version('GstRtspServer', '1.0')"
    found = subprocess.run(["sh", "-c", '/usr/bin/python3 -c "$0"', probe], capture_output=True)
    need(found.returncode == 0, "GStreamer's RTSP server")
    port = free_port()
    script = ROOT / "tests/support/rtsp_server.py"
    server = subprocess.Popen(["/usr/bin/python3", "-I", script, str(port), fall_video])
    cleanup.callback(server.wait)
    cleanup.callback(server.kill)
    until(lambda: accepts(port))
    subscriber = listen(broker)
    start(broker, f"rtsp://127.0.0.1:{port}/room")
    assert until(lambda: subscriber.events("fall"))[0]["reason"] == "seen_falling"


@pytest.mark.skipif(cv2.__version__.startswith("4.6."), reason="it opens one stream at a time")
def test_a_camera_that_does_not_answer_holds_up_no_other(monkeypatch):
    monkeypatch.setattr(capture, "OPEN_TIMEOUT_MS", 60_000)
    both_asked, visits = threading.Event(), []

    def silent_until_both_ask(request):
        visits.append(request.path)
        if len(set(visits)) == 2:
            both_asked.set()
        both_asked.wait(60)
        request.send_error(404)

    def watch(address):
        with suppress(UprightError):
            next(live_camera.open_camera(CameraSettings(address), time.monotonic))

    with serving(silent_until_both_ask) as port:
        rooms = [
            threading.Thread(target=watch, args=[f"http://127.0.0.1:{port}/{n}"]) for n in "ab"
        ]
        for room in rooms:
            room.start()
        together = both_asked.wait(30)
        both_asked.set()
        for room in rooms:
            room.join()
    assert together


@pytest.mark.parametrize(("given", "used"), [(None, "/etc/ssl/certs"), ("/mine", "/mine")])
def test_streams_trust_the_systems_certificates_unless_others_are_named(given, used):
    need(os.path.isdir("/etc/ssl/certs"), "the system's certificates")  # noqa: PTH112
    env = {name: value for name, value in os.environ.items() if name != "SSL_CERT_DIR"}
    script = "import os, upright.sensors.camera.sources.capture; print(os.environ['SSL_CERT_DIR'])"
    env |= {"SSL_CERT_DIR": given} if given else {}
    assert (
        subprocess.check_output([sys.executable, "-c", script], env=env, text=True).strip() == used
    )


def test_an_encrypted_stream_that_fails_points_to_its_certificate():
    with (
        serving(lambda request: None) as port,
        pytest.raises(UprightError, match="certificate is trusted"),
    ):
        next(live_camera.open_camera(CameraSettings(f"https://127.0.0.1:{port}"), time.monotonic))


def test_a_burst_from_a_stream_keeps_its_pace_and_a_growing_lag_ends_it():
    clock = capture.StreamClock()
    arrivals = [(0.0, 100.0), (0.1, 101.0), (0.2, 101.0), (0.3, 101.0)]
    assert [clock.to_local_time(*a) for a in arrivals] == pytest.approx(
        [100, 100.1, 100.2, 100.3], abs=0.01
    )
    with pytest.raises(UprightError, match="fell behind"):
        clock.to_local_time(0.4, 104.0)


def test_a_stream_that_times_out_has_stopped_and_is_not_too_large():
    clock = capture.StreamClock()
    clock.to_local_time(0.0, 100.0)
    with pytest.raises(UprightError, match="stopped"):
        clock.to_local_time(0.1, 105.0)


def test_a_stream_with_no_stamps_takes_our_time():
    clock = capture.StreamClock()
    assert [clock.to_local_time(0, now) for now in range(9)] == list(range(9))


def test_a_camera_with_a_slow_clock_never_seems_to_lag():
    clock = capture.StreamClock()
    assert [clock.to_local_time(n * 0.9995, n) for n in range(86400)][-1] == pytest.approx(86399)


@pytest.mark.parametrize(
    ("source", "name"),
    [
        ("rtsp://me:p@ss/w#d@cam:554/a?b=c", "rtsp://cam:554"),
        ("rtsp://cam/user=me&password=a@hush", "rtsp://camera"),
        ("rtsps://cam:7441/hush", "rtsps://cam:7441"),
        ("/dev/video0", "/dev/video0"),
    ],
)
def test_public_names_hold_no_secret(source, name):
    assert live_camera.public_name(CameraSettings(source)) == name


@pytest.mark.parametrize(("source", "device"), [("2", "/dev/video2"), ("/dev/v4l/by-id/x",) * 2])
def test_v4l2_by_index_or_path_with_a_file_standing_in(walk_video, source, device):
    asked = []

    def opener(*args):
        asked.append(args)
        return cv2.VideoCapture(str(walk_video), cv2.CAP_FFMPEG)

    times, seen = iter(np.arange(0, 9, 0.04)), []
    with pytest.raises(UprightError, match="stopped"):
        seen.extend(capture.device_frames(CameraSettings(source), times.__next__, opener))
    assert (asked, len(seen)) == ([(device, cv2.CAP_V4L2)], 34)


def test_a_missing_device_is_explained():
    with pytest.raises(UprightError, match="plug it in"):
        next(live_camera.open_camera(CameraSettings("/dev/no-such-camera"), time.monotonic))


class Picamera2:
    """A fake that follows picamera2 0.3's source, including a stuck job that blocks closing."""

    sensor_resolution = (3280, 2464)

    def __init__(self, pictures):
        self.pictures, self.jobs, self.started, self.closed = pictures, [], False, False

    def create_video_configuration(self, main, lores=None, raw=None, *, controls=None):
        return {"main": {"format": "XBGR8888", "size": (1280, 720)} | main, "controls": controls}

    def configure(self, config):
        self.config = config

    def start(self):
        self.started = True

    def capture_array(self, name="main", wait=None):
        assert self.started and wait is False, "a waiting capture can wait for ever"
        job, (width, height) = Future(), self.config[name]["size"]
        red = {"RGB888": (0, 0, 255), "BGR888": (255, 0, 0)}[self.config[name]["format"]]
        if self.pictures:
            self.pictures -= 1
            job.set_result(np.full((height, width, 3), red, np.uint8))
        else:
            self.jobs.append(job)
        return job

    def wait(self, job, timeout=None):
        return job.result(timeout / 1000)

    def cancel_all_and_flush(self):
        self.jobs.clear()

    def close(self):
        assert not self.jobs, "stop() would queue behind the stuck job"
        self.closed = True


def test_picamera_gives_bgr_and_survives_a_capture_that_never_ends():
    camera, seen = Picamera2(pictures=3), []
    with pytest.raises(UprightError, match="ribbon cable"):
        seen.extend(picamera.picamera_frames(0, CameraSettings(), time.monotonic, lambda _: camera))
    assert [(f.image.shape, *f.image[0, 0]) for f in seen] == [((480, 640, 3), 0, 0, 255)] * 3
    assert camera.closed


def test_a_picamera_that_refuses_its_settings_is_explained_and_closed():
    def refuse(_):
        raise RuntimeError("Control FrameDurationLimits is not advertised by libcamera")

    camera = Picamera2(pictures=0)
    camera.configure = refuse
    with pytest.raises(UprightError, match=r"not advertised.*/dev/video0"):
        next(picamera.picamera_frames(0, CameraSettings(), time.monotonic, lambda _: camera))
    assert camera.closed


def test_a_missing_picamera_leaves_no_file_open(monkeypatch):
    other_ends = []

    class Absent:
        """A fake of picamera2 0.3, which makes its pipe before it looks for the camera."""

        def __init__(self, number):
            reading, self.notifyme_w = os.pipe2(os.O_NONBLOCK)
            self.notifymeread, self.is_open = os.fdopen(reading, "rb"), False
            other_ends.append(os.dup(reading))
            raise RuntimeError(f"No camera number {number} found")

    monkeypatch.setitem(sys.modules, "picamera2", SimpleNamespace(Picamera2=Absent))
    with pytest.raises(UprightError, match="No camera number 1"):
        next(live_camera.open_camera(CameraSettings("picamera:1"), time.monotonic))
    with os.fdopen(other_ends[0], "rb", buffering=0) as end:
        assert end.read(1) == b""  # None while anything could still write to it


def test_argus_is_asked_for_the_shape_that_the_pipe_keeps():
    assert "sensor-id=1 ! video/x-raw(memory:NVMM),width=1920,height=1080,framerate=20/1 !" in (
        jetson.argus_elements(1, 20)
    )


def test_the_jetson_pipe_with_gstreamers_test_source_standing_in(monkeypatch):
    program("gst-launch-1.0")
    started, popen = [], subprocess.Popen

    def watched(*args, **options):
        started.append(popen(*args, **options))
        return started[-1]

    monkeypatch.setattr(subprocess, "Popen", watched)
    monkeypatch.setattr(pipe, "EXIT_TIMEOUT_S", 30)
    settings = CameraSettings(width=322, height=240)
    with closing(
        jetson.gstreamer_frames("videotestsrc pattern=red", settings, time.monotonic)
    ) as frames:
        seen = [(f.image.shape, *f.image[-1, -1]) for f in islice(frames, 5)]
    assert seen == [((180, 322, 3), 0, 0, 255)] * 5
    assert started[0].returncode == 0  # it shut its pipeline down, and was not killed
    with pytest.raises(UprightError, match="nvargus-daemon"):
        next(jetson.gstreamer_frames("nosuchelement", settings, time.monotonic))
