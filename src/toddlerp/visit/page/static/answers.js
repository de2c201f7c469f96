// The three answers: is it recording, is something wrong, is there enough data?

import { byId, clock, element, number, redraw, scoreName, setText, unitName } from "./elements.js";

const STATUSES = {
  waiting: ["○ Waiting for EEG", ""],
  recording: ["● Recording", "good"],
  catching_up: ["● Catching up with the recording", "mild"],
  stalled: ["✖ No EEG is being recorded", "bad"],
  unscored: ["⚠ Recording, with no live figures", "mild"],
  finished: ["■ Finished", ""],
  lost: ["✖ No word from the monitor: these figures are old", "bad"],
};
const GRAVE_TRIALS = 6; // of twelve

const setTone = (id, tone) => (byId(id).className = `answer ${tone}`);

export function showStatus(status) {
  document.body.dataset.status = status;
  setText("status", STATUSES[status][0]);
  setTone("recording", STATUSES[status][1]);
}

function showWrong(state) {
  const advice = state.advice.filter((each) => each.kind !== "stall" || !state.problems.length);
  const [worst, ...others] = [...state.problems, ...advice.map((each) => each.text)];
  const grave = state.problems.length || advice[0]?.saves >= GRAVE_TRIALS;
  const judged = state.status === "recording" && state.channels.length;
  setText("worst", worst ? `${grave ? "✖" : "⚠"} ${worst}` : judged ? "✓ Nothing to fix" : "–");
  setTone("wrong", worst ? (grave ? "bad" : "mild") : judged ? "good" : "");
  const rest = [...others, ...state.warnings];
  redraw("advice", rest, () => rest.map((text) => element("li", {}, text)));
}

function targetRow(target) {
  const total = target.n_kept + (target.trials_needed ?? Infinity);
  const aims = [
    target.target_trials && `${target.n_kept}/${target.target_trials} trials`,
    target.target_sme && `SME ${number(target.sme, target.unit)}/${target.target_sme} ${unitName(target.unit)}`,
  ];
  const minutes = target.minutes_needed === null ? "" : `, ${target.minutes_needed} min`;
  const left = target.met ? "✓ met" : target.trials_needed === null ? "too early" : `${target.trials_needed} more${minutes}`;
  const bar = element("progress", { max: 1, value: target.n_kept / total });
  const name = `${target.measure} ${scoreName(target.score)}, ${target.condition}`;
  return element("tr", {}, ...[name, aims.filter(Boolean).join(", "), bar, left].map((cell) => element("td", {}, cell)));
}

function showEnough(state) {
  const unmet = state.targets.filter((target) => !target.met);
  const minutes = unmet.map((target) => target.minutes_needed);
  const when = minutes.includes(null) || state.status === "finished" ? "" : `: about ${Math.ceil(Math.max(...minutes))} min more`;
  let verdict = unmet.length ? `◔ Not enough yet${when}` : "✓ Enough data";
  if (!state.targets.length) verdict = "No targets are set";
  setText("verdict", verdict + (state.adaptive ? " · adaptive" : ""));
  setTone("enough", state.targets.length && !unmet.length ? "good" : "");
  const kept = new Map(state.waves.map((wave) => [wave.condition, wave.n_kept]));
  redraw("targets", [state.targets, [...kept]], () =>
    state.targets.length
      ? [...unmet, ...state.targets.filter((target) => target.met)].map(targetRow)
      : [...kept].map(([name, n]) => element("tr", {}, element("td", {}, name), element("td", {}, `${n} kept`))),
  );
  const counts = state.targets.some((target) => target.target_trials && target.score.startsWith("braintools"));
  const caveat = "Braintools' counts gave only moderate reliability, and none for the inversion effect.";
  setText("caveat", counts ? caveat : "");
}

export function showAnswers(state) {
  setText("duration", `${clock(state.eeg_s)} of EEG in ${state.file}`);
  const who = [state.subject, state.session && `session ${state.session}`, state.simulated && "simulated child"];
  setText("visit", who.filter(Boolean).join(" · "));
  showWrong(state);
  showEnough(state);
}
