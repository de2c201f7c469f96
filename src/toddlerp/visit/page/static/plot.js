// Running waves, SME against trials, and looking over time, as SVG.

import { clock, picture, shape } from "./elements.js";
import { say } from "./words.js";

const [WIDTH, LEFT, RIGHT, TOP, BOTTOM] = [320, 32, 10, 16, 16];
const N_STYLES = 6;
const DEPENDABLE_TRIALS = 8;

// Round values between two limits.
function ticks(low, high, most) {
  const least = (high - low) / most;
  const power = 10 ** Math.floor(Math.log10(least));
  const step = [1, 2, 5, 10].map((m) => m * power).find((s) => s >= least);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => +((first + i) * step).toPrecision(6));
}

// `series` are lists of [x, y, low, high], and `shaded` is a span of x.
function bandPlot({ series, xRange, yRange, shaded, height, title, marks = () => [] }) {
  const x = (value) => LEFT + ((value - xRange[0]) / (xRange[1] - xRange[0])) * (WIDTH - LEFT - RIGHT);
  const y = (value) => TOP + Math.max(0, (yRange[1] - value) / (yRange[1] - yRange[0])) * (height - TOP - BOTTOM);
  const label = (text, atX, atY, anchor) => shape("text", { x: atX, y: atY, "text-anchor": anchor }, text);
  const plot = shape(
    "svg",
    { viewBox: `0 0 ${WIDTH} ${height}`, role: "img", "aria-label": title },
    shape("rect", { class: "window", x: x(shaded[0]), y: TOP, width: x(shaded[1]) - x(shaded[0]), height: y(yRange[0]) - TOP }),
    label(title, LEFT, 11, "start"),
  );
  for (const value of ticks(...yRange, height / 26)) {
    plot.append(shape("path", { class: value ? "grid" : "axis", d: `M${LEFT} ${y(value)}H${WIDTH - RIGHT}` }));
    plot.append(label(value, LEFT - 4, y(value) + 4, "end"));
  }
  for (const value of ticks(...xRange, 7)) {
    if (value === 0) plot.append(shape("path", { class: "axis", d: `M${x(0)} ${TOP}V${y(yRange[0])}` }));
    plot.append(label(value, x(value), height - 3, "middle"));
  }
  series.forEach((rows, index) => {
    const points = (column) => rows.map((row) => `${x(row[0]).toFixed(1)},${y(row[column]).toFixed(1)}`);
    const style = `series-${index % N_STYLES}`;
    plot.append(shape("polygon", { class: `band ${style}`, points: [...points(2), ...points(3).reverse()].join(" ") }));
    plot.append(shape("polyline", { class: `wave ${style}`, points: points(1).join(" ") }));
  });
  plot.append(...marks(x, y).map((d) => shape("path", { class: "target", d })));
  return plot;
}

export function seriesKey(index) {
  const line = shape("path", { d: "M0 4H36", class: `wave series-${index % N_STYLES}` });
  return shape("svg", { class: "key", "aria-hidden": "true" }, line);
}

// One measure's conditions, each with one standard error on either side.
export function wavePlot(waves) {
  const { axis, is_spectrum: isSpectrum, window } = waves[0];
  const scale = isSpectrum ? (power) => Math.log10(Math.max(power, 0.01)) : (uv) => uv;
  const series = waves.map((wave) =>
    (wave.average ?? []).map((value, i) => {
      const error = wave.standard_error?.[i] ?? 0;
      return [axis[i], ...[value, value - error, value + error].map(scale)];
    }),
  );
  const edges = series.flat().flatMap((row) => row.slice(2));
  const reach = isSpectrum ? 1 : 5;
  const yRange = [Math.min(-reach, ...edges), Math.max(reach, ...edges)];
  const title = say(isSpectrum ? "plots.spectrum" : "plots.wave");
  return bandPlot({ series, xRange: [axis[0], axis.at(-1)], yRange, shaded: window, height: 150, title });
}

// One score's SME as trials came in, with its 90% interval and its targets.
export function smePlot(waves, score, targets, title) {
  const series = waves.map((wave) => wave.sme_history[score] ?? []);
  const rows = series.flat();
  const steady = rows.filter((row) => row[0] >= DEPENDABLE_TRIALS);
  const top = 1.1 * Math.max(0.01, ...(steady.length ? steady : rows).map((row) => row[1]), ...targets.map((t) => t.target_sme ?? 0));
  const most = 1.05 * Math.max(20, ...rows.map((row) => row[0]), ...targets.map((t) => t.target_trials ?? 0));
  const yRange = [0, rows.length ? 1.3 * top : Math.max(top, 1)];
  const marks = (x, y) =>
    targets.flatMap((target) => [
      ...(target.target_sme ? [`M${x(0)} ${y(target.target_sme)}H${x(most)}`] : []),
      ...(target.target_trials ? [`M${x(target.target_trials)} ${y(0)}V${TOP}`] : []),
    ]);
  return bandPlot({ series, xRange: [0, most], yRange, shaded: [0, DEPENDABLE_TRIALS], height: 105, title, marks });
}

export function lookingPlot({ looking, bin_s: binS }) {
  const width = WIDTH / Math.max(looking.length, 12);
  const bars = looking.map((share, i) => shape("rect", { class: "bar", x: i * width, y: 66 - 50 * share, width, height: 50 * share }));
  return picture(
    WIDTH,
    80,
    say("plots.looking"),
    shape("text", { y: 11 }, say("plots.looking")),
    shape("path", { class: "axis", d: `M0 16H${WIDTH}V66H0Z` }),
    ...bars,
    shape("text", { y: 79 }, "0:00"),
    shape("text", { x: WIDTH, y: 79, "text-anchor": "end" }, clock(Math.max(looking.length, 12) * binS)),
  );
}
