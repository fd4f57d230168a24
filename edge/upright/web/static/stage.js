// Draws what a camera sees, without its picture: figures, zones and the walk test.

import { SENSORS, el, rebuild, shape, write } from "./dom.js";

export const SIGHTS = {
  good: ["✓", "Seen well."],
  small: ["−", "Too far away. Move the camera closer."],
  cut: ["!", "Cut off by the picture's edge. Turn the camera, or move it back."],
  hidden: ["×", "Partly hidden. A fall here may be missed."],
};
const LAYERS = ["ground", "picture", "cells", "zones", "people", "draft"];

export class Stage {
  constructor() {
    for (const name of LAYERS) this[name] = shape("g");
    this.svg = shape("svg", { role: "img" }, ...LAYERS.map((name) => this[name]));
    this.caption = el("figcaption");
    this.node = el("figure", { class: "stage" }, this.svg, this.caption);
    this.resize([160, 120]);
  }

  resize(size) {
    const [width, height] = (this.size = size ?? this.size);
    this.svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
    rebuild(this.ground, this.size, () => [shape("rect", { class: "frame", width, height })]);
  }

  /** From fractions of the picture. */
  place = ([x, y]) => [x * this.size[0], y * this.size[1]];

  tell(words) {
    write(this.caption, words);
    this.svg.setAttribute("aria-label", words);
  }

  live({ sensor, size, fresh, people, zones }) {
    this.resize(size);
    this.drawPeople(people);
    this.drawZones(zones);
    const seen = people.length ? "live" : "live, and nobody is seen";
    this.tell(`${SENSORS[sensor]}: ${fresh ? seen : "no picture comes"}`);
  }

  drawPeople(people) {
    rebuild(this.people, people, () => people.flatMap(figure));
  }

  drawZones(zones) {
    rebuild(this.zones, [zones, this.size], () =>
      zones.flatMap(({ kind, points, name }) => {
        const corners = points.map(this.place);
        const middle = [0, 1].map((n) => corners.reduce((sum, p) => sum + p[n], 0) / points.length);
        return [shape("polygon", { class: kind, points: corners.join(" ") }), label(middle, name)];
      }),
    );
  }

  drawCells(cells) {
    rebuild(this.cells, [cells, this.size], () =>
      cells.map(({ box, sight }) => {
        const [[x, y], [width, height]] = [box.slice(0, 2), box.slice(2)].map(this.place);
        const mark = label([x + width / 2, y + height / 2], SIGHTS[sight][0]);
        return shape("g", { class: `sight ${sight}` }, shape("rect", { x, y, width, height }), mark);
      }),
    );
  }

  /** A JPEG, or null. It is decoded before it is shown, so that nothing flickers. */
  async drawPicture(blob) {
    const [old, url] = [this.url, (this.url = blob && URL.createObjectURL(blob))];
    const [width, height] = this.size;
    const image = url && shape("image", { href: url, width, height, preserveAspectRatio: "none" });
    await image?.decode?.().catch(() => {});
    if (url === this.url) this.picture.replaceChildren(...(image ? [image] : []));
    if (old) URL.revokeObjectURL(old);
  }
}

export function label([x, y], words, anchor = "middle") {
  return shape("text", { x, y: y + 2, "font-size": 6.5, "text-anchor": anchor }, words);
}

function figure({ joints, outlines = [] }) {
  const rims = outlines.map((rim) => shape("polygon", { class: "outline", points: rim.join(" ") }));
  if (!joints) return rims;
  const [head, neck, hip, handA, handB, kneeA, kneeB, footA, footB] = joints;
  const lines = [[head, neck, hip], [handA, neck, handB], [footA, kneeA, hip, kneeB, footB]];
  const r = Math.max(1.5, Math.hypot(head[0] - hip[0], head[1] - hip[1]) / 6);
  return [
    ...rims,
    shape("path", { class: "limbs", d: lines.map((line) => `M${line.join("L")}`).join("") }),
    shape("circle", { class: "head", cx: head[0], cy: head[1], r }),
  ];
}
