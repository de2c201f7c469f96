// Starting a visit: the child's details, and the questions that they may raise.

import { element } from "../elements.js";
import { say } from "../words.js";
import { action, card, choice, describeChild, field, form, group, input, sexChoices } from "./forms.js";
import { address, get, go, post } from "./requests.js";

const FAULTS = ["electrode", "tracker", "away", "squirm"];

// Shows a question, and gives the value of the answer that is pressed; null for none.
function ask(title, lines, answers) {
  return new Promise((resolve) => {
    const answer = (value) => {
      dialog.remove();
      resolve(value);
    };
    const buttons = [...answers, [say("start.back"), null]].map(([label, value]) => action(label, () => answer(value)));
    // The title takes the focus, so that a second Enter answers nothing.
    const heading = element("h2", { tabIndex: -1, autofocus: true }, title);
    const parts = [heading, ...lines.map((line) => element("p", {}, line)), ...buttons];
    const dialog = element("dialog", { className: "card stack large", ariaLabel: title, onclose: () => answer(null) }, ...parts);
    document.body.append(dialog);
    dialog.showModal();
  });
}

function askAge({ months }, child) {
  return ask(say("start.years_title", { age: child.age_months }), [], [
    [say("start.is_years", { age: child.age_months, months }), { age_months: months, age_is_months: true }],
    [say("start.is_months", { age: child.age_months }), { age_is_months: true }],
  ]);
}

function askWhose({ differs, earlier, is_that_visit: isThatVisit, next_session: session, next_subject: subject }, child) {
  const values = { ...earlier, child: describeChild(earlier) || "–", typed: child.subject };
  const lines = [
    say(earlier.started ? "start.recorded" : "start.entered", values),
    say("start.typed", { ...child, child: describeChild({ facts: child }) || "–" }),
    ...(differs ? [element("b", { className: "toned bad" }, say("start.differs"))] : []),
  ];
  const same = { subject: earlier.subject, same_child: true };
  const sameChild = isThatVisit
    ? [
        [say("start.same_child", earlier), { ...same, session: earlier.session }],
        [say("start.new_session", { session }), { ...same, session }],
      ]
    : [[say("start.new_session", child), same]];
  const title = say(earlier.subject === child.subject ? "start.used_title" : "start.near_title", values);
  return ask(title, lines, [...sameChild, [say("start.another_child", { subject }), { subject, isProposal: true }]]);
}

async function start(child, fields) {
  const answer = await post("/api/start", child);
  if (!answer.question) return child.no_data ? go("visit", { ...answer, practice: child.practice }) : go("live");
  const change = await (answer.question === "years" ? askAge : askWhose)(answer, child);
  for (const [name, value] of Object.entries(change ?? {})) if (fields[name]) fields[name].value = value;
  // A new ID is shown first, to be set against the child's papers.
  if (change?.isProposal) fields.subject.focus();
  else if (change) await start({ ...child, ...change }, fields);
}

function rehearsal(proposal, practice) {
  if (!proposal.presents || !(practice || proposal.is_simulated)) return "";
  const faults = group(say("start.faults"), ...FAULTS.map((kind) => choice("checkbox", "faults", kind, say(`start.fault_${kind}`))));
  if (proposal.is_simulated) return faults;
  const onchange = (event) => (faults.disabled = !event.target.value);
  const simulated = choice("radio", "simulated", "yes", say("start.with_simulated"), { checked: true, onchange });
  return element("div", { className: "stack" }, group(say("start.with"), simulated, choice("radio", "simulated", "", say("start.with_equipment"), { onchange })), faults);
}

export async function show(root, query, { running }) {
  const practice = query.practice === "true";
  const proposal = await get("/api/start", { practice });
  if (running || !proposal.is_set_up) return location.replace(address(running ? "/live" : "/settings"));
  const given = { ...proposal, operator: localStorage.getItem("operator") ?? "", ...query };
  const typed = (name, properties) => input(name, { value: given[name] ?? "", ...properties });
  const more = [choice("checkbox", "unprepared", "yes", say("start.unprepared")), choice("checkbox", "restart", "yes", say("start.restart"))];
  const noData = field(say("visit.no_data_reason"), input("no_data", { maxLength: 2000 }), say("start.no_data_hint"));
  const parts = [
    element(
      "div",
      { className: "columns" },
      field(say("child.subject"), typed("subject", { required: true })),
      field(say("child.session"), typed("session", { required: true })),
      field(say("child.age"), typed("age_months", { required: !practice, inputMode: "decimal" }), say("start.age_hint")),
      sexChoices(given.sex, !practice),
      field(say("child.site"), typed("site"), proposal.sites.length > 1 ? proposal.sites.join(", ") : ""),
      field(say("child.operator"), typed("operator")),
    ),
    rehearsal(proposal, practice),
    proposal.presents ? element("details", {}, element("summary", {}, say("start.more")), element("div", { className: "row" }, ...more)) : "",
    element("details", { id: "no-data", ontoggle: (event) => relabel(event.target.open) }, element("summary", {}, say("start.no_data")), noData),
  ];
  const submit = (values, filled) => {
    localStorage.setItem("operator", values.operator);
    const flags = { practice, simulated: Boolean(values.simulated), restart: Boolean(values.restart), prepare: !values.unprepared };
    const noData = filled.elements.no_data.required ? values.no_data : "";
    return start({ ...values, ...flags, no_data: noData, faults: new FormData(filled).getAll("faults") }, filled.elements);
  };
  const made = form(say("start.begin"), submit, parts, "main");
  const relabel = (hasNoData) => {
    Object.assign(made.elements.no_data, { required: hasNoData, pattern: hasNoData ? ".*\\S.*" : ".*" });
    made.querySelector("button.main").textContent = say(hasNoData ? "visit.enter_no_data" : "start.begin");
  };
  root.append(element("h1", {}, say(practice ? "start.practice_title" : "menu.start")), card("", made));
  made.classList.add("large");
  made.elements.age_months.focus();
}
