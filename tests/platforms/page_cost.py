"""What the page costs the daemon: python -m tests.platforms.page_cost VIDEO"""

import socket
import statistics
import sys
import tempfile
import threading
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import psutil

from tests.support.broker import Listener, any_broker
from tests.support.daemon import Daemon
from tests.support.page import Served
from upright.demo.broker import HOST

WATCHED_S, ALARMS = 20, 30


def keep_asking(served, paths, pause_s, stack):
    done = threading.Event()
    stack.callback(done.set)

    def ask():
        while not done.wait(pause_s):
            with suppress(OSError):
                for path in paths:
                    served.ask("GET", path)

    threading.Thread(target=ask, daemon=True).start()


def looking(served, stack):
    keep_asking(served, ["live"], 0.15, stack)
    keep_asking(served, ["state"], 1, stack)


def flooding(served, stack):
    for _ in range(12):
        stack.enter_context(socket.create_connection((HOST, served.port))).sendall(b"GET / H")
    for _ in range(8):
        keep_asking(served, ["live", "state", "events"], 0, stack)


def measure(video, page, browsers):
    """Memory and processor time on the video, then how long a test alarm takes over MQTT."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        port = stack.enter_context(any_broker(folder))
        heard = stack.enter_context(Listener(port))

        def start(*args, **options):
            return stack.enter_context(Daemon(folder, *args, **options))

        served = Served(start, folder, port, source=video) if page else None
        process = psutil.Process((served.daemon if served else start(port, video)).process.pid)
        if browsers:
            browsers(served, stack)
        time.sleep(4)
        before = sum(process.cpu_times()[:2])
        time.sleep(WATCHED_S)
        percent = (sum(process.cpu_times()[:2]) - before) / WATCHED_S * 100
        megabytes, delays = process.memory_info().rss / 1e6, []
        for _ in range(ALARMS):
            count, begun = len(heard.events("fall")), time.monotonic()
            heard.command("test")
            while len(heard.events("fall")) == count:
                time.sleep(0.001)
            delays.append((time.monotonic() - begun) * 1000)
    delay = f"alarm {statistics.median(delays):.0f} ms, at most {max(delays):.0f}"
    return f"{megabytes:.0f} MB, {percent:.1f} % of a core, {delay}"


if __name__ == "__main__":
    cases = {
        "no page": (False, None),
        "nobody looks": (True, None),
        "one looks": (True, looking),
        "flooded": (True, flooding),
    }
    for name, case in cases.items():
        print(f"{name}: {measure(sys.argv[1], *case)}", file=sys.stderr)
