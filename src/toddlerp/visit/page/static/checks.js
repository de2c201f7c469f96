// The preflight, as a list that turns green by itself.

import { send } from "./controls.js";
import { byId, element, redraw } from "./elements.js";
import { hasWords, say, translated } from "./words.js";

const ORDER = ["failed", "warning", "ok"];
const TONES = { failed: "bad", warning: "mild", ok: "good" };

export function checksPart() {
  const reason = element("input", { id: "reason", maxLength: 2000, required: true, pattern: ".*\\S.*", autocomplete: "off" });
  const onsubmit = (event) => {
    event.preventDefault();
    send({ kind: "start", screen: "checks", text: reason.value.trim() });
  };
  const label = element("label", { htmlFor: "reason" }, say("checks.reason"));
  const despite = element("form", { id: "despite", className: "row", hidden: true, onsubmit }, label, reason, element("button", {}, say("checks.despite")));
  const list = element("ul", { id: "findings", tabIndex: 0, ariaLabel: say("checks.title") });
  const blocked = element("p", { id: "blocked", className: "toned bad", hidden: true }, say("checks.blocked"));
  return element("section", { id: "checks", className: "card" }, element("h2", {}, say("checks.title")), list, despite, blocked);
}

function findingItem({ check, status, message, remedy }) {
  const name = hasWords(`check_names.${check}`) ? say(`check_names.${check}`) : check;
  const item = element(
    "li",
    { className: TONES[status] },
    element("span", { className: "toned" }, say(`checks.${status}`)),
    element("b", {}, name),
    element("span", { title: translated(message) }, translated(message), " ", element("b", {}, translated(remedy))),
  );
  item.dataset.check = check;
  return item;
}

export function showChecks({ checks }) {
  const findings = [...(checks?.findings ?? [])].sort((a, b) => ORDER.indexOf(a.status) - ORDER.indexOf(b.status));
  const more = checks?.complete ? [] : [element("li", {}, say("checks.running"))];
  redraw("findings", [findings, more.length], () => [...findings.map(findingItem), ...more]);
  const hasFailed = Boolean(checks?.waiting && checks.complete && findings.some((each) => each.status === "failed"));
  byId("despite").hidden = !hasFailed || !checks.can_go_on;
  byId("blocked").hidden = !hasFailed || checks.can_go_on;
}
