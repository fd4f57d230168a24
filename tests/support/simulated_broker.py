"""A stand-in for a paho client and its broker, which answers at once and can fail."""

from collections import deque
from types import SimpleNamespace

from paho.mqtt.enums import MQTTErrorCode

FAULTS = ("down", "silent", "dropping")


class SimulatedBroker:
    """Passes messages to `on_received` and back to the client, unless `fault` is set."""

    discarded_bytes = 0

    def __init__(self, on_received):
        self.fault = None
        self._on_received = on_received
        self._callbacks = deque()
        self._mid = 0

    def connect(self, *_):
        if self.fault == "down":
            raise ConnectionRefusedError("refused")
        accepted = SimpleNamespace(is_failure=False)
        self._callbacks = deque([lambda: self.on_connect(self, None, None, accepted, None)])

    def loop(self, _wait_s):
        if self.fault == "down" or (self.fault == "silent" and not self._callbacks):
            return MQTTErrorCode.MQTT_ERR_CONN_LOST
        while self._callbacks:
            self._callbacks.popleft()()
        return MQTTErrorCode.MQTT_ERR_SUCCESS

    def publish(self, topic, payload, qos, retain):
        if self.fault is None:
            self._on_received(topic, payload)
            self.send(topic, payload)
        return SimpleNamespace(mid=self._acknowledge())

    def send(self, topic, payload):
        """Pass a message to the client."""
        message = SimpleNamespace(topic=topic, payload=payload.encode(), retain=False)
        self._callbacks.append(lambda: self.on_message(self, None, message))

    def unsubscribe(self, _topic):
        return 0, self._acknowledge()

    def _acknowledge(self):
        mid = self._mid = self._mid + 1
        if self.fault != "silent":
            self._callbacks.append(lambda: self.on_publish(self, None, mid, None, None))
        return mid

    def subscribe(self, *_, **__):
        pass

    will_set = socket = subscribe
