blueprint:
  name: Upright fall alarm
  description: >-
    Sends a critical phone notification, with an Acknowledge action, for each alarm and each repeat
    of it. Also says who has answered, and when the alarm is blind or offline.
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
  problem: !input problem
  notify: !input notify
  name: "{{ device_attr(fall, 'name_by_user') or device_attr(fall, 'name') }}"
  answer: "UPRIGHT_ACKNOWLEDGE_{{ fall }}"

triggers:
  - id: event
    trigger: state
    entity_id: !input last_event
    not_to: [unavailable, unknown]
  # An alarm raised while Home Assistant or the broker was away may arrive only as a state.
  - id: missed
    trigger: state
    entity_id: !input fall
    to: "on"
  # Whatever was already wrong when Home Assistant started causes no change of state.
  - id: missed
    trigger: homeassistant
    event: start
  - id: started
    trigger: homeassistant
    event: start
  - id: answered
    trigger: event
    event_type: mobile_app_notification_action
  - id: blind
    trigger: state
    entity_id: !input problem
    to: ["on", unavailable]
    for: {minutes: 2}

actions:
  - delay: "{{ {'missed': 2, 'started': 120}.get(trigger.id, 0) }}"
  - variables:
      # After an outage, the entity shows its old event again. Its state is that event's time.
      event: >-
        {% set last = trigger.to_state if trigger.id == 'event' else states[last_event] %}
        {% set is_new = last and (now().timestamp() - as_timestamp(last.state, 0)) | abs < 10 %}
        {{ {'type': last.attributes.get('type'), 'id': last.attributes.get('id'),
            'test': last.attributes.get('test'), 'by': last.attributes.get('by'),
            'escalated': last.attributes.get('escalated'),
            'message': last.attributes.get('message')} if is_new else {} }}
  - choose:
      - conditions: >-
          {{ (trigger.id == 'event' and event.get('type') in ('fall', 'help', 'inactivity', 'still_down'))
             or (trigger.id == 'missed' and state_attr(fall, 'alarm') == 'fallen'
                 and event.get('id') != state_attr(fall, 'id')) }}
        sequence:
          - action: "{{ notify }}"
            data:
              title: "{{ name }}"
              message: >-
                {% set told = event if trigger.id == 'event' else states[fall].attributes %}
                {% set waved = 'help' in (told.get('type'), told.get('kind')) %}
                {% set quiet = 'inactivity' in (told.get('type'), told.get('kind')) %}
                {% set what = 'a call for help' if waved else 'no sign of life' if quiet else 'a fall' %}
                {% if told.get('test') %}Test of the fall alarm.
                {% elif told.get('type') == 'still_down' %}Someone is still on the floor.
                {% elif told.get('escalated') %}URGENT: {{ what }}, and nobody has answered.
                {% elif quiet %}{{ told.get('message') or 'There has been no sign of life.' }}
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
          - if: "{{ state_attr(fall, 'command_topic') is string }}"
            then:
              - action: mqtt.publish
                data:
                  topic: "{{ state_attr(fall, 'command_topic') }}"
                  qos: 1
                  payload: >-
                    {% set names = states.person | selectattr('attributes.user_id', 'defined')
                       | selectattr('attributes.user_id', 'eq', trigger.event.context.user_id)
                       | map(attribute='name') %}
                    acknowledge by {{ (names | first | default('Home Assistant'))[:25] }}
            else:
              - action: button.press
                target:
                  entity_id: !input acknowledge
      - conditions: "{{ trigger.id == 'event' and event.get('type') == 'acknowledged' }}"
        sequence:
          - action: "{{ notify }}"
            data:
              title: "{{ name }}"
              message: "The alarm was answered by {{ event.by or 'someone' }}."
              data:
                tag: "{{ fall }}"
      - conditions: "{{ trigger.id in ('blind', 'started') and not is_state(problem, 'off') }}"
        sequence:
          - action: "{{ notify }}"
            data:
              title: "{{ name }}"
              message: >-
                {% if is_state(problem, 'on') %}The fall alarm has a problem, and may miss a fall.
                {% else %}The fall alarm is offline.{% endif %}
              data:
                tag: "{{ problem }}"
