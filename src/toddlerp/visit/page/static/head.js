// The head map, the electrode to fix next, and the traces.

import { byId, element, picture, redraw, setText, shape } from "./elements.js";
import { say } from "./words.js";

const SIGNS = { good: "✓", fair: "~", poor: "✖", flat: "▬", railed: "▬", unjudged: "" };
const RANKS = { fair: 1, poor: 2, flat: 3, railed: 3 };
const TRACE_UV = 150; // from one trace's baseline to the next
let chosenChannel = null;

// The one whose mending saves most trials. While capping, else the worst, and a measured one first.
export function nextElectrode({ advice, channels, pooled, task }) {
  const advised = advice.find((each) => each.channel)?.channel;
  const measured = new Set(pooled.flatMap((wave) => wave.channels));
  const urgency = (channel) => RANKS[channel.status] + 3 * measured.has(channel.name);
  const wanting = channels.filter((channel) => channel.status in RANKS).sort((a, b) => urgency(b) - urgency(a));
  return channels.find((channel) => channel.name === advised) ?? (task.screen === "capping" ? wanting[0] : undefined);
}

export function headPart() {
  const side = element(
    "div",
    { id: "beside" },
    element("p", { id: "next", className: "toned" }),
    element("p", { id: "tally" }),
    element("div", { id: "traces", className: "figure" }),
    element("p", { id: "channel", className: "quiet" }),
  );
  const title = element("h2", {}, say("head.title"), " ", element("small", {}, say("head.key")));
  return element("section", { id: "cap", className: "card" }, title, element("div", { id: "head", className: "figure" }), side);
}

function describe(channel) {
  const makers = ["nic_quality", "impedance_kohm"].filter((key) => key in channel).map((key) => say(`head.${key}`, channel));
  return [say("head.figures", { ...channel, status: say(`head.${channel.status}`) }), ...makers].join(", ");
}

function headMap(sites, next, isLarge) {
  const placed = sites.filter((site) => site.place);
  const others = sites.filter((site) => !site.place);
  const dense = sites.length > 32;
  const radius = dense ? 4.6 : sites.length > 12 ? 6.5 : 10;
  const [perRow, top, rowHeight] = [dense ? 14 : 5, placed.length ? 200 : 16, dense ? 13 : 36];
  const draw = ({ name, status }, x, y) => {
    const isNumbered = dense && isLarge && !(status in RANKS); // so that the net's own numbers can be followed
    const sign = isNumbered ? name.replace(/^E/, "") : dense && status === "good" ? "" : SIGNS[status];
    const node = shape(
      "g",
      { class: `site ${status}${name === next ? " next" : ""}`, "data-channel": name, transform: `translate(${x} ${y})` },
      name === next ? shape("circle", { class: "halo", r: radius + 3 }) : "",
      shape("circle", { class: "disc", r: radius }),
      shape("text", { class: "sign", transform: `scale(${radius / (isNumbered ? 13 : 9)})` }, sign),
      dense && name !== next ? "" : shape("text", { class: "name", transform: `translate(0 ${radius + (name === next ? 11 : 8)}) scale(0.8)` }, name),
    );
    node.onpointerdown = () => (chosenChannel = chosenChannel === name ? null : name);
    return node;
  };
  const nodes = [
    ...placed.map((site) => draw(site, 100 + 78 * site.place[0], 94 + 78 * site.place[1])),
    ...others.map((site, i) => draw(site, (200 * ((i % perRow) + 0.5)) / perRow, top + Math.floor(i / perRow) * rowHeight)),
  ].sort((a, b) => a.classList.contains("next") - b.classList.contains("next"));
  const outline = [
    shape("path", { class: "axis", d: "M92 11L100 1L108 11A85 85 0 1 1 92 11" }),
    shape("text", { class: "side", x: 2, y: 22 }, say("head.left")),
    shape("text", { class: "side", x: 198, y: 22, "text-anchor": "end" }, say("head.right")),
  ];
  return picture(200, top - 4 + Math.ceil(others.length / perRow) * rowHeight, say("head.title"), ...(placed.length ? outline : []), ...nodes);
}

export function tracePlot(traces) {
  const rowHeight = 212 / Math.max(traces.length, 1);
  const rows = traces.flatMap(({ name, uv }, row) => {
    const middle = (row + 0.5) * rowHeight;
    const y = (value) => middle - rowHeight * Math.max(-0.55, Math.min(0.55, value / TRACE_UV));
    const points = uv.map((value, i) => `${(32 + (328 * i) / uv.length).toFixed(1)},${y(value).toFixed(1)}`);
    return [shape("text", { y: middle + 4 }, name), shape("polyline", { class: "trace", points: points.join(" ") })];
  });
  const scale = shape("text", { x: 360, y: 226, "text-anchor": "end" }, say("head.scale", { uv: TRACE_UV }));
  return picture(360, 230, say("head.traces"), ...rows, scale);
}

export function showHead(state, stage) {
  const { channels } = state;
  const next = nextElectrode(state);
  const sites = channels.map(({ name, status, place }) => ({ name, status, place }));
  redraw("head", [sites, next?.name, stage], () => [headMap(sites, next?.name, stage === "capping")]);
  if (stage === "capping") redraw("traces", state.traces, () => [tracePlot(state.traces)]);
  const judged = channels.filter((channel) => channel.status !== "unjudged");
  const good = judged.filter((channel) => channel.status === "good").length;
  const tally = judged.length ? say("head.tally", { good, count: judged.length }) : say("head.waiting");
  const isPerfect = good > 0 && good === judged.length;
  setText("next", next ? say("head.next", { channel: next.name }) : isPerfect ? say("head.all_good") : tally);
  byId("next").className = `toned ${next ? (next.status === "fair" ? "mild" : "bad") : isPerfect ? "good" : ""}`;
  setText("tally", next ? tally : "");
  const shown = channels.find((channel) => channel.name === chosenChannel) ?? next;
  setText("channel", shown ? describe(shown) : "");
}
