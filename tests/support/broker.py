"""MQTT test tools: a local broker, a client that records messages, and a relay that can fail."""

import getpass
import json
import os
import socket
import subprocess
import threading
from contextlib import contextmanager, suppress

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from tests.support.needs import find_program, program, until
from upright.demo.broker import HOST, embedded_broker, free_port


def accepts(port):
    """Return True if a local port accepts connections."""
    with socket.socket() as probe:
        return probe.connect_ex((HOST, port)) == 0


class Mosquitto:
    """A real mosquitto on a free local port. `lines` add to its config, or override it."""

    def __init__(self, folder, lines=()):
        self.port = free_port()
        self._config = folder / f"mosquitto-{self.port}.conf"
        settings = [f"user {getpass.getuser()}", "allow_anonymous true", "set_tcp_nodelay true"]
        settings = [s for s in settings if not any(x.startswith(s.split()[0]) for x in lines)]
        self._config.write_text("\n".join([*settings, f"listener {self.port} {HOST}", *lines, ""]))

    def start(self):
        """Start the broker, and wait until it accepts connections."""
        command = [program("mosquitto"), "-c", self._config]
        self._process = subprocess.Popen(command, stderr=subprocess.DEVNULL)
        until(lambda: accepts(self.port))

    def stop(self):
        self._process.terminate()
        self._process.wait()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()


@contextmanager
def any_broker(folder):
    """Yield the port of a mosquitto, or of the embedded broker where mosquitto is not installed."""
    if find_program("mosquitto") or os.environ.get("UPRIGHT_SKIP_NOTHING"):
        with Mosquitto(folder) as broker:
            yield broker.port
    else:
        port = free_port()
        with embedded_broker(port):
            yield port


class Listener:
    """A client that records every message on Upright's and Home Assistant's topics.

    With a `name` its session is persistent, so the broker keeps its messages while it is offline.
    """

    def __init__(self, port, name="", login=None):
        self.messages = []
        self._subscribed = threading.Event()
        client = self.client = Client(CallbackAPIVersion.VERSION2, name, clean_session=not name)
        client.reconnect_delay_set(0.1, 0.2)
        if login:
            client.username_pw_set(*login)
        client.on_connect = lambda *_: client.subscribe([("upright/#", 1), ("homeassistant/#", 1)])
        client.on_subscribe = lambda *_: self._subscribed.set()
        client.on_message = lambda _client, _data, message: self.messages.append(message)
        client.connect(HOST, port)
        client.loop_start()
        assert self._subscribed.wait(30)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.client.disconnect()
        self.client.loop_stop()

    def texts(self, leaf):
        """Return the payloads received on topics that end in `leaf`, oldest first."""
        return [m.payload.decode() for m in list(self.messages) if m.topic.endswith(f"/{leaf}")]

    def objects(self, leaf):
        """Return the payloads received on topics that end in `leaf`, parsed as JSON."""
        return [json.loads(text) for text in self.texts(leaf)]

    def latest(self, leaf):
        """Return the last JSON payload on a topic that ends in `leaf`, or {} if there is none."""
        objects = self.objects(leaf)
        return objects[-1] if objects else {}

    def events(self, kind):
        """Return the received events of one type."""
        return [event for event in self.objects("event") if event["type"] == kind]

    def command(self, payload, retain=False):
        """Publish a command to the room "den", and wait until the broker has it."""
        self.client.publish("upright/den/command", payload, 1, retain).wait_for_publish(30)


class TcpRelay:
    """A TCP relay in front of the broker, which can be cut or can silently lose everything."""

    def __init__(self, port):
        self._broker_port = port
        self._open = []
        self._silenced = set()
        self._stays_silent = False
        self._server = socket.create_server((HOST, 0))
        self.port = self._server.getsockname()[1]
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self):
        with suppress(OSError):
            while True:
                client, _ = self._server.accept()
                try:
                    upstream = socket.create_connection((HOST, self._broker_port))
                except OSError:
                    client.close()
                    continue
                self._open += [client, upstream]
                for ends in ((client, upstream), (upstream, client)):
                    threading.Thread(target=self._copy, args=ends, daemon=True).start()

    def _copy(self, source, sink):
        with suppress(OSError):
            sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while data := source.recv(65536):
                if source not in self._silenced and not self._stays_silent:
                    sink.sendall(data)
        with suppress(OSError):
            sink.shutdown(socket.SHUT_RDWR)
        source.close()

    def go_silent(self):
        """Discard all data on the present connections, but leave them open."""
        self._silenced.update(self._open)

    def stay_silent(self):
        """Discard all data from now on, on new connections too."""
        self._stays_silent = True

    def cut(self):
        """Close the present connections. New ones are still accepted."""
        ends, self._open = self._open, []
        for end in ends:
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)

    def close(self):
        self._server.shutdown(socket.SHUT_RDWR)
        self._server.close()
        self.cut()
