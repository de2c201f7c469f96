// The operator's buttons, their keys, the notes, and the way through the battery.

import { alarmButton } from "./alarm.js";
import { taskName } from "./answers.js";
import { address, byId, element, keyedButton, redraw, setText } from "./elements.js";
import { hasWords, say, translated } from "./words.js";

const CONFIRM_MS = 3000;
const REPEAT_MS = 120;
// The same keys as in the task's window.
const KEYS = {
  start: "Enter", resume: "R", looking: "Space", attention: "A", pause: "P", break: "B", sync: "F",
  calibrate: "C", hand: "H", tracker: "T", skip: "S", stop: "Esc",
};
const MAIN = ["start", "resume", "looking"];
const CONFIRMED = ["skip", "stop"]; // they cannot be undone
// What is stored stays English, so that sites can be pooled.
const NOTES = { crying: ["7", "crying"], parent: ["8", "parent spoke"], eating: ["9", "eating"] };
let screen = null;
let holding = null;
let failedAt = -Infinity;

export async function send(command) {
  const options = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(command) };
  const response = await fetch(address("/api/command"), options).catch(() => null);
  if (!response?.ok) {
    failedAt = performance.now();
    setText("noted", say("controls.not_sent"));
  }
  return Boolean(response?.ok);
}

function isConfirmed(button, kind) {
  if (!CONFIRMED.includes(kind)) return true;
  const arm = (isArmed) => {
    clearTimeout(button.timer);
    button.classList.toggle("armed", isArmed);
    button.firstChild.textContent = say(isArmed ? "controls.again" : `controls.${kind}`);
    if (isArmed) button.timer = setTimeout(() => arm(false), CONFIRM_MS);
  };
  const wasArmed = button.classList.contains("armed");
  arm(!wasArmed);
  return wasArmed;
}

function hold() {
  letGo();
  send({ kind: "looking" });
  holding = setInterval(() => send({ kind: "looking" }), REPEAT_MS);
}

function letGo() {
  clearInterval(holding);
}

function commandButton(kind) {
  const button = keyedButton(say(`controls.${kind}`), KEYS[kind], { className: MAIN.includes(kind) ? "main" : "", hidden: kind !== "stop" });
  button.dataset.kind = kind;
  if (kind === "looking") Object.assign(button, { onpointerdown: hold, oncontextmenu: (event) => event.preventDefault() });
  else button.onclick = () => isConfirmed(button, kind) && send({ kind, screen });
  return button;
}

function keyOf({ key, code }) {
  const named = { " ": "Space", Escape: "Esc", Enter: "Enter" }[key];
  // By its place where the keyboard has another alphabet, or needs Shift for digits.
  return named ?? (/^[a-z0-9]$/i.test(key) ? key.toUpperCase() : code.replace(/^(Key|Digit)/, ""));
}

function pressKey(event) {
  const key = keyOf(event);
  const isNative = event.target.matches("button, a, summary") && ["Enter", "Space"].includes(key);
  if (event.target.matches("input, textarea")) return key === "Esc" && event.target.blur();
  const button = [...document.querySelectorAll("#live [data-key]")].find((each) => each.dataset.key === key && each.offsetParent);
  if (!button || event.ctrlKey || event.altKey || event.metaKey) return;
  if (isNative && button.dataset.kind !== "looking") return;
  event.preventDefault();
  if (event.repeat) return;
  if (button.dataset.kind === "looking") hold();
  else button.click();
}

function noteForm() {
  const field = element("input", { maxLength: 2000, placeholder: say("notes.typed"), ariaLabel: say("notes.typed"), autocomplete: "off", required: true });
  const onsubmit = async (event) => {
    event.preventDefault();
    if (!(await send({ kind: "note", text: field.value }))) return; // it stays, to be sent again
    field.value = "";
    document.activeElement.blur();
  };
  return element("form", { id: "note", onsubmit }, field, element("button", {}, say("notes.add")));
}

export function controlParts() {
  for (const type of ["pointerup", "pointercancel", "blur"]) window.addEventListener(type, letGo);
  window.addEventListener("keyup", (event) => keyOf(event) === "Space" && letGo());
  window.addEventListener("keydown", pressKey);
  // Or Enter, meant for the next screen, would press the last button that was clicked.
  window.addEventListener("click", (event) => event.detail && event.target.closest("button")?.blur());
  const quick = Object.entries(NOTES).map(([name, [key, text]]) =>
    keyedButton(say(`notes.${name}`), key, { className: "quick", onclick: () => send({ kind: "note", text }) }),
  );
  const more = keyedButton(say("live.details"), "D", { id: "more", ariaPressed: "false" });
  return [
    element("div", { id: "course" }, element("p", { id: "prompt", role: "status" }), element("div", { id: "steps" }), element("p", { id: "left" }), element("p", { id: "standing" })),
    element("nav", { id: "controls", ariaLabel: say("controls.name") }, ...Object.keys(KEYS).map(commandButton)),
    element("div", { id: "noting" }, ...quick, noteForm(), element("p", { id: "noted", role: "status" }), alarmButton(), more),
  ];
}

function showCourse({ task, battery, status }) {
  const step = battery && { name: taskName(battery.steps[battery.step].name), step: battery.step + 1, steps: battery.steps.length };
  const key = `screens.${task.screen === "task" && task.by_hand ? "by_hand" : task.screen}`;
  setText("prompt", hasWords(key) && (step || task.screen !== "task") ? say(key, step ?? {}) : translated(task.text));
  const steps = battery?.steps ?? [];
  redraw("steps", steps, () =>
    steps.map(({ name, share, count }) => {
      const bar = element("progress", { max: 1, value: share, title: taskName(name), ariaLabel: taskName(name) });
      bar.style.flexGrow = count;
      return bar;
    }),
  );
  const isOver = status === "finished" || task.screen === "finished";
  setText("left", battery && !isOver ? say("live.left", { minutes: Math.ceil(battery.seconds_left / 60) }) : "");
}

// Before the first trial every visit is unusable, which tells the operator nothing.
function showStanding({ verdict, timing, pooled }) {
  const hasBegun = pooled.some((wave) => wave.n_presented);
  const parts = [hasBegun && say("live.so_far", { verdict: say(`verdict.${verdict.level}`) }), timing && say(`live.timing_${timing.verdict}`)];
  setText("standing", parts.filter(Boolean).join(" · "));
}

export function showControls(state) {
  const { task, checks } = state;
  const isOver = state.status === "finished";
  screen = checks?.waiting ? "checks" : task.screen;
  const offered = new Set(isOver ? [] : task.screen === "starting" ? ["stop"] : task.commands);
  if (checks?.waiting && checks.complete && !checks.findings.some((each) => each.status === "failed")) offered.add("start");
  offered.delete(task.by_hand && screen === "task" ? "hand" : "tracker");
  if (task.by_hand && screen === "task") offered.add("looking");
  for (const button of byId("controls").children) button.hidden = !offered.has(button.dataset.kind);
  for (const part of document.querySelectorAll("#note, .quick")) part.hidden = isOver;
  const last = state.notes.at(-1);
  const quick = Object.keys(NOTES).find((name) => NOTES[name][1] === last?.text);
  const noted = last ? say("notes.noted", { count: state.notes.length, text: quick ? say(`notes.${quick}`) : last.text }) : "";
  if (performance.now() - failedAt > CONFIRM_MS) setText("noted", noted);
  showCourse(state);
  showStanding(state);
}
