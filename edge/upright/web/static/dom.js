// Builds and changes the page. Strings only ever become text nodes, never markup.

export const SENSORS = { camera: "Camera", depth: "Depth camera", imu: "Worn sensor" };

export const $ = (selector, within = document) => within.querySelector(selector);

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.filter(Boolean));
  return node;
}

export const el = (tag, attributes = {}, ...children) =>
  filled(document.createElement(tag), attributes, children);

export const shape = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** A screen reader repeats whatever is set again, so the same words are left alone. */
export function write(node, words) {
  if (node.textContent !== words) node.textContent = words;
}

const drawnFrom = new WeakMap();

/** Rebuilds a node's children only when their data has changed, which keeps the focus. */
export function rebuild(node, data, children) {
  const key = JSON.stringify(data);
  if (drawnFrom.get(node) !== key) node.replaceChildren(...children());
  drawnFrom.set(node, key);
}

export function say(node, words, bad = false) {
  node.classList.toggle("bad", bad);
  write(node, words ?? "");
}

/** On a form's submit, a field's change or a click: does `work`, and tells how it went. */
export function act(control, said, work) {
  const kind = { FORM: "submit", BUTTON: "click" }[control.tagName] ?? "change";
  control.addEventListener(kind, async (event) => {
    event.preventDefault();
    if (kind !== "change" && control.getAttribute("aria-busy") === "true") return;
    control.setAttribute("aria-busy", "true");
    say(said, "");
    try {
      say(said, (await work(event))?.message);
    } catch (error) {
      say(said, error.message, true);
    }
    control.removeAttribute("aria-busy");
  });
  return control;
}

/** Fills a label's list from [value, words] pairs, and hides it if there is no choice. */
export function offer(label, options) {
  const select = $("select", label);
  rebuild(select, options, () => options.map(([value, words]) => el("option", { value }, words)));
  label.hidden = options.length < 2;
  return select.value;
}

export const clock = (time) =>
  new Date(time).toLocaleTimeString([], { hour: "numeric", minute: "2-digit" });

export const minutes = (seconds) =>
  `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, "0")}`;
