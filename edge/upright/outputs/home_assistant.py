"""Builds the MQTT discovery message that makes a room one device in Home Assistant."""

import hashlib
import json
import re
from importlib.metadata import version

from upright.alarm.commands import COMMANDS
from upright.core.event_types import EVENT_TYPES
from upright.outputs.broker import room_topic


def device_id(room: str) -> str:
    """Return a room's device id, which may contain only letters, digits, _ and -.

    A name that had to be changed gets a hash as a suffix, so that similar names stay distinct.
    """
    slug = re.sub(r"[^a-z0-9]+", "_", room.lower()).strip("_")
    if slug != room:
        slug += "_" + hashlib.sha256(room.encode(errors="surrogatepass")).hexdigest()[:8]
    return f"upright_{slug}"


def birth_topic(prefix: str) -> str:
    """Return the topic on which Home Assistant announces that it has started."""
    return f"{prefix}/status"


def discovery(
    prefix: str,
    room: str,
    pulse_every_s: float | None = None,
    sees_people: bool = True,
    has_day: bool = False,
) -> tuple[str, str]:
    """Return the topic and the payload of a room's discovery message.

    `pulse_every_s` adds a pulse entity, `sees_people` a count of people, and `has_day` the daily
    record. The room's name is never put into a template, where Home Assistant would evaluate it.
    """
    base, device = room_topic(room), device_id(room)

    def binary_sensor(
        name: str, device_class: str, topic: str, condition: str
    ) -> dict[str, object]:
        return {
            "platform": "binary_sensor",
            "name": name,
            "device_class": device_class,
            "state_topic": f"{base}/{topic}",
            "value_template": f"{{{{ 'ON' if {condition} else 'OFF' }}}}",
        }

    def button(command: str) -> dict[str, object]:
        return {
            "platform": "button",
            "name": COMMANDS[command].label,
            "command_topic": f"{base}/command",
            "payload_press": command + COMMANDS[command].button_argument,
        }

    components: dict[str, dict[str, object]] = {
        "fall": binary_sensor(
            "Fall", "safety", "state", "value_json.alarm in ('fallen', 'acknowledged')"
        ),
        "presence": binary_sensor("Presence", "occupancy", "state", "value_json.presence"),
        "problem": binary_sensor("Sensor problem", "problem", "health", "not value_json.ok"),
        "mode": {
            "platform": "sensor",
            "name": "Mode",
            "state_topic": f"{base}/state",
            "value_template": "{{ value_json.mode }}",
        },
        "event": {
            "platform": "event",
            "name": "Last event",
            "state_topic": f"{base}/event",
            "event_types": list(EVENT_TYPES),
            "value_template": "{{ dict(value_json, event_type=value_json.type) | tojson }}",
        },
        **{command: button(command) for command in COMMANDS},
    }
    components["fall"]["json_attributes_topic"] = f"{base}/state"
    if sees_people:
        components["people"] = _people_entity(f"{base}/people")
    if has_day:
        components |= _day_entities(f"{base}/day")
    if pulse_every_s:
        components["pulse"] = _pulse_entity(f"{base}/pulse", pulse_every_s)
        # Routine pulse readings would bury all other events, so the template turns them into empty
        # events, which Home Assistant ignores.
        components["event"]["value_template"] = (
            "{% if value_json.type != 'pulse' or 'notice' in value_json %}"
            f"{components['event']['value_template']}{{% else %}}{{}}{{% endif %}}"
        )
    payload = {
        "device": {
            "identifiers": [device],
            "name": f"Upright {room}",
            "model": "Fall alarm",
            "sw_version": version("upright"),
        },
        "origin": {"name": "Upright", "sw_version": version("upright")},
        "availability_topic": f"{base}/availability",
        "qos": 1,
        "components": {
            key: {**component, "unique_id": f"{device}_{key}"}
            for key, component in components.items()
        },
    }
    return f"{prefix}/device/{device}/config", json.dumps(payload)


def _day_entities(topic: str) -> dict[str, dict[str, object]]:
    """Return the sensors of today's record. The first has the whole record as its attributes."""
    sensors = {
        "active": ("Active today", "active_minutes", "min"),
        "trips": ("Trips out of bed today", "trips_out_of_bed", "trips"),
        "watched": ("Watched today", "watched_percent", "%"),
    }
    entities: dict[str, dict[str, object]] = {
        key: {
            "platform": "sensor",
            "name": name,
            "state_topic": topic,
            "value_template": f"{{{{ value_json.{field} }}}}",
            "unit_of_measurement": unit,
            "state_class": "total_increasing",
        }
        for key, (name, field, unit) in sensors.items()
    }
    entities["active"]["json_attributes_topic"] = topic
    return entities


def _people_entity(topic: str) -> dict[str, object]:
    """Return the entity that counts the people in the room, and lists them in its attributes."""
    return {
        "platform": "sensor",
        "name": "People",
        "icon": "mdi:account-multiple",
        "state_topic": topic,
        "value_template": (
            "{{ value_json.people | rejectattr('state', 'eq', 'gone')"
            " | map(attribute='id') | unique | list | count }}"
        ),
        "json_attributes_topic": topic,
    }


def _pulse_entity(topic: str, every_s: float) -> dict[str, object]:
    """Return the pulse sensor's entity.

    It is unavailable while there is no reading, and when messages stop, as they do if the board
    dies.
    """
    return {
        "platform": "sensor",
        "name": "Pulse",
        "icon": "mdi:heart-pulse",
        "unit_of_measurement": "bpm",
        "state_class": "measurement",
        "suggested_display_precision": 0,
        "state_topic": topic,
        "value_template": "{{ value_json.bpm }}",
        "json_attributes_topic": topic,
        "json_attributes_template": "{{ {'confidence': value_json.confidence} | tojson }}",
        "availability_topic": topic,
        "availability_template": "{{ 'offline' if value_json.reason else 'online' }}",
        "expire_after": round(every_s) + 10,
    }
