// The small parts that review's panels are built from.

import { element } from "../../elements.js";
import { say } from "../../words.js";

export const word = (key, values) => say(`review.${key}`, values);
export const button = (key, onclick, properties = {}) => element("button", { type: "button", onclick, ...properties }, word(key));
export const field = (key, control) => element("label", { className: "field" }, element("small", {}, word(key)), control);
export const panel = (key, ...children) => element("section", { className: "card stack" }, element("h2", {}, word(key)), ...children);

export function choice(options, value, onchange) {
  const select = element("select", {}, ...options.map(([own, text]) => element("option", { value: own }, text)));
  select.value = value;
  select.onchange = () => {
    select.blur(); // or the arrow keys would change it again, and turn no page
    onchange(select.value);
  };
  return select;
}

// Keeps a button from being pressed twice while the console works on it.
export const patiently = (work) => async ({ currentTarget: pressed }) => {
  const text = pressed.textContent;
  Object.assign(pressed, { disabled: true, textContent: say("console.working") });
  try {
    await work();
  } finally {
    Object.assign(pressed, { disabled: false, textContent: text });
  }
};
