"""Measures the time from a detector's decision until a phone's ntfy stream has the alarm.

Run with `python -m tests.platforms.phone_delay`.
"""

import statistics
import tempfile
import time
import urllib.request
from pathlib import Path

from tests.support.daemon import Daemon
from tests.support.ntfy import NtfyServer

TRIALS = 20

if __name__ == "__main__":
    delays_ms = []
    with tempfile.TemporaryDirectory() as folder, NtfyServer() as ntfy:
        config = f"[[contacts]]\nname = 'first'\nurl = '{ntfy.url('first')}'"
        stream = urllib.request.urlopen(f"http://127.0.0.1:{ntfy.port}/first/json")
        with stream, Daemon(Path(folder), None, config=config).wait_for_log("Watching") as daemon:
            for trial in range(TRIALS):
                time.sleep(0.3)
                decided_at = time.monotonic()
                daemon.send_control(f"fall #{trial}#")
                next(line for line in stream if f"#{trial}#".encode() in line)
                delays_ms.append(1000 * (time.monotonic() - decided_at))
    print(f"median {statistics.median(delays_ms):.0f} ms, longest {max(delays_ms):.0f} ms")
