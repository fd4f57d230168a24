// Lets a finger, a mouse or the keyboard draw a polygon on a stage, in fractions of its size.

import { shape } from "./dom.js";

const MAX_CORNERS = 40;
const TAP = 0.03; // a stroke that stays within this is a tap
const STRAY = 0.012; // how far a polygon may stray from its stroke
const STRAIGHT = 0.15; // a stroke that strays less, for its length, is a rectangle's diagonal
const STEP = 0.025;
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

const within = (value) => Math.round(Math.min(Math.max(value, 0), 1) * 1000) / 1000;
const distance = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);

export class Sketch {
  constructor(stage) {
    this.stage = stage;
    const on = (kind, handle) =>
      stage.svg.addEventListener(kind, (event) => {
        if (!this.active || event.isPrimary === false) return;
        handle.call(this, event);
        this.draw();
      });
    on("pointerdown", (event) => {
      stage.svg.setPointerCapture(event.pointerId);
      [this.stroke, this.cursor] = [[this.at(event)], null];
    });
    on("pointermove", (event) => this.stroke?.push(this.at(event)));
    on("pointerup", this.lift);
    on("pointercancel", () => (this.stroke = null));
    on("keydown", this.key);
    this.use(false);
  }

  use(active) {
    const { svg } = this.stage;
    Object.assign(this, { active, corners: [], stroke: null, cursor: null });
    svg.classList.toggle("drawing", active);
    svg.setAttribute("role", active ? "application" : "img");
    for (const [name, value] of [["tabindex", 0], ["aria-describedby", "draft-help"]]) {
      if (active) svg.setAttribute(name, value);
      else svg.removeAttribute(name);
    }
    if (active) svg.focus();
    this.draw();
  }

  at({ clientX, clientY }) {
    const { x, y } = new DOMPoint(clientX, clientY).matrixTransform(
      this.stage.svg.getScreenCTM().inverse(),
    );
    return [within(x / this.stage.size[0]), within(y / this.stage.size[1])];
  }

  add(corner) {
    const known = this.corners.some((other) => distance(other, corner) < STEP / 2);
    if (!known && this.corners.length < MAX_CORNERS) this.corners.push(corner);
  }

  lift() {
    const { stroke } = this;
    this.stroke = null;
    if (!stroke) return;
    if (stroke.every((point) => distance(point, stroke[0]) < TAP)) this.add(stroke[0]);
    else this.corners = polygonOf(stroke);
  }

  key(event) {
    const cursor = this.cursor ?? [0.5, 0.5];
    const arrow = ARROWS[event.key];
    if (arrow) this.cursor = cursor.map((value, n) => within(value + arrow[n] * STEP));
    else if (event.key === "Enter" || event.key === " ") this.add((this.cursor = cursor));
    else if (event.key === "Backspace") this.corners.pop();
    else return;
    event.preventDefault();
  }

  draw() {
    const { place, draft } = this.stage;
    const dot = (kind, r) => (point) => {
      const [cx, cy] = place(point);
      return shape("circle", { class: kind, cx, cy, r });
    };
    const points = (this.stroke?.length > 2 ? this.stroke : this.corners).map(place).join(" ");
    draft.replaceChildren(
      shape("polygon", { class: "draft", points }),
      ...this.corners.map(dot("head", 1.3)),
      ...(this.cursor ? [this.cursor] : []).map(dot("cursor", 3)),
    );
  }
}

function polygonOf(stroke) {
  const [a, b] = [stroke[0], stroke.at(-1)];
  if (simplified(stroke, STRAIGHT * distance(a, b)).length === 2) {
    return [a, [b[0], a[1]], b, [a[0], b[1]]];
  }
  for (let stray = STRAY; ; stray *= 1.5) {
    const corners = simplified(stroke, stray);
    if (corners.length <= MAX_CORNERS) return corners;
  }
}

/** Douglas and Peucker's method. */
function simplified(points, stray) {
  const [a, b] = [points[0], points.at(-1)];
  const [dx, dy] = [b[0] - a[0], b[1] - a[1]];
  const offsets = points.map((p) => {
    const share = ((p[0] - a[0]) * dx + (p[1] - a[1]) * dy) / (dx * dx + dy * dy) || 0;
    const along = Math.min(Math.max(share, 0), 1);
    return distance(p, [a[0] + along * dx, a[1] + along * dy]);
  });
  const farthest = offsets.indexOf(Math.max(...offsets));
  if (offsets[farthest] <= stray) return [a, b];
  const first = simplified(points.slice(0, farthest + 1), stray);
  return [...first.slice(0, -1), ...simplified(points.slice(farthest), stray)];
}
