// What every page of the console has: the menu, the place for a refusal, and the watch on the server.

import { byId, element, setText } from "../elements.js";
import { say, wordsMistake } from "../words.js";
import { Refusal, address, get } from "./requests.js";

const BEAT_MS = 400;
const LOST_MS = 1600;
let heardAt = performance.now();

async function beat() {
  const asked = fetch(address("/api/console"), { signal: AbortSignal.timeout(2 * LOST_MS) });
  const detail = await asked.then((response) => response.json()).catch(() => null);
  setTimeout(beat, BEAT_MS);
  if (!detail) return;
  heardAt = performance.now();
  Object.assign(byId("running"), { hidden: !detail.running || location.pathname === "/live", href: address("/live") });
  setText("running", detail.running ? say("console.running", detail.running) : "");
  window.dispatchEvent(new CustomEvent("about", { detail }));
}

function showLoss() {
  const isLost = performance.now() - heardAt > LOST_MS;
  document.body.toggleAttribute("data-lost", isLost);
  setText("lost", isLost ? say("console.lost") : "");
}

function showRefusal(error) {
  if (!(error instanceof Refusal)) throw error;
  setText("mistake", `✖ ${error.message}`);
}

window.addEventListener("unhandledrejection", (event) => {
  if (!(event.reason instanceof Refusal)) return;
  event.preventDefault();
  showRefusal(event.reason);
});
beat();
setInterval(showLoss, 100);

const about = await get("/api/console");
const name = location.pathname.slice(1) || about.menu[0];
const link = (page) => element("a", { href: address(`/${page}`), ariaCurrent: page === name ? "page" : null }, say(`menu.${page}`));
setText("study", about.study);
if (wordsMistake && name !== "live") setText("mistake", `✖ ${wordsMistake}`);
document.title = `${about.study} · toddlerp`;
byId("menu").ariaLabel = say("menu.name");
byId("menu").append(...about.menu.map(link));
const page = await import(`./${name}.js`);
await page.show(byId("page"), Object.fromEntries(new URLSearchParams(location.search)), about).catch(showRefusal);
