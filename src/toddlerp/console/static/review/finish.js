// Finishing a review, which ends its blindness and shows what it did to the scores.

import { element, number, spaced, unitName } from "../../elements.js";
import { button, patiently, word } from "./controls.js";

function effectTable(rows) {
  const change = (row, key, text) => (text(row[`${key}_before`]) === text(row[key]) ? text(row[key]) : `${text(row[`${key}_before`])} → ${text(row[key])}`);
  const cells = (row) => {
    const amount = (value) => number(value, row.unit);
    return [row.measure, row.condition, `${spaced(row.score)} (${unitName(row.unit)})`, change(row, "n_kept", String), change(row, "value", amount), change(row, "sme", amount)];
  };
  const line = (tag, texts) => element("tr", {}, ...texts.map((text) => element(tag, {}, text)));
  const header = ["measure", "condition", "score", "n_kept", "value", "sme"].map((key) => word(`column_${key}`));
  return element("table", { className: "list" }, line("th", header), ...rows.map((row) => line("td", cells(row))));
}

export function finishDialog(view) {
  const node = element("dialog", { className: "card", ariaLabel: word("finish") });
  const fill = (title, ...children) => {
    node.replaceChildren(element("div", { className: "stack" }, element("h2", {}, word(title)), ...children));
    if (!node.open) node.showModal();
  };

  async function finish() {
    const rows = await view.post("finish").finally(() => node.close());
    fill("finished", element("p", {}, word("effect")), button("close", () => location.reload(), { className: "main" }), rows.length ? effectTable(rows) : "");
    node.oncancel = () => location.reload();
  }

  const ask = () => fill("finish", element("p", {}, word("finish_warning")),
    element("div", { className: "row" }, button("finish_yes", patiently(finish), { className: "main" }), button("finish_no", () => node.close())));
  return { node, open: view.run.review.by ? finish : ask };
}
