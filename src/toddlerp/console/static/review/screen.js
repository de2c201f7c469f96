// One run on the screen: what is shown, how to move through it, and the keys.

import { element } from "../../elements.js";
import { translated } from "../../words.js";
import { address, get, go, post } from "../requests.js";
import { button, choice, field, patiently, word } from "./controls.js";
import { filmPanel } from "./film.js";
import { finishDialog } from "./finish.js";
import { icaPanel } from "./ica.js";
import { marksPanel } from "./marks.js";
import { Plot } from "./plot.js";

const LENGTHS_S = [2, 5, 10, 20, 30];
const SCALES_UV = [25, 50, 100, 200, 400, 800, 1600];
const GROUP = 32;

export const standing = ({ begun, by, on }) =>
  by ? word("finished_by", { by, on: on.slice(0, 10) }) : word(begun ? "begun" : "not_begun");

export async function openRun(root, { token, at, ...asked }) {
  root.classList.add("full", "review");
  root.append(element("p", { role: "status" }, word("opening")));
  const run = await get("/api/review/run", asked).finally(() => root.replaceChildren());
  const about = { ...asked, run: run.run };
  const reviewer = element("input", { value: localStorage.getItem("reviewer") ?? "", size: 10, maxLength: 100 });
  reviewer.oninput = () => localStorage.setItem("reviewer", reviewer.value);
  reviewer.onkeydown = ({ key }) => key === "Enter" && reviewer.blur();
  // What the panels share.
  const view = {
    run, trials: [], marks: [], chosen: {}, page: null, removed: [], playheadS: null, onTurn: [], onChoose: [],
    startS: Number(at) || 0, lengthS: 10, scaleUv: run.channels.length > 64 ? 100 : 200, show: "filtered", firstRow: 0, nRows: Infinity,
    get: (name, more) => get(`/api/review/${name}`, { ...about, ...more }),
    post: (name, more) => post(`/api/review/${name}`, { ...about, by: reviewer.value, ...more }),
    address: (name, more) => address(`/api/review/${name}`, { ...about, ...more }),
    draw: () => plot.draw(),
    turn, choose, showAs, loadTrials,
  };
  const plot = new Plot(view);
  const told = element("p", { className: "told", role: "status" });
  let nTurns = 0;
  let nLoads = 0;

  async function turn(startS = view.startS) {
    const [turnNumber, began] = [++nTurns, performance.now()];
    view.startS = Math.max(0, Math.min(Math.round(startS * 1000) / 1000, Math.ceil(run.duration_s - view.lengthS)));
    const wanted = { start_s: view.startS, length_s: view.lengthS, columns: plot.columns(), show: view.show, removed: view.removed.join(" ") };
    if (turnNumber > 1) await view.turning; // a held key asks for the last page only
    if (turnNumber !== nTurns) return;
    const asking = view.get("page", wanted);
    view.turning = asking.catch(() => null);
    view.page = { ...(await asking), ...wanted };
    plot.draw();
    Object.assign(root.dataset, { start: wanted.start_s, turnMs: performance.now() - began });
    if (turnNumber !== nTurns) return;
    history.replaceState(null, "", address("/review", { ...asked, at: view.startS }));
    for (const follow of view.onTurn) follow();
  }

  function choose(chosen) {
    view.chosen = chosen;
    for (const follow of view.onChoose) follow();
    tell();
    plot.draw();
  }

  function tell() {
    const trial = view.trials.find(({ number }) => number === view.chosen.trial);
    if (!trial) {
      const counts = { kept: view.trials.filter(({ kept }) => kept).length, all: view.trials.length };
      told.textContent = run.has_analysis ? word("trial_count", counts) : word("no_analysis");
      return;
    }
    const whys = Map.groupBy(Object.keys(trial.rejected), (measure) => trial.rejected[measure].replaceAll(" uV", " µV"));
    const rejections = [...whys].map(([why, measures]) => word("rejected_for", { measures: measures.join(", "), why }));
    const looking = trial.looking === null ? "" : word("looked", { share: Math.round(100 * trial.looking), source: trial.looking_source });
    told.textContent = [word("trial_number", trial), trial.conditions.join(", "), ...(whys.size ? rejections : [word("kept")]), looking].filter(Boolean).join(" · ");
  }

  async function loadTrials() {
    const loadNumber = ++nLoads;
    try {
      const trials = run.has_analysis ? await view.get("trials") : [];
      if (loadNumber !== nLoads) return;
      view.trials = trials;
      tell();
    } catch (refusal) {
      told.textContent = translated(refusal.message); // the EEG can still be looked at
    }
    plot.draw();
  }

  function step(direction) {
    const now = view.trials.findIndex(({ number }) => number === view.chosen.trial);
    const onPage = view.trials.findIndex(({ onset_s }) => onset_s >= view.startS);
    const trial = view.trials[now < 0 ? onPage : now + direction];
    if (!trial) return;
    choose({ trial: trial.number });
    const [from, to] = trial.window_s;
    if (from < view.startS || to > view.startS + view.lengthS) turn(direction > 0 ? from - 0.5 : to + 0.5 - view.lengthS);
  }

  function rescale(direction) {
    view.scaleUv = SCALES_UV[SCALES_UV.indexOf(view.scaleUv) + direction] ?? view.scaleUv;
    scale.value = view.scaleUv;
    plot.draw();
  }

  function showAs(show) {
    for (const option of shown.options) option.disabled = false;
    shown.value = view.show = show;
    return turn();
  }

  const turnPage = (direction) => turn(view.startS + direction * view.lengthS);
  const scale = choice(SCALES_UV.map((uv) => [uv, `${uv} µV`]), view.scaleUv, (uv) => ((view.scaleUv = Number(uv)), plot.draw()));
  const shown = choice(["filtered", "raw", "cleaned", "components"].map((key) => [key, word(`show_${key}`)]), view.show, (show) => ((view.show = show), turn()));
  for (const option of [...shown.options].slice(2)) option.disabled = true;
  const groups = run.channels.flatMap((name, row) => (row % GROUP ? [] : [[row, `${name} – ${run.channels.slice(row, row + GROUP).at(-1)}`]]));
  const pickRows = (row) => (Object.assign(view, { firstRow: Number(row), nRows: row === "" ? Infinity : GROUP }), plot.draw());
  const title = element("div", {}, element("h1", {}, [asked.subject, asked.session].filter(Boolean).join(" / ")), element("small", {}, run.review.by ? standing(run.review) : word("blind")));
  const finish = finishDialog(view);
  const tools = element("div", { className: "row tools" },
    title,
    run.runs.length > 1 ? field("run", choice(run.runs, run.run, (number) => go("review", { ...asked, run: number }))) : "",
    run.has_analysis && !asked.analysis ? "" : field("analysis", choice(run.analyses.map((name) => [name, name]), asked.analysis, (analysis) => go("review", { ...asked, analysis }))),
    button("page_back", () => turnPage(-1)), button("page_on", () => turnPage(1)),
    button("trial_back", () => step(-1)), button("trial_on", () => step(1)),
    field("length", choice(LENGTHS_S.map((s) => [s, `${s} s`]), view.lengthS, (s) => ((view.lengthS = Number(s)), turn()))),
    field("scale", scale), field("show", shown),
    groups.length > 1 ? field("channels", choice([["", word("all")], ...groups], "", pickRows)) : "",
    field("reviewer", reviewer),
    button(run.review.by ? "finish_again" : "finish", patiently(finish.open), { className: "main" }));
  const [marks, film, ica] = [marksPanel(view), filmPanel(view), icaPanel(view)];
  const main = element("div", { className: "card plot" }, told, plot.canvas, plot.strip, element("small", {}, word("keys")));
  root.append(tools, main, element("aside", { className: "stack" }, film.node, marks.node, ica.node), finish.node);

  const keys = {
    ArrowRight: () => turnPage(1), ArrowLeft: () => turnPage(-1), ArrowDown: () => step(1), ArrowUp: () => step(-1),
    Home: () => turn(0), End: () => turn(run.duration_s), "+": () => rescale(-1), "-": () => rescale(1),
    Escape: () => choose({}), ...marks.keys, ...film.keys,
  };
  addEventListener("keydown", (event) => {
    const act = keys[event.key] ?? keys[event.key.toLowerCase()];
    const isTyping = event.target.matches("input:not([type=checkbox]), select, dialog *");
    if (!act || isTyping || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    act();
  });
  new ResizeObserver(() => turn()).observe(plot.canvas);
  told.textContent = word("finding_trials");
  await Promise.all([marks.load(), film.load(), ica.load(), loadTrials()]);
}
