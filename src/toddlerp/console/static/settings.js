// The study's settings: its rig, from the streams and screens that are found, its protocol and analysis.

import { element } from "../elements.js";
import { hasWords, say } from "../words.js";
import { action, card, choice, field, form, input, select } from "./forms.js";
import { get, go, post } from "./requests.js";

const STREAM_TYPES = { eeg: /eeg/i, gaze: /gaze|eye/i, markers: /marker/i };
const SOURCES = ["tobii", "stream", "key", "mouse"];
const labelled = (section, names) => names.map((name) => [name, hasWords(`${section}.${name}`) ? `${name}: ${say(`${section}.${name}`)}` : name]);

function rigFields(values) {
  const typed = (section, key, properties) => input(`${section}.${key}`, { value: values[section]?.[key] ?? "", ...properties });
  const size = (key) => field(say(`settings.${key}`), typed("screen", key, { type: "number", min: 1, step: "any" }));
  const stream = (role) => element("div", { className: "field" }, field(say(`settings.${role}_stream`), typed(role, "stream")), element("div", { id: `found-${role}`, className: "found" }));
  const mains = [["", say("settings.mains_unknown")], ["50", "50 Hz"], ["60", "60 Hz"]];
  const number = String(values.screen.number);
  return [
    stream("eeg"),
    stream("markers"),
    stream("gaze"),
    field(say("settings.gaze_source"), select("gaze.source", SOURCES.map((name) => [name, say(`settings.source_${name}`)]), values.gaze?.source ?? "key")),
    field(say("settings.mains"), select("eeg.mains_hz", mains, values.eeg.mains_hz)),
    field(say("settings.screen"), select("screen.number", [[number, say("settings.screen_unseen", { number: +number + 1 })]], number)),
    size("width_cm"),
    size("height_cm"),
    size("distance_cm"),
  ];
}

function showFound({ streams, screens }, fields) {
  for (const [role, type] of Object.entries(STREAM_TYPES)) {
    const isOther = (stream) => !Object.values(STREAM_TYPES).some((each) => each.test(stream.type));
    const fitting = streams.filter((stream) => type.test(stream.type) || (role === "eeg" && isOther(stream) && stream.rate_hz >= 100));
    const take = (stream) => () => (fields[`${role}.stream`].value = stream.name);
    const buttons = fitting.map((stream) => action(say("settings.take_stream", stream), take(stream)));
    document.getElementById(`found-${role}`)?.replaceChildren(...(buttons.length ? buttons : [element("small", {}, say("settings.none_found"))]));
  }
  const list = fields["screen.number"];
  for (const screen of list ? screens : []) {
    const option = [...list.options].find((each) => +each.value === screen.number) ?? list.appendChild(element("option", { value: screen.number }));
    option.textContent = say("settings.screen_found", { ...screen, number: screen.number + 1 });
  }
}

async function save(values) {
  const chosen = { show_conditions: false, rig_values: {} };
  for (const [name, value] of Object.entries(values)) {
    const [section, key] = name.split(".");
    if (!key) chosen[name] = value;
    else if (value.trim()) (chosen.rig_values[section] ??= {})[key] = ["stream", "source"].includes(key) ? value.trim() : Number(value);
  }
  await post("/api/settings", chosen);
  go("visits");
}

function extras() {
  const done = element("p", { id: "done", role: "status" });
  const doing = (name) => action(say(`settings.${name}`), async () => (done.textContent = say(`settings.${name}_done`, { path: await post(`/api/settings/${name}`) })));
  return card("", element("div", { className: "row" }, doing("launcher"), doing("words")), done);
}

export async function show(root) {
  const settings = await get("/api/settings");
  const { choices } = settings;
  const devices = element("div", { className: "columns" });
  const look = action(say("settings.look"), async () => showFound(await post("/api/settings/equipment"), made.elements));
  const equipment = element("div", { id: "equipment", className: "stack", hidden: true }, devices, element("div", { className: "row" }, look));
  const showRig = async () => {
    const rig = made.elements.rig.value;
    equipment.hidden = true;
    devices.replaceChildren();
    const { simulated, values } = rig ? await get("/api/settings/rig", { rig }) : { simulated: true };
    if (simulated || rig !== made.elements.rig.value) return;
    devices.replaceChildren(...rigFields(values));
    equipment.hidden = false;
    look.click();
  };
  const protocols = [...labelled("protocols", choices.protocol), ["", say("settings.other_program")]];
  const parts = [
    element(
      "div",
      { className: "columns" },
      field(say("settings.rig"), select("rig", [["", say("settings.choose")], ...labelled("rigs", choices.rig)], settings.rig, { required: true, onchange: showRig })),
      field(say("settings.protocol"), select("protocol", protocols, settings.rig ? settings.protocol : "fasterp")),
      field(say("settings.analysis"), select("analysis", [["", say("settings.own_analysis")], ...choices.analysis.map((name) => [name, name])], settings.analysis)),
    ),
    equipment,
    element("div", { className: "columns" }, field(say("child.site"), input("site", { value: settings.site ?? "" }))),
    choice("checkbox", "show_conditions", "true", say("settings.show_conditions"), { checked: settings.show_conditions }),
  ];
  const made = form(say("settings.save"), save, parts, "main");
  root.append(element("h1", {}, say("menu.settings")), element("p", {}, say("settings.intro", settings)), card("", made), extras());
  await showRig();
}
