// A card for each measure: its waves, its SME against trials, its counts and its scores.

import { element, number, redraw, scoreName, unitName } from "./elements.js";
import { seriesKey, smePlot, wavePlot } from "./plot.js";

const MOST_IN_A_NARROW_CARD = 3; // conditions
const chosenScores = {}; // whose SME each card plots

function countRow(label, key, waves) {
  const cells = waves.map((wave) => {
    const cell = element("td", { className: label }, wave[key] ?? "–");
    Object.assign(cell.dataset, { measure: wave.measure, condition: wave.condition });
    return cell;
  });
  return element("tr", {}, element("th", {}, label), ...cells);
}

function scoreCell(row) {
  // Not by n_kept, which for a difference wave counts both conditions.
  const early = row.note.includes("not yet dependable") ? "*" : "";
  const sme = row.value === null ? "" : element("b", {}, `±${number(row.sme, row.unit)}${early}`);
  return element("td", { title: row.note }, `${number(row.value, row.unit)} `, sme);
}

function card(key, waves, state) {
  const { measure, channels, window, is_spectrum: isSpectrum } = waves[0];
  const isOurs = (row) => row.measure === measure && waves.some((wave) => wave.condition === row.condition);
  const [rows, targets] = [state.scores.filter(isOurs), state.targets.filter(isOurs)];
  const units = new Map(rows.map((row) => [row.score, unitName(row.unit)]));
  const chosen = chosenScores[key] ?? targets[0]?.score ?? rows[0].score;
  const scoreRows = [...units].map(([score, unit]) =>
    element(
      "tr",
      { className: score === chosen ? "score chosen" : "score", onpointerdown: () => (chosenScores[key] = score) },
      element("th", {}, `${scoreName(score)}, ${unit}`),
      ...rows.filter((row) => row.score === score).map(scoreCell),
    ),
  );
  const names = waves.map((wave, i) => element("th", {}, wave.condition.replaceAll("_", " "), seriesKey(i)));
  const [reason] = Object.entries(waves[0].rejected);
  const where = channels.length > 5 ? `${channels.length} channels` : channels.join(", ");
  return element(
    "section",
    { className: waves.length > MOST_IN_A_NARROW_CARD ? "wide" : "" },
    element("h2", {}, `${measure} `, element("small", {}, `${where} · ${window.join(" to ")} ${isSpectrum ? "Hz" : "ms"}`)),
    wavePlot(waves),
    smePlot(waves, chosen, targets.filter((target) => target.score === chosen), `SME of ${scoreName(chosen)} (${units.get(chosen)})`),
    element(
      "table",
      {},
      element("tr", {}, element("th", {}), ...names),
      countRow("shown", "n_presented", waves),
      countRow("attended", "n_attended", waves),
      countRow("kept", "n_kept", waves),
      ...scoreRows,
    ),
    element("p", { className: "quiet" }, reason ? `Most often rejected: ${reason[0].replaceAll(" uV", " µV")} (${reason[1]})` : ""),
  );
}

export function showMeasures(state) {
  redraw("measures", [state.scores, state.waves, chosenScores], () => {
    const groups = new Map();
    for (const wave of state.waves) {
      const key = JSON.stringify([wave.part, wave.measure]);
      groups.set(key, [...(groups.get(key) ?? []), wave]);
    }
    // Measures whose task has not begun go last.
    const begun = ([, waves]) => waves.some((wave) => wave.n_presented);
    return [...groups].sort((a, b) => begun(b) - begun(a)).map(([key, waves]) => card(key, waves, state));
  });
}
