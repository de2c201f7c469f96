// Building the page. Text is only ever added as text, never as markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

// A button that the live view presses when its key is.
export function keyedButton(label, key, properties) {
  const button = element("button", { type: "button", ...properties }, element("span", {}, label), element("kbd", {}, key));
  button.dataset.key = key;
  return button;
}

export function shape(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

export function setText(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

// An address on this server, with the tablet's token if there is one.
export function address(path, parameters = {}) {
  const token = new URLSearchParams(location.search).get("token");
  const query = new URLSearchParams(token ? { ...parameters, token } : parameters).toString();
  return query ? `${path}?${query}` : path;
}

export const picture = (width, height, label, ...parts) =>
  shape("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label }, ...parts);

const drawn = new Map();

// Rebuilds a part only when its data change, so that a press on it is not lost.
export function redraw(id, data, build) {
  const text = JSON.stringify(data);
  if (drawn.get(id) === text) return;
  drawn.set(id, text);
  byId(id).replaceChildren(...build());
}

export function number(value, unit) {
  if (value === null) return "–";
  return value.toFixed(unit === "ms" || Math.abs(value) >= 100 ? 0 : Math.abs(value) < 1 ? 2 : 1);
}

export const unitName = (unit) => unit.replace("uV", "µV").replace(/\^?2/, "²");
export const spaced = (name) => name.replaceAll("_", " ");
export const clock = (seconds) => `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, "0")}`;
