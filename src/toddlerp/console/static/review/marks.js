// Marking what is chosen, and the list of marks.

import { element } from "../../elements.js";
import { Refusal } from "../requests.js";
import { button, choice, field, panel, word } from "./controls.js";

const REASONS = ["movement", "eyes", "speech", "electrode"];

function described({ run, trial, start_s, end_s, channel, reason, looking }, file) {
  const span = start_s === null && end_s === null ? "" : `${start_s ?? ""} – ${end_s ?? ""} s`;
  const what = [run === file ? "" : run, trial && word("trial_number", { number: trial }), span, channel].filter(Boolean).join(", ");
  const why = looking === null ? reason : `${word(looking ? "coded_look" : "coded_away")} (${reason})`;
  return `${what || run}: ${why}`;
}

export function marksPanel(view) {
  const number = (step) => element("input", { type: "number", step, oninput: takeTyped });
  const typed = { trial: number(1), start_s: number("any"), end_s: number("any") };
  const channel = choice([["", word("all")], ...view.run.channels.map((name) => [name, name])], "", takeTyped);
  const reason = element("input", { maxLength: 200 });
  const list = element("ul", { className: "marks" });
  let isTyping = false;

  function takeTyped() {
    const numbers = Object.entries(typed).filter(([, input]) => input.value).map(([key, input]) => [key, input.valueAsNumber]);
    isTyping = true;
    view.choose({ ...Object.fromEntries(numbers), channel: channel.value });
    isTyping = false;
  }

  view.onChoose.push(() => {
    if (isTyping) return;
    for (const [key, input] of Object.entries(typed)) input.value = view.chosen[key] ?? "";
    channel.value = view.chosen.channel ?? "";
  });

  function take(marks) {
    view.marks = marks;
    list.replaceChildren(...marks.toReversed().map(({ mark, own }) => {
      const text = described(mark, view.run.file);
      const timeS = () => mark.start_s ?? view.trials.find((trial) => trial.number === mark.trial)?.onset_s;
      const jump = () => mark.run === view.run.file && timeS() !== undefined && view.turn(timeS() - 1);
      const undo = own ? button("undo", () => change("undo", mark), { ariaLabel: `${word("undo")} ${text}` }) : element("small", {}, word("typed"));
      return element("li", {}, element("button", { type: "button", className: "plain", onclick: jump }, text), undo);
    }));
    view.draw();
  }

  async function change(action, mark) {
    take(await view.post(action, { mark }));
    view.loadTrials();
  }

  async function mark(why, more = {}) {
    const { trial, start_s, end_s, channel } = view.chosen;
    const isTimed = (trial ?? start_s ?? end_s) !== undefined;
    if (!isTimed && !channel) throw new Refusal(word("nothing_chosen"));
    await change("mark", { run: isTimed ? view.run.file : "", ...view.chosen, reason: why, ...more });
    view.choose({ trial }); // so that the keys go on from here
    document.activeElement.blur();
  }

  const look = (looking) => () => mark(word("look_source"), { looking });
  const quick = REASONS.map((key, index) => [String(index + 1), word(`reason_${key}`)]);
  const submit = (event) => (event.preventDefault(), mark(reason.value));
  const form = element("form", { className: "stack", onsubmit: submit },
    element("div", { className: "four" }, field("trial", typed.trial), field("from", typed.start_s), field("to", typed.end_s), field("channel", channel)),
    element("div", { className: "two" }, ...quick.map(([key, why]) => element("button", { type: "button", onclick: () => mark(why) }, `${key} ${why}`))),
    element("div", { className: "with-button" }, field("reason", reason), element("button", { className: "main" }, word("mark"))),
    element("div", { className: "two" }, button("look", look(true)), button("away", look(false))));
  const undoLast = () => {
    const last = view.marks.filter(({ own }) => own).sort((a, b) => a.own - b.own).at(-1);
    return last && change("undo", last.mark);
  };
  const keys = { u: undoLast, l: look(true), a: look(false), r: () => reason.focus(), ...Object.fromEntries(quick.map(([key, why]) => [key, () => mark(why)])) };
  return { node: panel("marks", form, list), keys, load: async () => take(await view.get("marks")) };
}
