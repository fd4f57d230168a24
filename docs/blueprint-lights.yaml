blueprint:
  name: Upright lights
  description: Switches lights on at a fall, and dimly when someone gets out of bed after sunset.
  domain: automation
  homeassistant:
    min_version: 2024.11.0
  input:
    fall:
      name: The room's Fall sensor
      selector:
        entity:
          filter: {integration: mqtt, domain: binary_sensor, device_class: safety}
    people:
      name: The room's People sensor
      selector:
        entity:
          filter: {integration: mqtt, domain: sensor}
    lights:
      name: Lights
      selector:
        target:
          entity: {domain: light}
    night_percent:
      name: Brightness for getting out of bed
      default: 20
      selector:
        number: {min: 1, max: 100, unit_of_measurement: "%"}

mode: queued

variables:
  fall: !input fall
  night_percent: !input night_percent

triggers:
  - id: fall
    trigger: state
    entity_id: !input fall
    attribute: alarm
    to: fallen
  - id: fall
    trigger: state
    entity_id: !input fall
    attribute: question
    to: asking
  - id: bed
    trigger: state
    entity_id: !input people
    attribute: people

conditions: >-
  {% macro resting(state) -%}
    {{ state.attributes.get('people', []) | selectattr('state', 'eq', 'resting') | list | count }}
  {%- endmacro %}
  {{ trigger.id == 'fall'
     or (is_state(fall, 'off') and not state_attr(fall, 'question')
         and not is_state('sun.sun', 'above_horizon')
         and 'people' in trigger.to_state.attributes
         and resting(trigger.to_state) | int < resting(trigger.from_state) | int) }}

actions:
  - action: light.turn_on
    target: !input lights
    data:
      brightness_pct: "{{ 100 if trigger.id == 'fall' else night_percent }}"
