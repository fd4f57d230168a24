// The Now screen: a card for each room, with its status, alarm buttons and live view.

import { post } from "./api.js";
import { $, SENSOR_LABELS, bindAction, formatTime, el, rebuild, setText } from "./dom.js";
import { Stage } from "./stage.js";

const PART_LABELS = {
  ...SENSOR_LABELS,
  gesture: "Gestures",
  journal: "History",
  notify: "Notifications",
};
const PERSON_LABELS = {
  upright: "On their feet",
  seated: "Seated",
  resting: "Lying on furniture",
  on_floor: "On the floor",
  hidden: "Out of sight",
};
const cards = new Map();

/** One room's card. */
class Card {
  constructor() {
    this.node = $("#room").content.firstElementChild.cloneNode(true);
    this.stages = new Map();
    const feedback = $(".feedback", this.node);
    const command = (name, id) => post("command", { room: this.state.room, command: name, id });
    // The id keeps a press from answering a newer alarm that is not on the screen yet.
    bindAction($(".acknowledge", this.node), feedback, () => command("acknowledge", this.state.id));
    bindAction($(".reset", this.node), feedback, () => command("reset", this.state.id));
    const minutes = () => $(".modes select", this.node).value;
    bindAction($(".pause", this.node), feedback, () => command(`pause ${minutes()}`));
    bindAction($(".pause-all", this.node), feedback, () => command(`pause ${minutes()} all`));
    for (const name of ["resume", "away", "home", "fine", "help"])
      bindAction($(`.${name}`, this.node), feedback, () => command(name));
    bindAction($(".test", this.node), feedback, async () => {
      await command("test");
      if (!this.state.told)
        throw new Error("The test went to nobody. Enter a broker under Set up.");
      if (this.state.broker?.connected === false) throw new Error("The test waits for the broker.");
      return { message: "The test is sent. Check that it reaches your phone." };
    });
  }

  show(state, stale) {
    const part = (selector) => $(selector, this.node);
    const hadFocus = part(".summary").contains(document.activeElement);
    this.state = state;
    this.node.className = `card room ${stale ? "unknown" : state.tone}`;
    setText(part("h2"), state.room);
    setText(part(".headline"), stale ? "Not known" : state.headline);
    const alarmOpen = state.id !== null;
    const detail = alarmOpen ? `${sinceText(state.since)} ${state.detail}` : state.detail;
    const staleDetail = alarmOpen
      ? `An alarm was open. ${sinceText(state.since)}`
      : "Waiting for Upright.";
    setText(part(".detail"), stale ? staleDetail : detail);
    part(".acknowledge").hidden = stale || !state.awaits_answer;
    part(".reset").hidden = stale || state.alarm !== "acknowledged";
    part(".fine").hidden = stale || state.question !== "asking";
    part(".help").hidden = stale || !state.question;
    part(".resume").hidden = stale || state.mode !== "paused";
    part(".home").hidden = stale || !state.away;
    part(".reset-warning").hidden = part(".reset").hidden;
    // The focus goes to the heading. On the next button, a second press would end the alarm.
    if (hadFocus && document.activeElement.hidden) part("h2").focus();
    const rows = statusRows(state);
    rebuild(part("dl"), rows, () =>
      rows.map(([name, text, isError]) =>
        el("div", {}, el("dt", {}, name), el("dd", isError ? { class: "bad" } : {}, text)),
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

function sinceText(time) {
  const isToday = new Date(time).toDateString() === new Date().toDateString();
  return `Since ${isToday ? "" : `${new Date(time).toLocaleDateString()}, `}${formatTime(time)}.`;
}

function personText({ state, zone }) {
  return zone ? `${PERSON_LABELS[state]} (${zone})` : PERSON_LABELS[state];
}

/**
 * Returns the rows of a card's table as [name, text, isError].
 * Parts other than sensors are listed only when they fail.
 */
function statusRows({ health, people, ended, broker, waiting, pulse }) {
  const rows = Object.entries(health)
    .filter(([part, { ok }]) => part in SENSOR_LABELS || (!ok && part !== "broker"))
    .map(([part, { ok, message, reduced }]) => {
      const hasEnded = ended.includes(part);
      const working = reduced ? "Working, with reduced protection" : "Working";
      return [
        PART_LABELS[part] ?? part,
        hasEnded ? "The recording has ended" : (message ?? working),
        hasEnded || !ok,
      ];
    });
  const present = people.filter(({ state }) => state in PERSON_LABELS);
  // Two cameras in one room see the same people, so only the first one's are listed.
  const listed = present.filter(({ sensor }) => sensor === present[0].sensor);
  if (listed.length) rows.push(["People", listed.map(personText).join(". "), false]);
  const link = broker?.connected
    ? (health.broker.message ?? "Connected")
    : (broker?.problem ?? "Connecting");
  const queue = waiting && !broker?.connected ? ` Events waiting: ${waiting}.` : "";
  rows.push(["Broker", broker ? link + queue : "None", Boolean(broker) && !(broker.connected && health.broker.ok)]);
  if (pulse) {
    const reading = pulse.bpm && `${Math.round(pulse.bpm)} a minute`;
    rows.push(["Pulse", reading || `No reading. ${pulse.message ?? ""}`, false]);
  }
  return rows;
}

/** Updates every room's card from /api/state. */
export function show(rooms, stale) {
  const names = rooms.map((room) => room.room);
  for (const name of names) if (!cards.has(name)) cards.set(name, new Card());
  rebuild($("#now"), names, () => names.map((name) => cards.get(name).node));
  for (const room of rooms) cards.get(room.room).show(room, stale);
}

/** Draws each camera's entry in /api/live on its room's card. */
export function live(views) {
  for (const view of views) cards.get(view.room)?.live(view);
}
