blueprint:
  name: Upright voice
  description: >-
    Asks through a voice satellite whether someone who has fallen is all right, and passes the
    answer to Upright. No answer changes nothing, so the alarm goes on.
  domain: automation
  homeassistant:
    min_version: 2025.7.0
  input:
    fall:
      name: The room's Fall sensor
      selector:
        entity:
          filter: {integration: mqtt, domain: binary_sensor, device_class: safety}
    fine:
      name: The room's I am fine button
      selector:
        entity:
          filter: {integration: mqtt, domain: button}
    help:
      name: The room's Call for help button
      selector:
        entity:
          filter: {integration: mqtt, domain: button}
    satellite:
      name: Voice satellite
      selector:
        entity:
          filter: {domain: assist_satellite}
    question:
      name: Question
      default: Have you fallen? Say "I am fine", or say "help".
      selector:
        text:
    fine_sentences:
      name: Answers that mean "fine"
      description: Leave out "yes" and "no", which can mean either.
      default: ["I am fine", "I'm fine", "I am all right"]
      selector:
        text: {multiple: true}
    help_sentences:
      name: Answers that mean "help"
      default: ["help [me]", "I need help"]
      selector:
        text: {multiple: true}

mode: single
max_exceeded: silent

variables:
  fall: !input fall
  fine: !input fine
  help: !input help

triggers:
  - trigger: state
    entity_id: !input fall
    attribute: question
    to: asking
  - trigger: state
    entity_id: !input fall
    attribute: alarm
    to: fallen

conditions: "{{ state_attr(fall, 'question') == 'asking' or state_attr(fall, 'kind') == 'fall' }}"

actions:
  - action: assist_satellite.ask_question
    data:
      entity_id: !input satellite
      question: !input question
      answers:
        - id: fine
          sentences: !input fine_sentences
        - id: help
          sentences: !input help_sentences
    response_variable: answer
  - condition: "{{ answer.id in ('fine', 'help') }}"
  - action: button.press
    target:
      entity_id: "{{ fine if answer.id == 'fine' else help }}"
