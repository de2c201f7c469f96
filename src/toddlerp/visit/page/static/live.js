// The live view: it polls the monitor, and shows what the moment of the visit calls for.

import { soundAlarm } from "./alarm.js";
import { answerParts, showAnswers, showStatus } from "./answers.js";
import { checksPart, showChecks } from "./checks.js";
import { controlParts, showControls } from "./controls.js";
import { detailsPart, pooledPart, showDetails, showPooled } from "./details.js";
import { address, byId, element } from "./elements.js";
import { headPart, showHead } from "./head.js";
import { mirrorPart, seatingPart, showMirror } from "./mirror.js";

const RETRY_MS = 250;
const LOST_MS = 1600;
const STALE_S = 3;
// The parts that each stage shows are in page.css.
const STAGES = { capping: "capping", position: "seating", no_gaze: "seating", calibration: "seating", calibration_result: "seating" };
let state = null;
let heardAt = performance.now();

function stageOf({ checks, task }) {
  if (byId("more").ariaPressed === "true") return "details";
  if (task.screen === "starting" || checks?.waiting) return "checks";
  return STAGES[task.screen] ?? "task";
}

function draw() {
  const stage = (byId("live").dataset.stage = stageOf(state));
  for (const show of [showAnswers, showControls, showChecks, showHead, showMirror, showPooled, showDetails]) show(state, stage);
}

async function poll() {
  try {
    const url = address("/api/state", { after: state?.revision ?? "" }); // so the answer comes with the next news
    const response = await fetch(url, { signal: AbortSignal.timeout(2 * LOST_MS) });
    state = await response.json();
  } catch {
    return setTimeout(poll, RETRY_MS);
  }
  setTimeout(poll, 0);
  draw();
  heardAt = performance.now(); // only now, since a page that failed to draw must not look current
  watch();
}

function watch() {
  const isSilent = performance.now() - heardAt > LOST_MS;
  let status = state?.status ?? "starting";
  // The monitor leaves once a visit is finished, and then its last figures still stand.
  if (state && status !== "finished" && (isSilent || state.age_s > STALE_S)) status = "lost";
  if (status === "waiting" && state.task.screen === "starting") status = "checking";
  byId("live").toggleAttribute("data-old", isSilent || status === "lost");
  showStatus(status);
  soundAlarm(Boolean(byId("live").querySelector(".answer.bad")) && status !== "finished" && status !== "checking");
}

export function showLive(root) {
  const stage = element("div", { id: "stage" }, checksPart(), mirrorPart(), headPart(), seatingPart(), pooledPart(), detailsPart());
  root.append(element("div", { id: "live" }, element("div", { id: "answers" }, ...answerParts()), stage, ...controlParts()));
  byId("more").onclick = () => {
    byId("more").ariaPressed = byId("more").ariaPressed !== "true";
    if (state) draw();
  };
  watch();
  setInterval(watch, 100);
  poll();
}
