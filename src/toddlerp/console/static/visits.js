// The study's visits, with their verdicts.

import { element } from "../elements.js";
import { say, translated } from "../words.js";
import { TONES, card, describeChild, link } from "./forms.js";
import { address, get } from "./requests.js";

function visitRow(visit, running) {
  const { subject, session, practice } = visit;
  const isRunning = running?.subject === subject && running.session === session && running.practice === practice;
  const verdict = isRunning ? "running" : visit.verdict;
  const marks = [practice && say("live.practice"), visit.simulated && say("live.simulated")].filter(Boolean);
  const cells = [
    [link(isRunning ? "live" : "visit", { subject, session, practice }, subject, ""), " ", element("small", {}, marks.join(", "))],
    [session],
    [visit.started ?? "–"],
    [describeChild(visit)],
    [element("span", { className: `toned ${TONES[verdict] ?? ""}` }, say(`verdict.${verdict}`)), " ", element("small", {}, translated(visit.reasons))],
  ];
  return element("tr", {}, ...cells.map((parts) => element("td", {}, ...parts)));
}

function table(visits, running) {
  const headers = ["child.subject", "child.session", "visits.when", "visits.who", "visits.verdict"].map((key) => element("th", {}, say(key)));
  const body = element("tbody", {}, ...visits.map((visit) => visitRow(visit, running)));
  return element("table", { className: "list" }, element("thead", {}, element("tr", {}, ...headers)), body);
}

export async function show(root, query, { running }) {
  const { is_set_up: isSetUp, visits } = await get("/api/visits");
  if (location.pathname === "/" && (running || !(isSetUp || visits.length))) return location.replace(address(running ? "/live" : "/settings"));
  const [real, practice] = [false, true].map((wanted) => visits.filter((visit) => visit.practice === wanted));
  const counts = Object.keys({ ...TONES, no_data: 0, unanalysed: 0 })
    .map((verdict) => [say(`verdict.${verdict}`), real.filter((visit) => visit.verdict === verdict).length])
    .filter(([, count]) => count);
  root.append(
    element("h1", {}, say("menu.visits")),
    element("div", { className: "row large" }, link("start", {}, say("menu.start"), "button main"), link("start", { practice: true }, say("visits.practise"))),
    real.length ? card("", element("p", {}, counts.map((pair) => pair.join(": ")).join(" · ")), table(real, running)) : card("", say("visits.none")),
    practice.length ? card(say("visits.practice"), table(practice, running)) : "",
  );
}
