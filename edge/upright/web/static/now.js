// Now: a card for each room.

import { post } from "./api.js";
import { $, SENSORS, act, clock, el, rebuild, write } from "./dom.js";
import { Stage } from "./stage.js";

const PARTS = { ...SENSORS, gesture: "Gestures", journal: "History", notify: "Notifications" };
const cards = new Map();

class Card {
  constructor() {
    this.node = $("#room").content.firstElementChild.cloneNode(true);
    this.stages = new Map();
    const said = $(".said", this.node);
    const command = (word, id) => post("command", { room: this.state.room, command: word, id });
    // The id keeps a press from answering a newer alarm that is not on the screen yet.
    act($(".acknowledge", this.node), said, () => command("acknowledge", this.state.id));
    act($(".reset", this.node), said, () => command("reset", this.state.id));
    act($(".test", this.node), said, async () => {
      await command("test");
      if (!this.state.told) throw new Error("The test went to nobody. Enter a broker under Set up.");
      if (this.state.broker?.connected === false) throw new Error("The test waits for the broker.");
      return { message: "The test is sent. Check that it reaches your phone." };
    });
  }

  show(state, stale) {
    const part = (selector) => $(selector, this.node);
    const hadFocus = part(".verdict").contains(document.activeElement);
    this.state = state;
    this.node.className = `card room ${stale ? "unknown" : state.tone}`;
    write(part("h2"), state.room);
    write(part(".headline"), stale ? "Not known" : state.headline);
    const open = state.id !== null;
    const detail = open ? `${since(state.since)} ${state.detail}` : state.detail;
    const last = open ? `An alarm was open. ${since(state.since)}` : "Waiting for Upright.";
    write(part(".detail"), stale ? last : detail);
    part(".acknowledge").hidden = stale || state.alarm !== "fallen";
    part(".reset").hidden = stale || state.alarm !== "acknowledged";
    // Not the button that takes its place: a second press would end the alarm.
    if (hadFocus && document.activeElement.hidden) part("h2").focus();
    const facts = factsOf(state);
    rebuild(part("dl"), facts, () =>
      facts.map(([name, words, bad]) =>
        el("div", {}, el("dt", {}, name), el("dd", bad ? { class: "bad" } : {}, words)),
      ),
    );
  }

  live(view) {
    if (!this.stages.has(view.sensor)) {
      this.stages.set(view.sensor, new Stage());
      $(".stages", this.node).append(this.stages.get(view.sensor).node);
    }
    this.stages.get(view.sensor).live(view);
  }
}

function since(time) {
  const day = new Date(time).toDateString() === new Date().toDateString();
  return `Since ${day ? "" : `${new Date(time).toLocaleDateString()}, `}${clock(time)}.`;
}

/** [name, words, whether it is bad]. Parts other than sensors are listed only when they fail. */
function factsOf({ health, ended, broker, waiting, pulse }) {
  const facts = Object.entries(health)
    .filter(([part, { ok }]) => part in SENSORS || !ok)
    .map(([part, { ok, message }]) => {
      const over = ended.includes(part);
      return [PARTS[part] ?? part, over ? "The recording has ended" : (message ?? "Working"), over || !ok];
    });
  const link = broker?.connected ? "Connected" : (broker?.problem ?? "Connecting");
  const queue = waiting && !broker?.connected ? ` Events waiting: ${waiting}.` : "";
  facts.push(["Broker", broker ? link + queue : "None", Boolean(broker) && !broker.connected]);
  if (pulse) {
    const reading = pulse.bpm && `${Math.round(pulse.bpm)} a minute`;
    facts.push(["Pulse", reading || `No reading. ${pulse.message ?? ""}`, false]);
  }
  return facts;
}

export function show(rooms, stale) {
  const names = rooms.map((room) => room.room);
  for (const name of names) if (!cards.has(name)) cards.set(name, new Card());
  rebuild($("#now"), names, () => names.map((name) => cards.get(name).node));
  for (const room of rooms) cards.get(room.room).show(room, stale);
}

export function live(views) {
  for (const view of views) cards.get(view.room)?.live(view);
}
