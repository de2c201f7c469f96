// The operator's buttons and notes.

import { byId, clock, element, redraw, setText } from "./elements.js";

const CONFIRM_MS = 3000;
const REPEAT_MS = 120;
const buttons = [...document.querySelectorAll("nav > button")];
let screen = null;
let holding = null;

export async function send(command) {
  const options = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(command) };
  const response = await fetch(`api/command${location.search}`, options).catch(() => null);
  return Boolean(response?.ok);
}

// What cannot be undone takes a second press.
function isConfirmed(button) {
  if (!("confirm" in button.dataset) || button.classList.contains("armed")) return true;
  const label = button.textContent;
  button.classList.add("armed");
  button.textContent = `${label}?`;
  setTimeout(() => {
    button.classList.remove("armed");
    button.textContent = label;
  }, CONFIRM_MS);
  return false;
}

function letGo() {
  clearInterval(holding);
}

for (const button of buttons) {
  const { kind } = button.dataset;
  if (kind === "looking") {
    button.onpointerdown = () => {
      letGo();
      holding = setInterval(() => send({ kind }), REPEAT_MS);
    };
    button.oncontextmenu = (event) => event.preventDefault();
  } else {
    button.onclick = () => isConfirmed(button) && send({ kind, screen });
  }
}
for (const type of ["pointerup", "pointercancel", "blur"]) window.addEventListener(type, letGo);

byId("note").onsubmit = async (event) => {
  event.preventDefault();
  const field = event.target.elements.text;
  if (await send({ kind: "note", text: field.value })) field.value = ""; // or else it stays, to be sent again
};

export function showControls(state) {
  const { task } = state;
  screen = task.screen;
  const offered = new Set(state.status === "finished" ? [] : task.commands);
  offered.delete(task.by_hand && screen === "task" ? "hand" : "tracker");
  if (task.by_hand && screen === "task") offered.add("looking");
  for (const button of buttons) button.hidden = !offered.has(button.dataset.kind);
  byId("note").hidden = state.status === "finished";
  setText("prompt", task.text + (task.dropped_frames ? ` (dropped frames: ${task.dropped_frames})` : ""));
  const lines = [...state.notes.map((note) => `${clock(note.eeg_s)} ${note.text}`), ...(state.adaptive ?? [])];
  redraw("notes", lines, () => lines.map((text) => element("li", {}, text)));
}
