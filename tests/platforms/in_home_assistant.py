"""Checks the discovery message and the blueprint against a real Home Assistant.

It starts Home Assistant, mosquitto and Upright, and goes through a whole alarm. Run it in Home
Assistant's environment, with the path of Upright's Python as its argument. The phone is a stand-in
`notify` action.
"""

import asyncio
import json
import logging
import shutil
import socket
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from homeassistant import bootstrap, config_entries, core, loader
from homeassistant.auth import auth_manager_from_config
from homeassistant.const import __version__
from homeassistant.helpers import device_registry, entity_registry
from homeassistant.setup import async_setup_component

ROOT = Path(__file__).parents[2]
ROOM = "Gran's {{ room }} #1"


def free_port():
    """Return a local port that is not in use."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


async def until(what, condition):
    """Wait up to a minute for a condition, and print `what` once it holds."""
    for _ in range(1200):
        if condition():
            print("ok:", what)
            return
        await asyncio.sleep(0.05)
    raise AssertionError(f"never happened: {what}")


async def start_home_assistant(folder, port):
    """Start a minimal Home Assistant that is connected to the broker on `port`."""
    (folder / "configuration.yaml").touch()
    hass = core.HomeAssistant(str(folder))
    loader.async_setup(hass)
    hass.config_entries = config_entries.ConfigEntries(hass, {})
    await bootstrap.async_load_base_functionality(hass)
    hass.auth = await auth_manager_from_config(hass, [], [])
    web = {"http": {"server_host": "127.0.0.1", "server_port": free_port()}}
    for part in ("homeassistant", "http", "mqtt"):
        assert await async_setup_component(hass, part, web)
    flow = await hass.config_entries.flow.async_init("mqtt", context={"source": "user"})
    broker = {"broker": "127.0.0.1", "port": port}
    if "other_settings" in flow["data_schema"].schema:  # newer versions insist on this section
        broker["other_settings"] = {"set_client_cert": False, "set_ca_cert": "off"}
    result = await hass.config_entries.flow.async_configure(flow["flow_id"], broker)
    assert result["type"] == "create_entry", result
    await hass.async_start()
    return hass


def add_lights_and_voice(hass, folder, ids, lit, asked):
    """Return the two automations. The stand-in satellite answers with the last item of `asked`."""
    hass.services.async_register("light", "turn_on", lambda c: lit.append(c.data["brightness_pct"]))

    async def ask(_call):
        asked.append(None)
        return {"id": asked[-2] if len(asked) > 1 else None}

    hass.services.async_register("assist_satellite", "ask_question", ask, supports_response="only")
    inputs = {
        "lights": {"people": ids["people"], "lights": {"entity_id": "light.bed"}},
        "voice": {"fine": ids["fine"], "help": ids["help"], "satellite": "assist_satellite.bed"},
    }
    for name in inputs:  # with the stand-in, the voice blueprint needs no newer Home Assistant
        text = (ROOT / f"docs/blueprint-{name}.yaml").read_text().replace("2025.7.0", "2024.11.0")
        (folder / f"blueprints/automation/{name}.yaml").write_text(text)
    return [
        {"use_blueprint": {"path": f"{name}.yaml", "input": {"fall": ids["fall"], **given}}}
        for name, given in inputs.items()
    ]


async def run_scenario(hass, folder, start_upright):
    """Go through discovery, a test, the pulse, a fall, a restart, a call for help and a fault."""
    upright, registry = start_upright(), entity_registry.async_get(hass)
    await until("all entities are discovered", lambda: len(registry.entities) == 19)
    ids = {e.unique_id.rsplit("_", 1)[1]: e.entity_id for e in registry.entities.values()}
    (device,) = {entity.device_id for entity in registry.entities.values()}
    assert device_registry.async_get(hass).async_get(device).name == f"Upright {ROOM}"

    def has_state(part, state, **attributes):
        current = hass.states.get(ids[part])
        return (
            current and current.state == state and attributes.items() <= current.attributes.items()
        )

    def last_event_has(**attributes):
        return attributes.items() <= hass.states.get(ids["event"]).attributes.items()

    await until(
        "all is off", lambda: all(has_state(p, "off") for p in ("fall", "presence", "problem"))
    )
    phone = []
    hass.services.async_register("notify", "phone", lambda call: phone.append(call.data))
    (folder / "blueprints/automation").mkdir(parents=True)
    shutil.copy(ROOT / "docs/blueprint.yaml", folder / "blueprints/automation")
    inputs = {part: ids[part] for part in ("fall", "problem", "acknowledge")}
    inputs |= {"last_event": ids["event"], "notify": "notify.phone"}
    automation = {"use_blueprint": {"path": "blueprint.yaml", "input": inputs}}
    lit, asked = [], []
    further = add_lights_and_voice(hass, folder, ids, lit, asked)
    assert await async_setup_component(hass, "automation", {"automation": [automation, *further]})
    await hass.async_block_till_done()

    await hass.services.async_call("button", "press", {"entity_id": ids["test"]})
    await until("the Test button reaches the phone", lambda: phone)
    assert (phone[0]["message"], has_state("fall", "off")) == ("Test of the fall alarm.", True)

    for button, mode in (("pause", "paused"), ("resume", "watching")):
        await hass.services.async_call("button", "press", {"entity_id": ids[button]})
        await until(f"the Mode is {mode}", partial(has_state, "mode", mode))

    def has_pulse():
        current = hass.states.get(ids["pulse"]).state
        return current[0].isdigit() and abs(float(current) - 72) < 2

    assert has_state("pulse", "unavailable")
    upright.stdin.write(b"face\n")
    await until("Pulse shows a face's rate", has_pulse)
    upright.stdin.write(b"live\n")
    await until("and is unavailable without the face", lambda: has_state("pulse", "unavailable"))
    upright.stdin.write(b"face\n")
    await until("and returns with it", has_pulse)
    assert hass.states.get(ids["event"]).attributes["event_type"] == "mode"

    for kind in ("action", "repetition"):
        upright.stdin.write(f"{kind} squat\n".encode())
        await until(
            f"Last event shows the {kind}", partial(last_event_has, event_type=kind, name="squat")
        )
    assert len(phone) == 1

    upright.stdin.write(b"fall\n")
    await until("a fall reaches the phone", lambda: len(phone) == 2)
    await until("the lights come on, and the satellite asks", lambda: lit == [100] and asked)
    assert has_state("trips", "0")
    assert phone[1]["title"] == f"Upright {ROOM}"
    assert phone[1]["data"]["push"]["sound"]["critical"] == 1
    await until(
        "Fall and Presence are on", lambda: has_state("fall", "on") and has_state("presence", "on")
    )

    upright.kill()
    await until("a dead daemon is unavailable", lambda: has_state("fall", "unavailable"))
    await until("so is its pulse", lambda: has_state("pulse", "unavailable"))
    phone.clear()
    upright = start_upright()
    await until("an alarm that is open on its return reaches the phone", lambda: phone)
    await until("so does its escalation", lambda: "URGENT" in phone[-1]["message"])

    tap = {"action": phone[-1]["data"]["actions"][0]["action"]}
    hass.states.async_set("person.anna", "home", {"user_id": "7", "friendly_name": "Anna"})
    hass.bus.async_fire("mobile_app_notification_action", tap, context=core.Context("7"))
    await until("the phone's action acknowledges", lambda: has_state("fall", "on", by="Anna"))
    await until("and the phone hears who it was", lambda: "by Anna" in phone[-1]["message"])
    upright.stdin.write(b"recovered\n")
    await until("getting up ends it", lambda: has_state("fall", "off"))
    await until("People counts nobody", lambda: has_state("people", "0"))
    lit.clear()
    for state in ("resting", "upright"):
        hass.states.async_set(ids["people"], "1", {"people": [{"state": state}]})
    await until("getting out of bed gives a dim light", lambda: lit == [20])
    asked.append("fine")
    upright.stdin.write(b"fall\n")
    await until(
        "a spoken answer ends the alarm", lambda: has_state("fall", "off", question="answered")
    )
    upright.stdin.write(b"recovered\n")
    await until("and getting up ends the wait", lambda: has_state("fall", "off", question=None))
    await asyncio.sleep(5)  # the blueprint looks at each new alarm again after a moment

    # These are the states of a fall whose event was sent while the broker was restarting.
    phone.clear()
    attributes = {"alarm": "fallen", "id": "unheard", "kind": "fall"}
    for state in ("unavailable", "off", "on"):
        hass.states.async_set(ids["fall"], state, attributes if state == "on" else {})
    await asyncio.sleep(4)
    await until("a fall that comes only as a state rings once", lambda: len(phone) == 1)
    hass.states.async_set(ids["fall"], "off")

    upright.stdin.write(b"sign wave\n")
    await until("a wave reaches the phone", lambda: "calling for help" in phone[-1]["message"])
    upright.stdin.write(b"unplugged\n")
    await hass.services.async_call("button", "press", {"entity_id": ids["acknowledge"]})
    await until("answering ends it", lambda: has_state("fall", "off"))
    await until("an unplugged camera is a problem", lambda: has_state("problem", "on"))
    phone.clear()
    await asyncio.sleep(100)
    await until("that reaches the phone after two minutes", lambda: phone)
    assert "may miss a fall" in phone[0]["message"]

    # Automations that start after the board has died see no change of state.
    upright.kill()
    await until("the board is offline", lambda: has_state("problem", "unavailable"))
    await hass.services.async_call("automation", "turn_off", {"entity_id": "all"}, True)
    hass.set_state(core.CoreState.not_running)
    await hass.services.async_call("automation", "turn_on", {"entity_id": "all"}, True)
    phone.clear()
    hass.set_state(core.CoreState.running)
    hass.bus.async_fire("homeassistant_started")
    await asyncio.sleep(100)
    await until("a board that is dead at Home Assistant's start is reported", lambda: phone)
    assert "offline" in phone[0]["message"]


async def main(folder, stack):
    """Run the scenario, and fail if Home Assistant logs a warning about MQTT or the blueprint."""
    port = free_port()
    warnings = []
    handler = logging.Handler(logging.WARNING)
    handler.emit = warnings.append
    logging.basicConfig(level=logging.WARNING)
    for part in ("components.mqtt", "components.automation", "helpers.template"):
        logging.getLogger(f"homeassistant.{part}").addHandler(handler)

    def spawn(*command):
        options = {"stdin": subprocess.PIPE, "stderr": subprocess.DEVNULL, "bufsize": 0}
        process = stack.enter_context(subprocess.Popen(command, cwd=ROOT, **options))
        stack.callback(process.kill)
        return process

    spawn(shutil.which("mosquitto") or "/usr/sbin/mosquitto", "-p", str(port))
    settings = f"room = {json.dumps(ROOM)}\nstate_dir = 'state'\nalarm.escalate_s = 8\n"
    settings += "pulse.enabled = true\ngesture = {enabled = true, help_s = 2}\n"
    (folder / "upright.toml").write_text(settings + f"mqtt.broker = '127.0.0.1:{port}'")
    command = [sys.argv[1], "-m", "tests.support.stand_in", "run", "--source", "picamera"]
    hass = await start_home_assistant(folder, port)
    try:
        await run_scenario(
            hass, folder, lambda: spawn(*command, "--config", folder / "upright.toml")
        )
        assert not warnings, [record.getMessage() for record in warnings]
    finally:
        await hass.async_stop()
    print(f"Home Assistant {__version__} accepts the discovery message and the blueprint.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, ExitStack() as processes:
        asyncio.run(main(Path(scratch), processes))
