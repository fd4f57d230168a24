blueprint:
  name: Upright fall alarm
  description: >-
    Sends a critical phone notification, with an Acknowledge action, for each alarm and each repeat
    of it. Also says when the alarm is blind or offline.
  domain: automation
  homeassistant:
    min_version: 2024.11.0
  input:
    last_event:
      name: The room's Last event
      selector:
        entity:
          filter: {integration: mqtt, domain: event}
    fall:
      name: The room's Fall sensor
      selector:
        entity:
          filter: {integration: mqtt, domain: binary_sensor, device_class: safety}
    problem:
      name: The room's Sensor problem
      selector:
        entity:
          filter: {integration: mqtt, domain: binary_sensor, device_class: problem}
    acknowledge:
      name: The room's Acknowledge button
      selector:
        entity:
          filter: {integration: mqtt, domain: button}
    notify:
      name: Notify action
      description: A phone or a group of phones, such as notify.mobile_app_my_phone.
      selector:
        text:

mode: parallel
max: 20

variables:
  last_event: !input last_event
  fall: !input fall
  notify: !input notify
  name: "{{ device_attr(fall, 'name_by_user') or device_attr(fall, 'name') }}"
  answer: "UPRIGHT_ACKNOWLEDGE_{{ fall }}"

triggers:
  - id: event
    trigger: state
    entity_id: !input last_event
    not_from: unavailable
    not_to: [unavailable, unknown]
  # An alarm raised while Home Assistant was away arrives as a state, with no event.
  - id: missed
    trigger: state
    entity_id: !input fall
    from: [unavailable, unknown]
    to: "on"
  - id: answered
    trigger: event
    event_type: mobile_app_notification_action
  - id: blind
    trigger: state
    entity_id: !input problem
    to: ["on", unavailable]
    for: {minutes: 2}

actions:
  - choose:
      - conditions: >-
          {{ (trigger.id == 'event' and trigger.to_state.attributes.event_type in ('fall', 'help'))
             or (trigger.id == 'missed' and state_attr(fall, 'alarm') != 'acknowledged') }}
        sequence:
          - action: "{{ notify }}"
            data:
              title: "{{ name }}"
              message: >-
                {% set told = trigger.to_state.attributes %}
                {% set waved = 'help' in (told.get('type'), told.get('kind')) %}
                {% set what = 'a call for help' if waved else 'a fall' %}
                {% if told.get('test') %}Test of the fall alarm.
                {% elif told.get('escalated') %}URGENT: {{ what }}, and nobody has answered.
                {% elif waved %}Someone is calling for help.
                {% else %}Someone may have fallen.{% endif %}
              data:
                tag: "{{ fall }}"
                actions:
                  - action: "{{ answer }}"
                    title: Acknowledge
                # iOS
                push:
                  sound: {name: default, critical: 1, volume: 1.0}
                # Android
                channel: alarm_stream
                priority: high
                ttl: 0
      - conditions: "{{ trigger.id == 'answered' and trigger.event.data.action == answer }}"
        sequence:
          - action: button.press
            target:
              entity_id: !input acknowledge
      - conditions: "{{ trigger.id == 'blind' }}"
        sequence:
          - action: "{{ notify }}"
            data:
              title: "{{ name }}"
              message: >-
                {% if trigger.to_state.state == 'on' %}The fall alarm has a problem, and may miss a fall.
                {% else %}The fall alarm is offline.{% endif %}
