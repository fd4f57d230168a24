// History: events by day, newest first.

import { get, post } from "./api.js";
import { $, act, clock, el, say } from "./dom.js";
import { player } from "./replay.js";

const [only, said, older] = [$("#history input"), $("#history > .said"), $("#older")];
let [next, day, turn] = [null, null, 0];

export function open() {
  load(null).then(
    () => say(said, ""),
    (error) => say(said, error.message, true),
  );
}

async function load(before) {
  const mine = ++turn;
  const answer = await get("events", { ...(before && { before }), only: only.checked ? "alarms" : "" });
  if (mine !== turn) return;
  if (!before) {
    day = null;
    $("#days").replaceChildren(...(answer.events.length ? [] : [el("p", {}, "Nothing yet.")]));
  }
  for (const event of answer.events) {
    const title = titleOf(new Date(event.time));
    if (title !== day?.title) {
      day = { title, list: el("ul") };
      $("#days").append(el("section", { class: "card" }, el("h2", {}, title), day.list));
    }
    day.list.append(listed(event));
  }
  next = answer.next;
  older.hidden = next === null;
}

function titleOf(date) {
  const long = { weekday: "long", day: "numeric", month: "long", year: "numeric" };
  const today = date.toDateString() === new Date().toDateString();
  return `${today ? "Today, " : ""}${date.toLocaleDateString([], long)}`;
}

function listed(event) {
  const item = el(
    "li",
    { class: event.alarm ? "event real" : "event" },
    el("time", { datetime: event.time }, clock(event.time)),
    el("p", {}, event.words, el("span", { class: "hint" }, event.room)),
  );
  if (!event.alarm) return item;
  const told = el("span", { class: "said", role: "status" });
  const mark = el("input", { type: "checkbox" });
  mark.checked = event.false_alarm;
  act(mark, told, async () => {
    try {
      await post("mark", { id: event.id, false_alarm: mark.checked });
      event.false_alarm = mark.checked;
    } finally {
      mark.checked = event.false_alarm;
    }
  });
  // Offered for every alarm: the newest one's replay may be stored a moment from now.
  const button = el("button", { type: "button", "aria-expanded": false }, "Replay");
  act(button, told, async () => {
    const shown = $(".replay", item);
    if (shown) shown.remove();
    else item.append(player((await get("replay", { id: event.id })).views));
    button.setAttribute("aria-expanded", !shown);
    item.scrollIntoView({ block: "nearest" });
  });
  const option = el("label", { class: "option" }, mark, el("span", {}, "False alarm"));
  item.append(el("div", { class: "row" }, button, option, told));
  return item;
}

only.addEventListener("change", open);
act(older, said, () => load(next));
