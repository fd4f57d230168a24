// Set up: the choice of room, and the forms for sensitivity, broker and password.

import * as aim from "./aim.js";
import { get, post } from "./api.js";
import { $, act, offer, say, write } from "./dom.js";
import * as gestures from "./gestures.js";

export { live } from "./aim.js";

const [sensitivity, broker, password] = ["#sensitivity", "#broker", "#password"].map((id) => $(id));
let [settings, room] = [null, null];

export async function open() {
  if (!(await load())) return;
  broker.address.value = settings.broker?.address ?? "";
  broker.username.value = settings.broker?.username ?? "";
}

async function load() {
  try {
    settings = await get("settings");
  } catch (error) {
    say($("#setup-problem"), error.message, true);
    return false;
  }
  const { file, writable, has_password } = settings;
  const locked = `Nothing can be saved: Upright may not write ${file}. Run the installer again.`;
  say($("#setup-problem"), writable ? "" : locked, true);
  write(
    $("#file"),
    `Each change is written to ${file}, whose comments stay, and is in use at once. ` +
      "A change that you make in that file takes effect when Upright restarts.",
  );
  const first = "Choose one that you will remember. The secret then stops working.";
  write($(".hint", password), has_password ? "A new one signs out every other device." : first);
  choose();
  return true;
}

function choose() {
  const name = offer($("#which-room"), settings.rooms.map((one) => [one.room, one.room]));
  room = settings.rooms.find((one) => one.room === name);
  sensitivity.level.value = room.sensitivity;
  aim.choose(room, settings.picture);
  gestures.choose(room, load);
}

/** With no rooms, the state is not known. */
export function show(rooms) {
  if (!room && rooms.length && !$("#setup").hidden) open();
  const state = rooms.find((one) => one.room === room?.room);
  aim.show(state);
  gestures.show(state);
}

$("#which-room select").addEventListener("change", () => {
  for (const said of document.querySelectorAll("#setup .card .said")) say(said, "");
  choose();
});
act(sensitivity, $(".said", sensitivity), () =>
  post("sensitivity", { room: room.room, sensitivity: sensitivity.level.value }).finally(load),
);
act(broker, $(".said", broker), async ({ submitter }) => {
  const save = submitter === broker.save;
  say($(".said", broker), "Trying the broker…");
  const answer = await post("broker", { ...Object.fromEntries(new FormData(broker)), save });
  if (save) broker.password.value = "";
  return answer;
});
act(password, $(".said", password), async () => {
  const answer = await post("password", Object.fromEntries(new FormData(password)));
  password.reset();
  await load();
  return answer;
});
