// A visit that has ended: its verdict, its report, its second copy, and what can be added or corrected.

import { clock, element } from "../elements.js";
import { say, translated } from "../words.js";
import { TONES, action, card, describeChild, field, form, input, link, sexChoices } from "./forms.js";
import { address, fileAddress, get, go, post } from "./requests.js";

const COPY_TONES = { verified: "good", same_disk: "mild", none: "mild", differs: "bad" };
const list = (texts) => element("ul", { className: "stack" }, ...texts.map((text) => element("li", {}, text)));
const reloading = (path, who) => (values) => post(path, { ...who, ...values }).then(() => location.reload());
const text = (label) => field(label, input("text", { required: true, maxLength: 2000, pattern: ".*\\S.*" }));

function verdictBanner({ verdict, reasons, n_runs: nRuns }) {
  const level = verdict === "unanalysed" && !nRuns ? "nothing" : verdict;
  const headline = element("h2", { id: "verdict" }, say(`verdict.${level}`));
  return element("section", { className: `banner ${TONES[verdict] ?? ""}` }, headline, element("p", {}, translated(reasons)));
}

function copiesCard(who) {
  const body = element("div", { id: "copies", role: "status" }, say("visit.comparing"));
  const line = (copy) => element("span", {}, element("span", { className: `toned ${COPY_TONES[copy.state]}` }, say(`visit.copy_${copy.state}`, copy)), " ", element("small", {}, copy.path ?? ""));
  get("/api/visit/copies", who).then((copies) => body.replaceChildren(list(copies.map(line))));
  return card(say("visit.copy"), body);
}

function remarksCard(visit, who) {
  const lines = [
    ...visit.notes.map((note) => (note.eeg_s === null ? note.text : `${clock(note.eeg_s)} ${note.text}`)),
    ...visit.overrides.map((each) => say("visit.override", { checks: each.checks.join(", "), reason: each.reason })),
    ...(visit.unblinded ? [say("visit.unblinded")] : []),
  ];
  const adding = form(say("visit.add_remark"), reloading("/api/visit/remark", who), [text(say("visit.remark"))]);
  return card(say("visit.remarks"), Object.assign(list(lines), { id: "remarks" }), adding);
}

function correctionCard(visit, who) {
  const typed = (name, value) => input(name, { value: value ?? "", required: name.startsWith("new_") });
  const fields = element(
    "div",
    { className: "columns" },
    field(say("child.subject"), typed("new_subject", visit.subject)),
    field(say("child.session"), typed("new_session", visit.session)),
    field(say("child.age"), typed("age_months", visit.facts.age_months)),
    sexChoices(visit.facts.sex, false),
    field(say("child.site"), typed("site", visit.facts.site)),
    text(say("visit.correction_reason")),
  );
  const correct = async (values) => {
    await post("/api/visit/correct", { ...who, ...values });
    go("visit", { ...who, subject: values.new_subject.trim(), session: values.new_session.trim() });
  };
  const history = visit.corrections.map(({ time, was, reason }) => say("visit.corrected", { date: time.slice(0, 10), subject: was[0], session: was[1], reason }));
  const folded = element("details", { id: "correction" }, element("summary", {}, say("visit.correct")), form(say("visit.save_correction"), correct, [fields]));
  return card("", history.length ? list(history) : "", folded);
}

export async function show(root, query, about) {
  const who = { subject: query.subject, session: query.session, practice: query.practice === "true" };
  const visit = await get("/api/visit", who);
  const { ending, n_runs: nRuns } = visit;
  if (ending && about.running) return location.replace(address("/live"));
  const isAnalysed = visit.verdict in TONES;
  // A lone run that gave the analysis nothing has only the verdict that it ended with.
  const isEndOnly = visit.verdict === "unanalysed" && nRuns === 1 && ending?.verdict;
  const trouble = ending?.phase === "interrupted" ? say("visit.interrupted") : translated(ending?.error ?? "");
  const marks = [describeChild(visit), visit.started, who.practice && say("live.practice"), visit.simulated && say("live.simulated")];
  const buttons = [
    link("start", { practice: who.practice }, say("visit.next_child"), "button main"),
    isAnalysed && visit.report && element("a", { className: "button", href: fileAddress(visit.report), target: "_blank" }, say("visit.report")),
    !isAnalysed && nRuns && action(say("visit.analyse"), reloading("/api/visit/analyse", who)),
    nRuns && about.pages.includes("review") && link("review", who, say("visit.review")),
    link("start", { ...who, ...visit.facts }, say(nRuns ? "visit.go_on" : "visit.try_again")),
  ];
  const noData = form(say("visit.enter_no_data"), reloading("/api/visit/no-data", who), [text(say("visit.no_data_reason"))]);
  const alarms = ending?.alarms.length && element("details", {}, element("summary", {}, say("visit.alarms")), list(ending.alarms.map(translated)));
  const parts = [
    element("h1", {}, say("live.who", visit), " ", element("small", {}, marks.filter(Boolean).join(" · "))),
    trouble && element("p", { id: "trouble", className: "banner bad" }, `✖ ${trouble}`),
    verdictBanner(isEndOnly ? { ...visit, verdict: ending.verdict, reasons: ending.has_trials ? "" : say("visit.no_trials") } : visit),
    element("div", { className: "row large" }, ...buttons.filter(Boolean)),
    visit.verdict === "unanalysed" && card(say("start.no_data"), noData),
    nRuns && element("div", { className: "columns wide" }, copiesCard(who), remarksCard(visit, who)),
    alarms && card("", alarms),
    (nRuns || visit.verdict === "no_data") && correctionCard(visit, who),
  ];
  root.append(...parts.filter(Boolean));
}
