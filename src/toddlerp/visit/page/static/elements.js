// Building the page. Text is only ever added as text, never as markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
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
export const scoreName = (score) =>
  score.replace("braintools_", "BT ").replace("amplitude", "amp.").replaceAll("_", " ");
export const clock = (seconds) => `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, "0")}`;
