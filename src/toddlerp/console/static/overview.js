// The study at a glance: what to put right, and how each site is doing.

import { element } from "../elements.js";
import { say, translated } from "../words.js";
import { card, field, select } from "./forms.js";
import { fileAddress, get, go, post } from "./requests.js";

const COUNTS = ["n_invited", "n_recorded", "n_usable"];
const SHARES = ["kept_share", "attended_share"];

function sitesTable(sites) {
  const line = (tag, texts) => element("tr", {}, ...texts.map((text) => element(tag, {}, text)));
  const share = (value) => (value === null ? "–" : `${Math.round(100 * value)}%`);
  const rows = sites.map((site) => line("td", [site.group, ...COUNTS.map((key) => site[key]), ...SHARES.map((key) => share(site[key]))]));
  const header = line("th", ["site", ...COUNTS, ...SHARES].map((key) => say(`overview.${key}`)));
  return element("table", { className: "list" }, element("thead", {}, header), element("tbody", {}, ...rows));
}

export async function show(root, { analysis = "" }) {
  const waiting = element("p", { role: "status" }, say("overview.working"));
  const analyses = [["", say("overview.own_analysis")], ...(await get("/api/overview/analyses")).map((name) => [name, name])];
  const picker = select("analysis", analyses, analysis, { onchange: () => go("overview", { analysis: picker.value }) });
  const top = element("div", { className: "row" }, element("h1", {}, say("menu.overview")), field(say("review.analysis"), picker));
  top.style.justifyContent = "space-between";
  root.append(top, waiting);
  const found = await post("/api/overview", { analysis }).finally(() => waiting.remove());
  const finding = ({ text, remedy }) => element("li", {}, element("b", {}, translated(text)), " ", translated(remedy));
  const file = (key) => element("a", { href: fileAddress(found[key]), className: "button" }, say(`overview.${key}`));
  const findings = element("ol", { className: "stack" }, ...found.findings.map(finding));
  findings.style.paddingInlineStart = "1.5rem";
  root.append(
    element("p", { className: `banner ${found.is_sound ? "good" : "mild"}` }, translated(found.summary)),
    found.findings.length ? card(say("overview.findings"), findings) : "",
    found.figure ? card("", element("img", { src: fileAddress(found.figure), alt: say("overview.figure"), style: "width: 100%" })) : "",
    card(say("overview.sites"), sitesTable(found.sites)),
    ...found.notes.map((note) => element("small", {}, translated(note))),
    element("div", { className: "row" }, file("report"), file("table")),
  );
}
