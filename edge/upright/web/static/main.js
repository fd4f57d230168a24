// The page's entry point: signs in, polls the state, and shows the screen that the URL names.

import { get, startPolling, post } from "./api.js";
import { $, bindAction, formatTime, setText } from "./dom.js";
import * as history from "./history.js";
import * as now from "./now.js";
import * as setup from "./setup.js";
import * as week from "./week.js";

// Each screen's module may export open(), called when it is shown, and live(views).
const SCREENS = { now, setup, history, week };
const STATE_POLL_MS = 1000;
const LIVE_POLL_MS = 150;
const STALE_MS = 4000; // a state older than this is shown as not known

let signedIn = null; // null until the first response
let rooms = [];
let lastResponseAt = null;
let waitingSince = Date.now(); // since when the page has been waiting for a response
let cause = ""; // the daemon's own error message, if the last poll got one

const currentScreen = () =>
  Object.hasOwn(SCREENS, location.hash.slice(1)) ? location.hash.slice(1) : "now";
const isStale = () => lastResponseAt === null || Math.abs(Date.now() - lastResponseAt) > STALE_MS;

/** Shows the current screen, or the sign-in form. */
function route() {
  for (const name of Object.keys(SCREENS)) {
    const shown = Boolean(signedIn) && name === currentScreen();
    $(`#${name}`).hidden = !shown;
    if (shown) $(`nav [href="#${name}"]`).setAttribute("aria-current", "page");
    else $(`nav [href="#${name}"]`).removeAttribute("aria-current");
  }
  $("nav").hidden = !signedIn;
  $("#sign-in").hidden = signedIn !== false;
  if (signedIn === false) $("#sign-in input").focus();
  if (signedIn) SCREENS[currentScreen()].open?.();
  scrollTo(0, 0);
  draw();
}

/** Shows a banner with the text, or hides it if the text is falsy. */
function setBanner(id, text) {
  $(id).hidden = !text;
  setText($("span", $(id)) ?? $(id), text || "");
}

/** Updates the banners, title and screens. A stale state is never shown as current. */
function draw() {
  const lost = isStale() && Date.now() - waitingSince > STALE_MS;
  const since = lastResponseAt ? ` since ${formatTime(lastResponseAt)}` : "";
  const why = cause || "The board may be off, or this device may be off its network.";
  setBanner("#lost", lost && `No contact with Upright${since}. ${why}`);
  const known = signedIn && !isStale() ? rooms : [];
  const alarms = known.filter((room) => room.tone === "alarm");
  const text = alarms.map((room) => `${room.room}: ${room.headline}.`).join(" ");
  setBanner("#alarm-banner", (currentScreen() !== "now" || known.length > 1) && text);
  const roomsWithPicture = known.filter((room) => room.picture).map((room) => room.room);
  setBanner(
    "#picture-banner",
    roomsWithPicture.length && `The picture is on: ${roomsWithPicture.join(", ")}.`,
  );
  const title = lost ? "No contact" : alarms[0]?.headline;
  document.title = title ? `${title} · Upright` : "Upright";
  if (!signedIn) return;
  now.show(rooms, isStale());
  setup.show(known);
}

/** Fetches the rooms' state, which also reveals whether the user is signed in. */
async function pollState() {
  const wasSignedIn = signedIn;
  try {
    ({ rooms } = await get("state"));
    signedIn = true;
  } catch (error) {
    if (error.status !== 401) {
      cause = error.status ? error.message : "";
      return draw();
    }
    signedIn = false;
    rooms = [];
  }
  lastResponseAt = Date.now();
  waitingSince = Date.now();
  cause = "";
  return signedIn === wasSignedIn ? draw() : route();
}

/** Fetches the live stick figures, if the current screen shows them. */
async function pollLive() {
  const { live } = SCREENS[currentScreen()];
  if (!signedIn || !live || isStale()) return;
  const response = await get("live").catch(() => ({}));
  await live(response.views ?? []);
}

document.addEventListener("visibilitychange", () => {
  waitingSince = Date.now();
  draw();
});
document.addEventListener("changed", startPolling(pollState, STATE_POLL_MS));
startPolling(pollLive, LIVE_POLL_MS);
// A poll that hangs draws nothing, so this timer shows the loss of contact.
setInterval(() => {
  if (!document.hidden) draw();
}, STATE_POLL_MS);
addEventListener("hashchange", route);

const form = $("#sign-in");
bindAction(form, $(".feedback", form), async () => {
  await post("sign-in", { password: form.password.value });
  form.reset();
});
bindAction($("#sign-out"), $("#password .feedback"), () => post("sign-out"));
bindAction($("#picture-banner button"), $("#aim-feedback"), async () => {
  for (const { room, picture } of rooms) if (picture) await post("picture", { room, on: false });
});
$("#alarm-banner a").addEventListener("click", () =>
  setTimeout(() => $(".acknowledge:not([hidden])")?.focus(), 50),
);
