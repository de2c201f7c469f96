// Running ERPs, as SVG.

const [WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM] = [420, 250, 36, 14, 20, 32];
const N_STYLES = 6;

function shape(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

// Round values between two limits, seven at most.
function ticks(low, high) {
  const least = (high - low) / 7;
  const power = 10 ** Math.floor(Math.log10(least));
  const step = [1, 2, 5, 10].map((m) => m * power).find((s) => s >= least);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => (first + i) * step);
}

// The average plus or minus one standard error.
function edge(erp, sign) {
  return erp.average_uv.map((uv, i) => uv + sign * (erp.standard_error_uv?.[i] ?? 0));
}

export function seriesKey(index) {
  const line = shape("path", { d: "M0 4H36", class: `wave series-${index % N_STYLES}` });
  return shape("svg", { class: "key", "aria-hidden": "true" }, line);
}

// One measure's conditions on shared axes.
export function erpPlot(erps, timesMs) {
  const edges = erps.filter((erp) => erp.average_uv).flatMap((erp) => [...edge(erp, -1), ...edge(erp, 1)]);
  const lowUv = edges.reduce((a, b) => Math.min(a, b), -5);
  const highUv = edges.reduce((a, b) => Math.max(a, b), 5);
  const [firstMs, lastMs] = [timesMs[0], timesMs.at(-1)];
  const x = (ms) => LEFT + ((ms - firstMs) / (lastMs - firstMs)) * (WIDTH - LEFT - RIGHT);
  const y = (uv) => TOP + ((highUv - uv) / (highUv - lowUv)) * (HEIGHT - TOP - BOTTOM);
  const points = (wave) => wave.map((uv, i) => `${x(timesMs[i]).toFixed(1)},${y(uv).toFixed(1)}`);
  const label = (text, atX, atY, anchor) => shape("text", { x: atX, y: atY, "text-anchor": anchor }, text);

  const [startMs, endMs] = erps[0].window_ms;
  const plot = shape(
    "svg",
    { class: "plot", viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": `${erps[0].measure} waveforms` },
    shape("rect", { class: "window", x: x(startMs), y: TOP, width: x(endMs) - x(startMs), height: y(lowUv) - TOP }),
    label("µV", LEFT - 5, 11, "end"),
    label("ms from onset", WIDTH - RIGHT, HEIGHT - 3, "end"),
  );
  for (const uv of ticks(lowUv, highUv)) {
    plot.append(shape("path", { class: uv ? "grid" : "axis", d: `M${LEFT} ${y(uv)}H${WIDTH - RIGHT}` }));
    plot.append(label(uv, LEFT - 5, y(uv) + 4, "end"));
  }
  for (const ms of ticks(firstMs, lastMs)) {
    if (ms === 0) plot.append(shape("path", { class: "axis", d: `M${x(0)} ${TOP}V${y(lowUv)}` }));
    plot.append(label(ms, x(ms), y(lowUv) + 14, "middle"));
  }
  erps.forEach((erp, index) => {
    if (!erp.average_uv) return;
    const series = `series-${index % N_STYLES}`;
    const band = [...points(edge(erp, 1)), ...points(edge(erp, -1)).reverse()];
    plot.append(shape("polygon", { class: `band ${series}`, points: band.join(" ") }));
    plot.append(shape("polyline", { class: `wave ${series}`, points: points(erp.average_uv).join(" ") }));
  });
  return plot;
}
