// Polls the monitor and shows its state. Text is only ever added as text, never as markup.

import { erpPlot, seriesKey } from "./plot.js";

const POLL_MS = 250;
const STALE_S = 4;
const DEPENDABLE_TRIALS = 8;
const STATUS_TEXTS = {
  waiting: "○ Waiting for EEG",
  recording: "● Recording",
  stalled: "✖ No EEG is being recorded",
  unscored: "⚠ No live figures",
  finished: "■ Finished",
  lost: "✖ No word from the monitor: these figures are old",
};

let drawn = "";

function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

function setText(id, text) {
  const node = document.getElementById(id);
  if (node.textContent !== text) node.textContent = text;
}

function amount(value, unit) {
  if (value === null) return "–";
  return unit === "ms" ? `${value.toFixed(0)} ms` : `${value.toFixed(value < 1 && value > -1 ? 2 : 1)} µV`;
}

function conditionRows(erp, index, scores) {
  const own = scores.filter((row) => row.measure === erp.measure && row.condition === erp.condition);
  const body = element("tbody", {});
  Object.assign(body.dataset, { measure: erp.measure, condition: erp.condition });
  for (const row of own) {
    const early = row.sme !== null && row.n_kept < DEPENDABLE_TRIALS ? "*" : "";
    body.append(
      element(
        "tr",
        { title: row.note },
        element("td", { className: "score" }, row.score.replace("amplitude", "amp.").replace("_", " ")),
        element("td", {}, amount(row.value, row.unit)),
        element("td", { className: "sme" }, amount(row.sme, row.unit) + early),
      ),
    );
  }
  const rowSpan = own.length;
  body.firstChild.prepend(
    element("th", { rowSpan }, erp.condition.replaceAll("_", "_\u200b"), seriesKey(index)),
    element("td", { rowSpan, className: "shown" }, own[0].n_presented),
    element("td", { rowSpan, className: "kept" }, own[0].n_kept),
  );
  const reasons = Object.entries(erp.rejected);
  if (reasons.length) {
    const total = reasons.reduce((sum, [, count]) => sum + count, 0);
    const text = `${total} rejected, most often: ${reasons[0][0].replaceAll(" uV", " µV")}`;
    body.append(element("tr", {}, element("td", { colSpan: 6, className: "rejected" }, text)));
  }
  return body;
}

function measureCard(name, state) {
  const erps = state.erps.filter((erp) => erp.measure === name);
  const where = `${erps[0].channels.join(", ")} · ${erps[0].window_ms.join(" to ")} ms`;
  const headings = ["Condition", "Shown", "Kept", "", "Score", "SME"].map((text) => element("th", {}, text));
  return element(
    "section",
    {},
    element("h2", {}, `${name} `, element("small", {}, where)),
    erpPlot(erps, state.times_ms),
    element(
      "table",
      {},
      element("thead", {}, element("tr", {}, ...headings)),
      ...erps.map((erp, index) => conditionRows(erp, index, state.scores)),
    ),
  );
}

function showStatus(status) {
  document.body.dataset.status = status;
  setText("status", STATUS_TEXTS[status]);
}

function show(state) {
  showStatus(state.age_s > STALE_S && state.status !== "finished" ? "lost" : state.status);
  const seconds = Math.floor(state.eeg_s);
  setText("duration", `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, "0")} of EEG in ${state.file}`);
  const who = [state.subject, state.session && `session ${state.session}`, state.simulated && "simulated child"];
  setText("visit", who.filter(Boolean).join(" · "));

  const figures = JSON.stringify([state.warnings, state.scores, state.erps]);
  if (figures === drawn) return;
  drawn = figures;
  const names = [...new Set(state.erps.map((erp) => erp.measure))];
  document.getElementById("warnings").replaceChildren(...state.warnings.map((text) => element("li", {}, text)));
  document.getElementById("measures").replaceChildren(...names.map((name) => measureCard(name, state)));
}

async function poll() {
  try {
    const response = await fetch("api/state", { signal: AbortSignal.timeout(STALE_S * 1000) });
    show(await response.json());
  } catch {
    // The monitor leaves once a visit is finished, and then its last figures still stand.
    if (document.body.dataset.status !== "finished") showStatus("lost");
  }
  setTimeout(poll, POLL_MS);
}

poll();
