"""A real ntfy server on a local port, and what a phone does with it."""

import json
import subprocess
import urllib.request

from tests.support.broker import accepts
from tests.support.needs import program, until
from upright.demo.broker import free_port


class NtfyServer:
    def __init__(self, *flags):
        self.port, self._flags = free_port(), flags

    def __enter__(self):
        command = [program("ntfy"), "serve", "--listen-http", f"127.0.0.1:{self.port}"]
        command += ["--visitor-request-limit-burst", "100000", *self._flags]
        self._process = subprocess.Popen(command, stderr=subprocess.DEVNULL)
        until(lambda: accepts(self.port))
        return self

    def __exit__(self, *_):
        self._process.kill()
        self._process.wait()

    def url(self, topic):
        """Return the Apprise URL of a topic."""
        return f"ntfy://127.0.0.1:{self.port}/{topic}"

    def messages(self, topic, query=""):
        """Return all that has been delivered on a topic."""
        address = f"http://127.0.0.1:{self.port}/{topic}/json?poll=1{query}"
        with urllib.request.urlopen(address, timeout=30) as reply:
            return [one for one in map(json.loads, reply) if one["event"] == "message"]

    def wait_for(self, topic, words):
        """Return the newest message whose title has these words, once there is one."""
        return until(lambda: [one for one in self.messages(topic) if words in one["title"]])[-1]


def press(message, label):
    """Make the request that the app makes for a button."""
    (action,) = (one for one in message["actions"] if one["label"] == label)
    request = urllib.request.Request(
        action["url"], action["body"].encode(), method=action["method"]
    )
    urllib.request.urlopen(request, timeout=30).close()
