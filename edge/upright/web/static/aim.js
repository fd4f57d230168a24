// The camera card of the Set up screen: shows the picture, edits zones and runs the walk test.

import { get, post, remove } from "./api.js";
import {
  $,
  SENSOR_LABELS,
  bindAction,
  el,
  formatMinutes,
  fillSelect,
  rebuild,
  showFeedback,
  setText,
} from "./dom.js";
import { Sketch } from "./sketch.js";
import { VISIBILITIES, Stage } from "./stage.js";

const ZONE_LABELS = { rest: "Bed or sofa", ignore: "Ignored", exit: "Door" };
const MIN_ZONE_AREA = 0.0005; // a zone's smallest area, as a fraction of the picture

const stage = new Stage();
const sketch = new Sketch(stage);
const draft = $("#draft");
const tools = $("#zone-tools");
const feedback = $("#zone-feedback");
let camera = {}; // the selected { room, sensor }
let kind = null; // of the zone that is being drawn
let pictureLeftS = 0;
let walking = false;

$("#aim .holder").append(stage.node);

/** Fills the card for a room's settings. */
export function showSettings(room, pictureAllowed) {
  const sensor = fillSelect(
    $("#which-camera"),
    room.cameras.map((name) => [name, SENSOR_LABELS[name]]),
  );
  $("#aim").hidden = !sensor;
  selectCamera({ room: room.room, sensor });
  $("#picture").hidden = !pictureAllowed;
  const rule = "It stays on for three minutes. That is logged, and told to home automation.";
  setText(
    $("#picture-help"),
    pictureAllowed ? rule : "The config file forbids showing the picture.",
  );
}

/** Switches to another camera, and drops any unfinished zone and the picture. */
function selectCamera(chosen) {
  if (chosen.room === camera.room && chosen.sensor === camera.sensor) return;
  camera = chosen;
  setDrawing(null);
  stage.drawPicture(null);
}

/** Updates the card from the room's state, which is undefined while it is not known. */
export function show(state) {
  pictureLeftS = state?.picture_left_s ?? 0;
  setText(
    $("#picture"),
    pictureLeftS ? `Hide the picture (${formatMinutes(pictureLeftS)})` : "Show the picture",
  );
  if (!pictureLeftS) stage.drawPicture(null);
  if (!state) stage.drawPeople([]);
}

/** Draws the selected camera's entry in /api/live, and its picture if that is on. */
export async function live(views) {
  const requested = camera;
  const view = views.find(
    (other) => other.room === requested.room && other.sensor === requested.sensor,
  );
  if (!view) return;
  const { zones, walk } = view;
  stage.live(view);
  stage.drawCells(walk.cells);
  walking = walk.left_s > 0;
  setText(
    $("#walk"),
    walking ? `Stop the walk test (${formatMinutes(walk.left_s)})` : "Start a walk test",
  );
  const visibilities = Object.keys(VISIBILITIES).filter((visibility) =>
    walk.cells.some((cell) => cell.sight === visibility),
  );
  rebuild($("#sights"), visibilities, () =>
    visibilities.map((visibility) =>
      el(
        "li",
        { class: `sight ${visibility}` },
        el("b", {}, VISIBILITIES[visibility][0]),
        VISIBILITIES[visibility][1],
      ),
    ),
  );
  rebuild($("#zones"), zones, () => zones.map(zoneItem));
  if (!pictureLeftS) return;
  const blob = view.fresh ? await get("picture", requested, "blob").catch(() => null) : null;
  if (pictureLeftS && requested === camera) await stage.drawPicture(blob);
}

/** Returns a zone's list item, with its Remove button. */
function zoneItem(zone) {
  const name = zone.name || ZONE_LABELS[zone.kind];
  const button = el("button", { type: "button", "aria-label": `Remove ${name}` }, "Remove");
  bindAction(button, feedback, () => remove("zones", { ...camera, zone }));
  const text = el(
    "span",
    {},
    name,
    zone.name && el("span", { class: "hint" }, ZONE_LABELS[zone.kind]),
  );
  return el("li", {}, text, button);
}

/** Starts drawing a zone of the given kind, or ends the drawing if that is null. */
function setDrawing(nextKind) {
  const leaving = kind && !nextKind && $("#aim").contains(document.activeElement);
  draft.hidden = !nextKind;
  tools.hidden = Boolean(nextKind);
  if (leaving) $(`[value="${kind}"]`, tools).focus();
  kind = nextKind;
  draft.label.value = { rest: "Bed", exit: "Bathroom" }[nextKind] ?? "";
  sketch.setActive(Boolean(nextKind));
}

/** Returns a polygon's area, by the shoelace formula. */
function area(points) {
  const crossProducts = points.map(
    ([x, y], n) => x * points.at(n - 1)[1] - y * points.at(n - 1)[0],
  );
  return Math.abs(crossProducts.reduce((sum, term) => sum + term, 0)) / 2;
}

for (const button of tools.children) {
  button.addEventListener("click", () => {
    showFeedback(feedback, "");
    setDrawing(button.value);
    stage.node.scrollIntoView({ block: "start" });
  });
}
draft.cancel.addEventListener("click", () => setDrawing(null));
$("#aim").addEventListener("keydown", (event) => event.key === "Escape" && setDrawing(null));
bindAction(draft, feedback, async () => {
  const points = sketch.corners;
  if (area(points) < MIN_ZONE_AREA) throw new Error("Draw round the area first.");
  const answer = await post("zones", {
    ...camera,
    zone: { kind, points, name: draft.label.value },
  });
  setDrawing(null);
  return answer;
});
bindAction($("#picture"), feedback, () =>
  post("picture", { room: camera.room, on: !pictureLeftS }),
);
bindAction($("#walk"), $("#aim-feedback"), async () => {
  await post("walk", { ...camera, on: !walking });
  stage.node.scrollIntoView({ block: "nearest" });
});
$("#which-camera select").addEventListener("change", (event) =>
  selectCamera({ room: camera.room, sensor: event.target.value }),
);
