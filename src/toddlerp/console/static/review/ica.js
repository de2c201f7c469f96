// ICA: each component's map and spectrum, and which to remove. Their courses are drawn in the plot.

import { element, shape } from "../../elements.js";
import { button, panel, patiently, word } from "./controls.js";

const MAP_PX = 64;

function headMap(weights, places) {
  const canvas = element("canvas", { width: MAP_PX, height: MAP_PX, role: "img", ariaLabel: word("map") });
  const [pen, largest, radius] = [canvas.getContext("2d"), Math.max(...weights.map(Math.abs)), MAP_PX / 2 - 5];
  const placed = places.flatMap((place, index) => (place ? [[...place, weights[index] / largest]] : []));
  const image = new ImageData(MAP_PX, MAP_PX);
  for (let at = 0; placed.length && at < MAP_PX ** 2; at++) {
    const [x, y] = [((at % MAP_PX) - MAP_PX / 2) / radius, (MAP_PX / 2 - Math.floor(at / MAP_PX)) / radius];
    if (Math.hypot(x, y) > 1) continue;
    let sum = 0, total = 0;
    for (const [placeX, placeY, weight] of placed) {
      const nearness = 1 / ((x - placeX) ** 2 + (y - placeY) ** 2 + 1 / placed.length) ** 3;
      sum += nearness * weight;
      total += nearness;
    }
    const full = sum > 0 ? [178, 24, 43] : [33, 102, 172];
    image.data.set([...full.map((level) => 255 + (level - 255) * Math.abs(sum / total)), 255], 4 * at);
  }
  pen.putImageData(image, 0, 0);
  pen.arc(MAP_PX / 2, MAP_PX / 2, radius, -Math.PI / 2 + 0.2, 1.5 * Math.PI - 0.2);
  pen.lineTo(MAP_PX / 2, 0); // the nose
  pen.closePath();
  pen.stroke();
  return canvas;
}

function spectrum(levelsDb, frequenciesHz) {
  const [top, topHz] = [Math.max(...levelsDb), frequenciesHz.at(-1)];
  const points = levelsDb.map((db, index) => `${(100 * frequenciesHz[index]) / topHz},${2 + Math.min(top - db, 40)}`);
  const tick = (hz) => shape("text", { x: (100 * hz) / topHz, y: 55, "text-anchor": "middle", "font-size": 10 }, hz === 30 ? "30 Hz" : hz);
  return shape("svg", { viewBox: "0 0 100 58", role: "img", "aria-label": word("spectrum") },
    shape("path", { d: "M0,0V44H100", fill: "none", stroke: "#8a94a2" }),
    shape("polyline", { points: points.join(" "), fill: "none", stroke: "#1c2430" }), ...[10, 20, 30].map(tick));
}

export function icaPanel(view) {
  const body = element("div", { className: "stack" });
  const fit = async () => take(await view.post("fit"), "components");

  function take(ica, show = view.show) {
    if (!ica) return body.replaceChildren(element("small", {}, word("ica_about")), button("ica_fit", patiently(fit)));
    view.removed = [...ica.removed];
    const told = element("small", { role: "status" }, ica.decided_by ? word("ica_decided", { by: ica.decided_by, on: ica.decided_on.slice(0, 10) }) : word("ica_proposed"));
    const row = (component, index) => {
      const box = element("input", { type: "checkbox", checked: view.removed.includes(index + 1) });
      box.onchange = () => {
        view.removed = box.checked ? [...view.removed, index + 1] : view.removed.filter((number) => number !== index + 1);
        told.textContent = word("ica_unsaved");
        view.turn();
      };
      const name = element("span", {}, word("component_short", { number: index + 1 }), element("small", {}, `${Math.round(100 * component.variance_share)}%`), component.eye ? element("b", {}, word(`eye_${component.eye}`)) : "");
      return element("li", {}, element("label", {}, box, name), headMap(component.map_uv, ica.places), spectrum(component.spectrum_db, ica.frequencies_hz));
    };
    const decide = async () => {
      take(await view.post("decide", { removed: view.removed }));
      view.loadTrials();
    };
    body.replaceChildren(told,
      element("div", { className: "two" }, button("ica_save", patiently(decide), { className: "main" }), button("ica_refit", patiently(fit))),
      element("ul", { className: "components" }, ...ica.components.map(row)));
    return view.showAs(show);
  }

  return { node: panel("ica", body), load: async () => take(await view.get("ica")) };
}
