// Signs in, keeps the state fresh, and shows the view that the address names.

import { get, keepDoing, post } from "./api.js";
import { $, act, clock, write } from "./dom.js";
import * as history from "./history.js";
import * as now from "./now.js";
import * as setup from "./setup.js";

const VIEWS = { now, setup, history };
const STATE_MS = 1000;
const LIVE_MS = 150;
const STALE_MS = 4000;

let signedIn = null; // not known yet
let rooms = [];
let heardAt = null;
let askedSince = Date.now(); // without an answer
let cause = "";

const view = () => (Object.hasOwn(VIEWS, location.hash.slice(1)) ? location.hash.slice(1) : "now");
const stale = () => heardAt === null || Math.abs(Date.now() - heardAt) > STALE_MS;

function route() {
  for (const name of Object.keys(VIEWS)) {
    const shown = Boolean(signedIn) && name === view();
    $(`#${name}`).hidden = !shown;
    if (shown) $(`nav [href="#${name}"]`).setAttribute("aria-current", "page");
    else $(`nav [href="#${name}"]`).removeAttribute("aria-current");
  }
  $("nav").hidden = !signedIn;
  $("#sign-in").hidden = signedIn !== false;
  if (signedIn === false) $("#sign-in input").focus();
  if (signedIn) VIEWS[view()].open?.();
  scrollTo(0, 0);
  draw();
}

function banner(id, words) {
  $(id).hidden = !words;
  write($("span", $(id)) ?? $(id), words || "");
}

/** What was last heard is never shown as if it still held. */
function draw() {
  const lost = stale() && Date.now() - askedSince > STALE_MS;
  const since = heardAt ? ` since ${clock(heardAt)}` : "";
  const why = cause || "The board may be off, or this device may be off its network.";
  banner("#lost", lost && `No contact with Upright${since}. ${why}`);
  const known = signedIn && !stale() ? rooms : [];
  const alarms = known.filter((room) => room.tone === "alarm");
  const words = alarms.map((room) => `${room.room}: ${room.headline}.`).join(" ");
  banner("#alarm-banner", (view() !== "now" || known.length > 1) && words);
  const pictured = known.filter((room) => room.picture).map((room) => room.room);
  banner("#picture-banner", pictured.length && `The picture is on: ${pictured.join(", ")}.`);
  const title = lost ? "No contact" : alarms[0]?.headline;
  document.title = title ? `${title} · Upright` : "Upright";
  if (!signedIn) return;
  now.show(rooms, stale());
  setup.show(known);
}

async function poll() {
  const before = signedIn;
  try {
    ({ rooms } = await get("state"));
    signedIn = true;
  } catch (error) {
    if (error.status !== 401) {
      cause = error.status ? error.message : "";
      return draw();
    }
    [signedIn, rooms] = [false, []];
  }
  [heardAt, askedSince, cause] = [Date.now(), Date.now(), ""];
  return signedIn === before ? draw() : route();
}

async function follow() {
  const { live } = VIEWS[view()];
  if (signedIn && live && !stale()) await live((await get("live").catch(() => ({}))).views ?? []);
}

document.addEventListener("visibilitychange", () => {
  askedSince = Date.now();
  draw();
});
document.addEventListener("changed", keepDoing(poll, STATE_MS));
keepDoing(follow, LIVE_MS);
setInterval(() => document.hidden || draw(), STATE_MS); // an answer that never comes draws nothing
addEventListener("hashchange", route);

const form = $("#sign-in");
act(form, $(".said", form), async () => {
  await post("sign-in", { password: form.password.value });
  form.reset();
});
act($("#sign-out"), $("#password .said"), () => post("sign-out"));
act($("#picture-banner button"), $("#aim-said"), async () => {
  for (const { room, picture } of rooms) if (picture) await post("picture", { room, on: false });
});
$("#alarm-banner a").addEventListener("click", () =>
  setTimeout(() => $(".acknowledge:not([hidden])")?.focus(), 50),
);
