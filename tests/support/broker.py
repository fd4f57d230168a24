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
    with socket.socket() as probe:
        return probe.connect_ex((HOST, port)) == 0


class Mosquitto:
    def __init__(self, folder, lines=()):
        self.port = free_port()
        self._config = folder / f"mosquitto-{self.port}.conf"
        settings = [f"user {getpass.getuser()}", "allow_anonymous true", "set_tcp_nodelay true"]
        settings = [s for s in settings if not any(x.startswith(s.split()[0]) for x in lines)]
        self._config.write_text("\n".join([*settings, f"listener {self.port} {HOST}", *lines, ""]))

    def start(self):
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
    if find_program("mosquitto") or os.environ.get("UPRIGHT_SKIP_NOTHING"):
        with Mosquitto(folder) as broker:
            yield broker.port
    else:
        port = free_port()
        with embedded_broker(port):
            yield port


class Listener:
    """Hears everything. With a name, the broker keeps its messages while it is away."""

    def __init__(self, port, name="", login=None):
        self.heard, self._subscribed = [], threading.Event()
        client = self.client = Client(CallbackAPIVersion.VERSION2, name, clean_session=not name)
        client.reconnect_delay_set(0.1, 0.2)
        if login:
            client.username_pw_set(*login)
        client.on_connect = lambda *_: client.subscribe([("upright/#", 1), ("homeassistant/#", 1)])
        client.on_subscribe = lambda *_: self._subscribed.set()
        client.on_message = lambda _client, _data, message: self.heard.append(message)
        client.connect(HOST, port)
        client.loop_start()
        assert self._subscribed.wait(30)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.client.disconnect()
        self.client.loop_stop()

    def texts(self, leaf):
        return [m.payload.decode() for m in list(self.heard) if m.topic.endswith(f"/{leaf}")]

    def objects(self, leaf):
        return [json.loads(text) for text in self.texts(leaf)]

    def latest(self, leaf):
        return ([{}, *self.objects(leaf)])[-1]

    def events(self, kind):
        return [event for event in self.objects("event") if event["type"] == kind]

    def command(self, payload, retain=False):
        self.client.publish("upright/den/command", payload, 1, retain).wait_for_publish(30)


class Wire:
    """A TCP relay in front of the broker, which can be cut or can silently lose everything."""

    def __init__(self, port):
        self._to, self._open, self._dead = port, [], set()
        self._server = socket.create_server((HOST, 0))
        self.port = self._server.getsockname()[1]
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self):
        with suppress(OSError):
            while True:
                near, _ = self._server.accept()
                try:
                    far = socket.create_connection((HOST, self._to))
                except OSError:
                    near.close()
                    continue
                self._open += [near, far]
                for ends in ((near, far), (far, near)):
                    threading.Thread(target=self._copy, args=ends, daemon=True).start()

    def _copy(self, source, sink):
        with suppress(OSError):
            sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while data := source.recv(65536):
                if source not in self._dead:
                    sink.sendall(data)
        with suppress(OSError):
            sink.shutdown(socket.SHUT_RDWR)
        source.close()

    def go_silent(self):
        self._dead.update(self._open)

    def cut(self):
        ends, self._open = self._open, []
        for end in ends:
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)

    def close(self):
        self._server.shutdown(socket.SHUT_RDWR)
        self._server.close()
        self.cut()
