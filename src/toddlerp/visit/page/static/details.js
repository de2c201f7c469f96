// The pooled waves, and the researcher's details. Values by condition are drawn only once unblinded.

import { instructions, runningWaves } from "./answers.js";
import { send } from "./controls.js";
import { byId, clock, element, number, redraw, spaced, unitName } from "./elements.js";
import { tracePlot } from "./head.js";
import { calibrationTable } from "./mirror.js";
import { lookingPlot, seriesKey, smePlot, wavePlot } from "./plot.js";
import { say, translated } from "./words.js";

const MOST_IN_A_NARROW_CARD = 3; // conditions
const EARLY = "not yet dependable";
const chosenScores = {}; // whose SME each card plots

const scoreName = (score) => spaced(score.replace("braintools_", "BT ").replace("amplitude", "amp."));
const keyOf = (wave) => JSON.stringify([wave.part, wave.measure]);
const list = (texts) => texts.map((text) => element("li", {}, text));

export const pooledPart = () =>
  element("section", { id: "responses", className: "card" }, element("h2", {}, say("pooled.title")), element("div", { id: "pooled" }));

function pooledFigure(wave) {
  const values = { kept: wave.n_kept, shown: wave.n_presented, sme: number(wave.sme, wave.unit), unit: unitName(wave.unit) };
  const caption = element("p", {}, element("b", {}, wave.measure), " ", say("pooled.counts", values));
  return element("div", {}, caption, element("div", { className: "figure" }, wavePlot([wave])));
}

export function showPooled(state, stage) {
  const waves = runningWaves(state);
  if (stage === "task") redraw("pooled", waves, () => waves.map(pooledFigure));
}

export function detailsPart() {
  const card = (name, ...parts) => element("section", { className: "card" }, element("h2", {}, say(`details.${name}`)), ...parts);
  const unblind = element("button", { id: "unblind", onclick: () => send({ kind: "unblind" }) }, say("details.unblind"));
  return element(
    "div",
    { id: "details", tabIndex: 0 },
    card("advice", element("ul", { id: "advice" })),
    card("verdict", element("ul", { id: "judged" })),
    card("targets", element("table", { id: "targets" }), element("ul", { id: "caveat", className: "quiet" })),
    element("div", { id: "measures" }),
    card("blind", element("p", { id: "blind" }), unblind),
    card("signals", element("div", { id: "signals" })),
    card("notes", element("ul", { id: "notes" })),
    element("p", { className: "quiet wide" }, say("details.glossary")),
  );
}

function targetRow(target) {
  const aims = [
    target.target_trials && say("details.trials", { kept: target.n_kept, wanted: target.target_trials }),
    target.target_sme && `SME ${number(target.sme, target.unit)}/${target.target_sme} ${unitName(target.unit)}`,
  ];
  const count = target.trials_needed;
  const left = say(target.met ? "enough.met" : count === null ? "enough.early" : "enough.more", { count });
  const name = `${target.measure} ${scoreName(target.score)}, ${target.condition}`;
  return element("tr", {}, ...[name, aims.filter(Boolean).join(", "), left].map((cell) => element("td", {}, cell)));
}

function countRow(label, key, waves) {
  const cells = waves.map((wave) => {
    const cell = element("td", { className: label }, wave[key] ?? "–");
    Object.assign(cell.dataset, { measure: wave.measure, condition: wave.condition });
    return cell;
  });
  return element("tr", {}, element("th", {}, say(`details.${label}`)), ...cells);
}

function scoreCell(row, isBlind) {
  // Not by n_kept, which for a difference wave counts both conditions.
  const early = row.note.includes(EARLY) ? "*" : "";
  const sme = row.sme === null ? "–" : element("b", {}, `±${number(row.sme, row.unit)}${early}`);
  if (isBlind) return element("td", {}, sme);
  return element("td", { title: row.note, className: "value" }, `${number(row.value, row.unit)} `, row.value === null ? "" : sme);
}

// An adjusted score may be provisional, withheld, or less precise than the plain one.
function adjustmentRemarks(rows) {
  const conditions = new Map();
  for (const row of rows.filter((each) => each.score.startsWith("adjusted") && each.n_kept)) {
    for (const note of row.note.split("; ").filter((each) => each && !each.includes(EARLY))) {
      conditions.set(note, [...(conditions.get(note) ?? []), spaced(row.condition)]);
    }
  }
  return [...conditions].map(([note, names]) =>
    element("p", { className: "quiet adjustment" }, say("details.adjusted", { conditions: names.join(", "), note: translated(note) })),
  );
}

function measureCard(key, waves, state) {
  const { measure, channels, window, is_spectrum: isSpectrum } = waves[0];
  const isBlind = !state.conditions.shown;
  const isOurs = (row) => row.measure === measure && waves.some((wave) => wave.condition === row.condition);
  const [rows, targets] = [state.scores.filter(isOurs), state.targets.filter(isOurs)];
  const units = new Map(rows.map((row) => [row.score, unitName(row.unit)]));
  const chosen = chosenScores[key] ?? targets[0]?.score ?? rows[0].score;
  const scoreRows = [...units].map(([score, unit]) =>
    element(
      "tr",
      { className: score === chosen ? "score chosen" : "score", onpointerdown: () => (chosenScores[key] = score) },
      element("th", {}, `${scoreName(score)}, ${unit}`),
      ...rows.filter((row) => row.score === score).map((row) => scoreCell(row, isBlind)),
    ),
  );
  const names = waves.map((wave, i) => element("th", {}, spaced(wave.condition), seriesKey(i)));
  const [reason] = Object.entries(waves[0].rejected);
  const where = channels.length > 5 ? say("details.channels", { count: channels.length }) : channels.join(", ");
  const pooled = state.pooled.filter((wave) => keyOf(wave) === key);
  const drawn = isBlind ? pooled : waves;
  return element(
    "section",
    { className: waves.length > MOST_IN_A_NARROW_CARD ? "card wide" : "card" },
    element("h2", {}, `${measure} `, element("small", {}, `${where} · ${window.join("–")} ${isSpectrum ? "Hz" : "ms"}`)),
    drawn.length ? wavePlot(drawn) : "",
    smePlot(waves, chosen, targets.filter((target) => target.score === chosen), say("plots.sme", { score: scoreName(chosen), unit: units.get(chosen) })),
    element(
      "table",
      {},
      element("tr", {}, element("td", {}), ...names),
      countRow("shown", "n_presented", waves),
      countRow("attended", "n_attended", waves),
      countRow("kept", "n_kept", waves),
      ...scoreRows,
    ),
    ...adjustmentRemarks(rows),
    element("p", { className: "quiet" }, reason ? say("details.rejected", { reason: reason[0].replaceAll(" uV", " µV"), count: reason[1] }) : ""),
  );
}

function measureCards(state) {
  const groups = new Map();
  for (const wave of state.waves) groups.set(keyOf(wave), [...(groups.get(keyOf(wave)) ?? []), wave]);
  // Measures whose task has not begun go last.
  const begun = ([, waves]) => waves.some((wave) => wave.n_presented);
  return [...groups].sort((a, b) => begun(b) - begun(a)).map(([key, waves]) => measureCard(key, waves, state));
}

function judgement({ verdict, timing, pending, task, enough: { response } }) {
  return [
    verdict && say(`verdict.${verdict.level}`),
    ...(verdict?.reasons ?? []),
    ...pending,
    response && say(response.seen ? "details.response_seen" : "details.response_unseen", response),
    timing && say(`details.timing_${timing.verdict}`),
    ...(timing?.doubts ?? []),
    ...(timing?.evidence ?? []),
    task.dropped_frames && say("details.dropped", { count: task.dropped_frames }),
  ].filter(Boolean).map(translated);
}

export function showDetails(state, stage) {
  if (stage !== "details") return;
  const { conditions, targets, gaze, calibration } = state;
  const lines = (id, texts) => redraw(id, texts, () => list(texts.length ? [...new Set(texts)] : [say("details.none")]));
  lines("advice", [...instructions(state).map(([, text]) => text), ...state.warnings.map(translated)]);
  lines("judged", judgement(state));
  lines("notes", [...state.notes.map((note) => `${clock(note.eeg_s)} ${note.text}`), ...(state.adaptive ?? [])]);
  redraw("targets", targets, () => targets.length ? targets.map(targetRow) : [element("tr", {}, element("td", {}, say("details.none")))]);
  const areCounts = targets.some((target) => target.target_trials && target.score.startsWith("braintools"));
  const caveats = [...new Set(targets.map((target) => target.note && `${target.measure} ${scoreName(target.score)}: ${target.note}`)), areCounts && say("details.braintools"), state.adaptive && say("details.adaptive")];
  redraw("caveat", caveats, () => list(caveats.filter(Boolean)));
  byId("blind").textContent = say(conditions.shown ? "details.unblinded" : conditions.allowed ? "details.may_unblind" : "details.stays_blind");
  byId("unblind").hidden = conditions.shown || !conditions.allowed || state.status === "finished";
  redraw("measures", [state.scores, state.waves, chosenScores, conditions], () => measureCards(state));
  redraw("signals", [state.traces, gaze.looking, calibration], () => [
    tracePlot(state.traces),
    lookingPlot(gaze),
    ...(calibration ? calibrationTable(calibration, false) : []),
  ]);
}
