// The head map, the traces, the gaze and the calibration.

import { send } from "./controls.js";
import { clock, element, redraw, setText, shape } from "./elements.js";

const SIGNS = { good: "✓", fair: "~", poor: "✖", flat: "▬", railed: "▬", unjudged: "" };
const RANKS = ["unjudged", "good", "fair", "poor", "flat", "railed"];
const TRACE_UV = 150; // from one trace's baseline to the next
let chosenChannel = null;

const picture = (width, height, label, ...parts) =>
  shape("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label }, ...parts);

function describe(channel) {
  const makers = [
    "nic_quality" in channel && `NIC quality ${channel.nic_quality}`,
    "impedance_kohm" in channel && `${channel.impedance_kohm} kΩ`,
  ];
  const ours = `noise ${channel.noise_uv} µV, mains ${channel.mains_uv} µV, offset ${channel.offset_mv} mV`;
  return [`${channel.name} ${channel.status}: ${ours}`, ...makers.filter(Boolean)].join(", ");
}

function headMap(channels) {
  const placed = channels.filter((channel) => channel.place);
  const others = channels.filter((channel) => !channel.place);
  const dense = channels.length > 32;
  const [radius, perRow, top] = [dense ? 5 : 10, dense ? 14 : 5, placed.length ? 200 : 16];
  const rowHeight = dense ? 13 : 36;
  const site = (channel, x, y) => {
    const sign = dense && channel.status === "good" ? "" : SIGNS[channel.status];
    const node = shape(
      "g",
      { class: `site ${channel.status}`, "data-channel": channel.name, transform: `translate(${x} ${y})` },
      shape("title", {}, describe(channel)),
      shape("circle", { r: radius }),
      shape("text", { class: "sign", transform: `scale(${radius / 9})` }, sign),
      dense ? "" : shape("text", { y: radius + 10, "text-anchor": "middle" }, channel.name),
    );
    node.onpointerdown = () => (chosenChannel = channel.name);
    return node;
  };
  const outline = placed.length ? shape("path", { class: "axis", d: "M82 11L90 1L98 11A84 84 0 1 1 82 11" }) : "";
  return picture(
    180,
    top - 12 + Math.ceil(others.length / perRow) * rowHeight,
    "Channel health",
    outline,
    ...placed.map((channel) => site(channel, 90 + 78 * channel.place[0], 92 + 78 * channel.place[1])),
    ...others.map((channel, i) => site(channel, (180 * ((i % perRow) + 0.5)) / perRow, top + Math.floor(i / perRow) * rowHeight)),
  );
}

function tracePlot(traces) {
  const rowHeight = 172 / Math.max(traces.length, 1);
  const rows = traces.flatMap(({ name, uv }, row) => {
    const middle = (row + 0.5) * rowHeight;
    const y = (value) => middle - rowHeight * Math.max(-0.55, Math.min(0.55, value / TRACE_UV));
    const points = uv.map((value, i) => `${(28 + (152 * i) / uv.length).toFixed(1)},${y(value).toFixed(1)}`);
    return [shape("text", { y: middle + 4 }, name), shape("polyline", { class: "trace", points: points.join(" ") })];
  });
  const scale = shape("text", { x: 180, y: 186, "text-anchor": "end" }, `4 s; ${TRACE_UV} µV a row`);
  return picture(180, 188, "The last seconds of EEG", ...rows, scale);
}

function miniature(gaze, calibration) {
  const height = (180 * gaze.screen_cm[1]) / gaze.screen_cm[0];
  const at = ([x, y]) => ({ cx: 180 * x, cy: height * y });
  const marks = (calibration?.points ?? []).map((point) =>
    shape("text", { x: 180 * point.x, y: height * point.y + 4, "text-anchor": "middle" }, `${point.point}${point.passed ? "✓" : "✖"}`),
  );
  const dots = gaze.trail.map((xy, i) =>
    shape("circle", { class: "dot", r: i === gaze.trail.length - 1 ? 6 : 2, opacity: 0.7, ...at(xy) }),
  );
  const onScreen = gaze.trail.some((xy) => xy.every((value) => value >= 0 && value <= 1));
  const words = onScreen ? "" : gaze.recorded ? "not looking" : "no gaze recorded";
  const caption = shape("text", { x: 90, y: height - 8, "text-anchor": "middle" }, words);
  return picture(180, height, "The child's screen", shape("rect", { class: "glass", width: 180, height }), ...marks, ...dots, caption);
}

function lookingPlot({ looking, bin_s: binS }) {
  const width = 180 / Math.max(looking.length, 12);
  const bars = looking.map((share, i) => shape("rect", { class: "bar", x: i * width, y: 86 - 70 * share, width, height: 70 * share }));
  return picture(
    180,
    100,
    "Attention over time",
    shape("text", { y: 11 }, "Share of time looking"),
    shape("path", { class: "axis", d: "M0 16H180V86H0Z" }),
    ...bars,
    shape("text", { y: 99 }, "0:00"),
    shape("text", { x: 180, y: 99, "text-anchor": "end" }, clock(Math.max(looking.length, 12) * binS)),
  );
}

function calibrationTable(calibration, canRedo) {
  if (!calibration) return [];
  const verdict = element("p", {}, calibration.passed ? "✓ Calibration passed" : "✖ Calibration failed");
  const eye = (name, q) => (q ? `${name} ${q.accuracy_deg.toFixed(1)}° ± ${q.precision_deg.toFixed(1)}°` : `${name} not seen`);
  const rows = calibration.points.map((point) => {
    const onclick = () => send({ kind: "calibrate", points: [point.point], screen: "calibration_result" });
    const redo = canRedo ? element("button", { onclick }, `Redo ${point.point}`) : "";
    const cells = [`${point.point} ${point.passed ? "✓" : "✖"}`, eye("left", point.left), eye("right", point.right), redo];
    return element("tr", {}, ...cells.map((cell) => element("td", {}, cell)));
  });
  return [verdict, element("table", {}, ...rows)];
}

export function showSignals(state) {
  const { channels, gaze, calibration } = state;
  redraw("head", channels, () => [headMap(channels)]);
  redraw("traces", state.traces, () => [tracePlot(state.traces)]);
  const worst = channels.reduce((a, b) => (RANKS.indexOf(b.status) > RANKS.indexOf(a.status) ? b : a), channels[0]);
  const shown = channels.find((channel) => channel.name === chosenChannel) ?? worst;
  setText("channel", shown ? describe(shown) : "");
  redraw("screen", [gaze.trail, gaze.recorded, calibration], () => [miniature(gaze, calibration)]);
  redraw("looking", gaze.looking, () => [lookingPlot(gaze)]);
  const canRedo = state.task.screen === "calibration_result";
  redraw("calibration", [calibration, canRedo], () => calibrationTable(calibration, canRedo));
}
