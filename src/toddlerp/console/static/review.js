// Review: the list of visits, or one visit's EEG.

import { element } from "../elements.js";
import { say } from "../words.js";
import { addStyles, address, get } from "./requests.js";
import { openRun, standing } from "./review/screen.js";

export async function show(root) {
  await addStyles("/console/review/review.css");
  const asked = Object.fromEntries(new URLSearchParams(location.search));
  if (asked.subject) return openRun(root, asked);
  const visits = await get("/api/review/visits");
  const row = ({ subject, session, review }) =>
    element("tr", {},
      element("td", {}, element("a", { href: address("/review", { subject, session }) }, subject)),
      element("td", {}, session),
      element("td", {}, standing(review)));
  const header = ["subject", "session", "standing"].map((key) => element("th", {}, say(`review.${key}`)));
  const table = element("table", { className: "list" }, element("tr", {}, ...header), ...visits.map(row));
  root.append(element("h1", {}, say("menu.review")), element("div", { className: "card" }, visits.length ? table : say("review.no_visits")));
}
