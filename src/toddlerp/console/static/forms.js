// The parts that the console's forms are made of.

import { element } from "../elements.js";
import { say } from "../words.js";
import { address } from "./requests.js";

export function field(label, control, hint = "") {
  return element("label", { className: "field" }, element("b", {}, label), control, hint && element("small", {}, hint));
}

export const input = (name, properties = {}) => element("input", { name, autocomplete: "off", maxLength: 200, ...properties });

// `options` are pairs of a value and its label.
export function select(name, options, value, properties = {}) {
  const made = options.map(([each, label]) => element("option", { value: each, selected: each === String(value ?? "") }, label));
  return element("select", { name, ...properties }, ...made);
}

export function choice(type, name, value, label, properties = {}) {
  return element("label", { className: "choice" }, element("input", { type, name, value, ...properties }), label);
}

export const group = (title, ...parts) => element("fieldset", { className: "row" }, element("legend", {}, title), ...parts);
export const card = (title, ...parts) => element("section", { className: "card stack" }, title && element("h2", {}, title), ...parts);
export const link = (page, parameters, label, className = "button") => element("a", { href: address(`/${page}`, parameters), className }, label);

// The button rests while its work is done, so that a double press does it once.
async function working(button, work) {
  if (button.disabled) return;
  const label = button.textContent;
  button.disabled = true;
  const slow = setTimeout(() => (button.textContent = say("console.working")), 300);
  try {
    await work();
  } finally {
    clearTimeout(slow);
    Object.assign(button, { disabled: false, textContent: label });
  }
}

export function action(label, work, className = "") {
  const button = element("button", { type: "button", className, onclick: () => working(button, work) }, label);
  return button;
}

// `work` is given the form's values, and the form.
export function form(label, work, parts, className = "") {
  const submit = element("button", { className }, label);
  const onsubmit = (event) => {
    event.preventDefault();
    return working(submit, () => work(Object.fromEntries(new FormData(event.target)), event.target));
  };
  return element("form", { className: "stack", onsubmit }, ...parts, element("div", { className: "row" }, submit));
}

const SEXES = ["F", "M", "O"];
export const sexChoices = (value, required) =>
  group(say("child.sex"), ...SEXES.map((sex) => choice("radio", "sex", sex, say(`child.${sex}`), { checked: sex === value, required })));

export function describeChild({ facts }) {
  const sex = SEXES.includes(facts.sex) ? say(`child.${facts.sex}`) : facts.sex;
  return [facts.age_months && say("child.months", { months: facts.age_months }), sex, facts.site].filter(Boolean).join(", ");
}

export const TONES = { usable: "good", doubtful: "mild", unusable: "bad" };
