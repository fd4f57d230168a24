// Set up: what each gesture does, and teaching a new one.

import { post, remove } from "./api.js";
import { $, SENSORS, act, el, offer, rebuild, say, write } from "./dom.js";

const EFFECTS = { help: "Calls for help", fine: "Says “I am fine”", none: "Is only reported" };

const [watch, said, teach] = [$("#gestures .option input"), $("#gestures > .said"), $("#teach")];
let [room, taught, reload] = [null, null, null];

/** `again` loads the settings anew. */
export function choose(chosen, again) {
  if (room?.room !== chosen.room) taught = null;
  [room, reload] = [chosen, again];
  watch.checked = room.gestures_on;
  offer(teach.sensor.parentNode, room.sensors.map((one) => [one, SENSORS[one]]));
  const names = room.gestures.map(({ name, standing }) => [name, standing]);
  rebuild($("#gestures .list"), [room.room, names], () => room.gestures.map(listed));
  for (const [n, select] of $("#gestures .list").querySelectorAll("select").entries()) {
    select.value = room.gestures[n].effect;
  }
}

/** Whether it worked or not, the controls then show what holds. */
const change = (send, path, body) => send(path, { room: room.room, ...body }).finally(reload);

function listed({ name, standing }) {
  const options = Object.entries(EFFECTS).map(([value, words]) => el("option", { value }, words));
  const select = el("select", { "aria-label": `What ${name} does` }, ...options);
  act(select, said, () => change(post, "gesture", { name, effect: select.value }));
  const forget = el("button", { type: "button", "aria-label": `Forget ${name}` }, "Forget");
  act(forget, said, () => confirm(`Forget ${name}?`) && change(remove, "gesture", { name }));
  const words = el("span", {}, name, el("span", { class: "hint" }, standing ?? "built in"));
  return el("li", {}, words, select, standing && forget);
}

export function show(state) {
  if (!state) return;
  const { lesson } = state;
  const running = Boolean(lesson) && !lesson.over;
  const hadFocus = teach.contains(document.activeElement);
  [teach.hidden, $("#lesson").hidden] = [running, !running];
  if (running) {
    const prompt = $("#lesson .prompt");
    if (hadFocus) $("#lesson button").focus();
    if (prompt.textContent !== lesson.prompt) navigator.vibrate?.(lesson.hold ? 400 : 100);
    prompt.className = `prompt ${lesson.hold ? "well" : "notice"}`;
    write(prompt, lesson.prompt);
    const round = `Round ${lesson.round} of ${lesson.rounds}`;
    write($("#lesson .progress"), `${round}. ${lesson.name}: ${lesson.standing}.`);
  } else if (lesson && taught) {
    const off = room.gestures_on ? "" : " Turn on “Watch for gestures” to use it.";
    say(said, lesson.problem ?? `${lesson.name}: ${lesson.standing}.${off}`, Boolean(lesson.problem));
    reload();
  }
  taught = running;
}

act(watch, said, () => change(post, "gestures", { on: watch.checked }));
act(teach, said, async () => {
  await post("lesson", { room: room.room, name: teach.label.value, sensor: teach.sensor.value });
  taught = true;
});
act($("#lesson button"), said, () => remove("lesson", { room: room.room }));
