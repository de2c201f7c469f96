// Polls the monitor and shows its state.

import { showAnswers, showStatus } from "./answers.js";
import { showControls } from "./controls.js";
import { showMeasures } from "./measures.js";
import { showSignals } from "./signals.js";

const RETRY_MS = 250;
const STALE_S = 3;
const query = new URLSearchParams(location.search);

async function fetchState() {
  try {
    const response = await fetch(`api/state?${query}`, { signal: AbortSignal.timeout(STALE_S * 1000) });
    return await response.json();
  } catch {
    return null;
  }
}

async function poll() {
  const state = await fetchState();
  query.set("after", state?.revision ?? ""); // so that the next answer comes when there is news
  setTimeout(poll, state ? 0 : RETRY_MS);
  // The monitor leaves once a visit is finished, and then its last figures still stand.
  const wasFinished = document.body.dataset.status === "finished";
  if (!state && wasFinished) return;
  let status = "lost";
  try {
    if (!state) return;
    for (const show of [showAnswers, showControls, showSignals, showMeasures]) show(state);
    if (state.age_s <= STALE_S || state.status === "finished") status = state.status;
  } finally {
    showStatus(status); // a page that failed to draw must not look current
  }
}

poll();
