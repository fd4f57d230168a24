#!/bin/sh
# Runs the daemon against Home Assistant's own MQTT integration and automation engine.
# Needs mosquitto and Python 3.13 or newer: HA_PYTHON=python3.13 make test-ha
set -eu
cd "$(dirname "$0")/../.."
venv=build/home-assistant
if [ ! -f $venv/ready ]; then
    "${HA_PYTHON:-python3.13}" -m venv $venv
    $venv/bin/pip install --quiet --disable-pip-version-check homeassistant
    # An older Home Assistant's resolver imports names that a newer pycares lacks.
    $venv/bin/python -c 'import aiodns' 2>/dev/null ||
        $venv/bin/pip install --quiet --disable-pip-version-check 'pycares<4.9'
    touch $venv/ready
fi
$venv/bin/python tests/platforms/in_home_assistant.py "$PWD/.venv/bin/python"
