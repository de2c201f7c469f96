// What the child sees, drawn from the scene's description, with the gaze; and the seating beside it.

import { send } from "./controls.js";
import { address, byId, element, keyedButton, redraw, setText } from "./elements.js";
import { say, translated } from "./words.js";

const WIDTH_PX = 800;
const RETRY_MS = 500;
const FRESH_MS = 1000;
const TRAIL = 6;
const CAMERA_MS = 80;
const images = new Map();
let [scene, sceneAt, trail, latest] = [null, -Infinity, [], null];

const freshScene = () => (performance.now() - sceneAt < FRESH_MS ? scene : null);

function imageOf(name) {
  if (!images.has(name)) images.set(name, Object.assign(new Image(), { src: address("/api/picture", { name }), onload: paint }));
  const image = images.get(name);
  return image.complete && image.naturalWidth ? image : null;
}

function write(pen, text, x, y) {
  Object.assign(pen, { font: "bold 26px system-ui", textAlign: "center", lineWidth: 5, strokeStyle: "black", fillStyle: "white" });
  pen.strokeText(text, x, y);
  pen.fillText(text, x, y);
}

function paintPicture(pen, [name, width, height, rotation, opacity, x, y, videoS], pxPerCm) {
  const image = videoS === null && imageOf(name);
  pen.save();
  pen.translate(pen.canvas.width / 2 + x * pxPerCm, pen.canvas.height / 2 - y * pxPerCm);
  pen.rotate((rotation * Math.PI) / 180);
  pen.globalAlpha = opacity;
  if (image) {
    const scale = pxPerCm * Math.min(width / image.naturalWidth, height / image.naturalHeight);
    const [w, h] = [scale * image.naturalWidth, scale * image.naturalHeight];
    pen.drawImage(image, -w / 2, -h / 2, w, h);
  } else if (videoS !== null) {
    write(pen, say("mirror.video", { name: name.split(/[\\/]/).at(-1), seconds: Math.floor(videoS) }), 0, 0);
  }
  pen.restore();
}

// White inside black, so that it shows on any picture.
function paintGaze(pen, points) {
  points.forEach(([x, y], i) => {
    const radius = i === points.length - 1 ? 20 : 4;
    for (const [strokeStyle, lineWidth] of [["black", 9], ["#00e5ff", 5]]) {
      Object.assign(pen, { strokeStyle, lineWidth });
      pen.beginPath();
      pen.arc(x * pen.canvas.width, y * pen.canvas.height, radius, 0, 2 * Math.PI);
      pen.stroke();
    }
  });
}

function paint() {
  const [canvas, shown, { gaze, task, calibration }] = [byId("glass"), freshScene(), latest];
  const pen = canvas.getContext("2d");
  canvas.height = (WIDTH_PX * gaze.screen_cm[1]) / gaze.screen_cm[0]; // which clears it too
  pen.fillStyle = shown ? `rgb(${shown.background})` : "#d5dae1";
  pen.fillRect(0, 0, canvas.width, canvas.height);
  for (const each of shown?.pictures ?? []) paintPicture(pen, each, WIDTH_PX / gaze.screen_cm[0]);
  for (const point of task.screen === "calibration_result" ? calibration.points : []) {
    write(pen, `${point.point} ${point.passed ? "✓" : "✖"}`, point.x * canvas.width, point.y * canvas.height + (point.y > 0.6 ? -40 : 60));
  }
  const points = shown ? trail.filter(Boolean) : gaze.trail;
  paintGaze(pen, points);
  const isLooking = points.some((xy) => xy.every((value) => value >= 0 && value <= 1));
  const words = task.by_hand ? "by_hand" : isLooking ? "looking" : gaze.recorded ? "not_looking" : "no_gaze";
  setText("gaze", say(`mirror.${words}`) + (shown ? "" : ` · ${say("mirror.no_scene")}`));
  canvas.dataset.pictures = shown?.pictures.length ?? "";
  setText("placing", ["position", "no_gaze"].includes(task.screen) ? translated(shown?.advice ?? "") : "");
}

const isInView = () => latest && byId("mirror").offsetParent && !document.hidden;

async function pollScene() {
  let next = null;
  if (isInView() && latest.task.screen !== "other_program" && latest.status !== "finished") {
    const asked = fetch(address("/api/scene"), { signal: AbortSignal.timeout(2000) });
    next = await asked.then((response) => response.json()).catch(() => null);
  }
  setTimeout(pollScene, next ? 0 : RETRY_MS);
  if (!next) return;
  [scene, sceneAt, trail] = [next, performance.now(), [...trail.slice(-TRAIL), next.gaze]];
  paint();
}

// The next frame is asked for once the last has come, so a slow link gets fewer.
function pollCamera() {
  const camera = byId("camera");
  const again = (isShown) => {
    camera.hidden = !isShown;
    setTimeout(pollCamera, isShown ? CAMERA_MS : RETRY_MS);
  };
  if (!isInView() || !latest.camera) return again(false);
  Object.assign(camera, { onload: () => again(true), onerror: () => again(false), src: address("/api/camera.jpg", { at: Date.now() }) });
}

export function mirrorPart() {
  setTimeout(pollScene, 0);
  setTimeout(pollCamera, 0);
  const canvas = element("canvas", { id: "glass", width: WIDTH_PX, role: "img", ariaLabel: say("mirror.title") });
  const camera = element("img", { id: "camera", alt: say("mirror.camera"), hidden: true });
  const title = element("h2", {}, say("mirror.title"), " ", element("small", { id: "gaze" }));
  return element("section", { id: "mirror", className: "card" }, title, element("div", { className: "figure" }, canvas, camera));
}

export const seatingPart = () =>
  element(
    "section",
    { id: "seating", className: "card", tabIndex: 0 },
    element("h2", {}, say("seating.title")),
    element("p", { id: "placing" }),
    element("div", { id: "calibration" }),
  );

export function calibrationTable({ passed, points, errors = [] }, canRedo) {
  const count = points.filter((point) => point.passed).length;
  const verdict = element("p", { className: `toned ${passed ? "good" : "bad"}` }, say(passed ? "seating.passed" : "seating.failed", { count }));
  const eye = (quality) => (quality ? `${quality.accuracy_deg.toFixed(1)}°` : say("seating.not_seen"));
  const rows = points.map(({ point, passed, left, right }) => {
    const onclick = () => send({ kind: "calibrate", points: [point], screen: "calibration_result" });
    const redo = canRedo ? keyedButton(say("seating.redo"), String(point), { onclick }) : "";
    const name = element("th", { className: `toned ${passed ? "good" : "bad"}` }, `${passed ? "✓" : "✖"} ${say(`seating.point_${point}`)}`);
    return element("tr", {}, name, element("td", {}, say("seating.eyes", { left: eye(left), right: eye(right) })), element("td", {}, redo));
  });
  return [verdict, element("table", {}, ...rows), element("p", { className: "quiet" }, errors.slice(0, 2).join("; "))];
}

export function showMirror(state) {
  latest = state;
  const { screen } = state.task;
  const calibration = screen === "calibration_result" && state.calibration;
  const hint = element("p", {}, say(screen === "calibration" ? "seating.calibrating" : "seating.ring"));
  redraw("calibration", [calibration, screen], () => (calibration ? calibrationTable(calibration, true) : [hint]));
  if (isInView() && !freshScene()) paint();
}
