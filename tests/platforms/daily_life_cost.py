"""Measures what the modes, the speaker, the buttons, the quiet rules and the daily record cost.

Two daemons run side by side: this checkout's with all of them on, and that of the checkout which
is given as the argument, with none. Only the threads that these parts use are timed, together with
their child processes.
"""

import os
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import psutil

from tests.support.daemon import Daemon
from tests.support.needs import ROOT
from upright.demo.broker import free_port

SETTLE_S, MEASURED_S = 20, 120
ALL_ON = """
speaker.device = 'null'
pauses = [{days = ['tue'], hours = '10:00-10:45'}]
buttons = [{name = 'Cord', means = 'help', gpio = 17}]
inactivity = {after_s = 14400, in_bed_s = 43200, up_by = '10:00', out_of_bed_s = 1800, exit_s = 900}
"""


def main_thread_and_children_s(pid):
    on_cpu_ns = int(Path(f"/proc/{pid}/task/{pid}/schedstat").read_text().split()[0])
    times = psutil.Process(pid).cpu_times()
    return on_cpu_ns / 1e9 + times.children_user + times.children_system


if __name__ == "__main__":
    os.environ["GPIOZERO_PIN_FACTORY"] = "mock"
    pids = {}
    with ExitStack() as stack:
        for name, checkout, config in (("without", Path(sys.argv[1]), ""), ("with", ROOT, ALL_ON)):
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            config += f"web.listen = '127.0.0.1:{free_port()}'"
            daemon = Daemon(folder, None, config=config, env={"PYTHONPATH": str(checkout / "edge")})
            pids[name] = stack.enter_context(daemon).wait_for_log("Watching").process.pid
        time.sleep(SETTLE_S)
        before = {name: main_thread_and_children_s(pid) for name, pid in pids.items()}
        time.sleep(MEASURED_S)
        for name, pid in pids.items():
            percent = 100 * (main_thread_and_children_s(pid) - before[name]) / MEASURED_S
            memory_mb = psutil.Process(pid).memory_info().rss / 1e6
            print(f"{name}: {percent:.3f} % of a core, {memory_mb:.1f} MB")
