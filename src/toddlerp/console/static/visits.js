// The study's visits.

import { element } from "../elements.js";
import { say } from "../words.js";
import { get } from "./requests.js";

export async function show(root) {
  const rows = (await get("/api/visits")).map((visit) => element("li", {}, `${visit.subject} ${visit.session}`));
  root.append(element("h1", {}, say("menu.visits")), element("ul", { className: "card" }, ...rows));
}
