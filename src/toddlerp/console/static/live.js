// The running visit. This is the monitor's own view, which leaves for the verdict when the visit ends.

import { showLive } from "../live.js";
import { addStyles, address } from "./requests.js";

export async function show(root) {
  await addStyles("/page.css");
  showLive(root);
  window.addEventListener("about", ({ detail: { running, last } }) => {
    if (!running) location.replace(last ? address("/visit", last) : address("/visits"));
  });
}
