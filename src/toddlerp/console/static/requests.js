// Asking the console. A refusal is thrown, and the frame shows its message unless it is caught.

import { address, byId } from "../elements.js";
import { say, translated } from "../words.js";

export class Refusal extends Error {}

export { address };
export const fileAddress = (link) => address(`/files/${link.split("/").map(encodeURIComponent).join("/")}`);
export const go = (page, parameters) => location.assign(address(`/${page}`, parameters));

async function ask(url, options) {
  const response = await fetch(url, options).catch(() => null);
  if (!response) throw new Refusal(say("console.no_answer"));
  if (!response.ok) throw new Refusal(translated(await response.text()));
  return response.json();
}

export const get = (path, parameters) => ask(address(path, parameters));

export function post(path, body = {}) {
  byId("mistake").textContent = "";
  return ask(address(path), { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) });
}

export function addStyles(name) {
  const link = Object.assign(document.createElement("link"), { rel: "stylesheet", href: name });
  document.head.append(link);
  return new Promise((resolve) => (link.onload = resolve));
}
