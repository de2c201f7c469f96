// The three answers: is it recording, what should I do, is there enough data?

import { byId, clock, element, redraw, setText, spaced } from "./elements.js";
import { nextElectrode } from "./head.js";
import { hasWords, say, translated } from "./words.js";

const TONES = { recording: "good", catching_up: "mild", unscored: "mild", stalled: "bad", lost: "bad" };
const VERDICT_TONES = { usable: "good", doubtful: "mild", unusable: "bad" };
const SIGNS = { good: "✓", mild: "⚠", bad: "✖", "": "…" };
const GRAVE_TRIALS = 6; // of twelve
const MOST_POOLED = 2;
const grewAt = new Map(); // by measure: its trials, and when that number last changed

const setTone = (id, tone) => (byId(id).className = `answer ${tone}`);

export function answerParts() {
  const line = (id) => element("p", { id });
  const headline = (id, role) => element("p", { id, role, className: "headline" });
  const answer = (id, ...parts) => element("section", { id, className: "answer", tabIndex: 0 }, ...parts);
  return [
    answer("recording", element("h1", { id: "status", className: "headline", ariaLive: "polite" }), line("visit"), line("duration")),
    answer("wrong", headline("worst", "alert"), line("why")),
    answer("enough", headline("verdict", "status"), element("div", { id: "aims" })),
  ];
}

export function showStatus(status) {
  document.body.dataset.status = status;
  setText("status", say(`status.${status}`));
  setTone("recording", TONES[status] ?? "");
}

// Everything that could be put right, the gravest first, each as [tone, text].
export function instructions(state) {
  const advice = state.advice.filter((each) => each.kind !== "stall" || !state.problems.length);
  return [
    ...state.problems.map((text) => ["bad", text]),
    ...advice.map((each) => [each.saves >= GRAVE_TRIALS ? "bad" : "mild", each.text]),
  ].map(([tone, text]) => [tone, translated(text)]);
}

// The one thing to say, as its tone, its headline and a line below.
function instruction(state) {
  if (state.status === "finished" && state.verdict) {
    const { level, reasons } = state.verdict;
    return [VERDICT_TONES[level], say(`live.${level}`), reasons.map(translated).join(" ")];
  }
  if (state.task.screen === "starting") {
    const failed = state.checks?.findings.find((finding) => finding.status === "failed");
    if (failed) return ["bad", translated(failed.remedy || failed.message), say("checks.again")];
    if (!(state.checks?.waiting && state.checks.complete)) return ["", say("checks.running"), ""];
    const isClear = state.checks.findings.every((finding) => finding.status === "ok");
    return isClear ? ["good", say("checks.ready"), ""] : ["mild", say("checks.read_warnings"), ""];
  }
  const [first, ...others] = instructions(state);
  if (first) return [...first, others.length ? say("live.more_to_fix", { count: others.length }) : ""];
  const electrode = state.task.screen === "capping" && nextElectrode(state);
  if (electrode) return ["mild", say("head.improve", { channel: electrode.name }), ""];
  const isJudged = state.status === "recording" && state.channels.length;
  if (isJudged && !state.pending.length) return ["good", say("live.nothing_to_fix"), ""];
  // While no trial is meant to be shown, the step itself is the instruction.
  const isBetween = !["task", "other_program"].includes(state.task.screen) && hasWords(`screens.${state.task.screen}`);
  return ["", say(isBetween ? `screens.${state.task.screen}` : "live.pending"), state.pending.map(translated).join(" ")];
}

// The first pooled measures of the task that is now running.
export function runningWaves({ pooled, eeg_s: nowS }) {
  for (const { part, measure, n_presented: count } of pooled) {
    const key = JSON.stringify([part, measure]);
    if (count && grewAt.get(key)?.[0] !== count) grewAt.set(key, [count, nowS, part]);
  }
  const [, , part] = [...grewAt.values()].reduce((a, b) => (b[1] > a[1] ? b : a), [0, -1, pooled[0]?.part]);
  return pooled.filter((wave) => wave.part === part).slice(0, MOST_POOLED);
}

// A bar a condition, for the target of it that is furthest off.
function aims(state) {
  const share = (target) => target.n_kept / (target.n_kept + (target.trials_needed ?? Infinity) || 1);
  const furthest = new Map();
  for (const target of state.targets) {
    const other = furthest.get(target.condition);
    if (!other || share(target) < share(other)) furthest.set(target.condition, target);
  }
  const left = ({ met, trials_needed: count }) => say(met ? "enough.met" : count === null ? "enough.early" : "enough.more", { count });
  const rows = [...furthest.values()].map((target) => [spaced(target.condition), share(target), left(target)]);
  if (rows.length) return rows.sort((a, b) => a[1] - b[1]).slice(0, 3);
  const begun = runningWaves(state).filter((wave) => wave.n_presented);
  return begun.map((wave) => [spaced(wave.measure), wave.n_kept / wave.n_presented, say("enough.kept", { kept: wave.n_kept, shown: wave.n_presented })]);
}

function showEnough(state) {
  const { level } = state.enough;
  const minutes = state.targets.filter((target) => !target.met).map((target) => target.minutes_needed);
  const isForecast = minutes.length && !minutes.includes(null) && state.status !== "finished";
  const isAwaited = level === "not_yet" && !minutes.length && state.status !== "finished";
  const words = level !== "not_yet" ? level : isForecast ? "not_yet_minutes" : isAwaited ? "awaited" : level;
  setText("verdict", say(`enough.${words}`, { minutes: Math.ceil(Math.max(...minutes)) }));
  setTone("enough", { enough: "good", no_response: "mild" }[level] ?? "");
  const rows = level === "no_response" ? [] : aims(state);
  redraw("aims", rows, () =>
    rows.flatMap(([name, value, words]) => [
      element("span", {}, name),
      element("progress", { max: 1, value, ariaLabel: name }),
      element("span", {}, words),
    ]),
  );
}

export function showAnswers(state) {
  const who = [say(state.session ? "live.who" : "live.subject", state), state.simulated && say("live.simulated"), state.practice && say("live.practice")];
  setText("visit", who.filter(Boolean).join(" · "));
  setText("duration", say("live.duration", { time: clock(state.eeg_s) }));
  const [tone, headline, below] = instruction(state);
  setText("worst", `${SIGNS[tone]} ${headline}`);
  byId("worst").classList.toggle("long", headline.length > 90);
  setText("why", below);
  setTone("wrong", tone);
  showEnough(state);
}

export const taskName = (name) => (hasWords(`tasks.${name}`) ? say(`tasks.${name}`) : spaced(name));
