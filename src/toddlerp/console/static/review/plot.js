// Drawing a page of EEG with all that happened in it, and choosing a span, trial or channel on it.

import { clock, element } from "../../elements.js";
import { word } from "./controls.js";

const LEFT = 58, TOP = 36, AXIS = 18, GAZE = 44;
const STEP_UV = 0.1, BLANK = -32768;
const INK = "#1c2430", QUIET = "#4f5968", BAD = "#b3261e", MARKED = "#8a5a00", CHOSEN = "#0b5cad";
const PIXEL = { plain: 0xff30241c, other: 0xff8a5a2b, bad: 0xff1e26b3, chosen: 0xffe07a00 }; // as ABGR

export class Plot {
  constructor(view) {
    this.view = view;
    this.canvas = element("canvas", { className: "traces", role: "img", ariaLabel: word("plot") });
    this.strip = element("canvas", { className: "strip", role: "img", ariaLabel: word("strip") });
    this.traces = element("canvas", {});
    this.strip.onpointerdown = ({ offsetX }) => view.turn(((offsetX - LEFT) / this.width) * view.run.duration_s - view.lengthS / 2);
    this.canvas.onpointerdown = (event) => this.press(event);
    this.canvas.onwheel = (event) => {
      event.preventDefault();
      view.turn(view.startS + (Math.sign(event.deltaX || event.deltaY) * view.lengthS) / 5);
    };
  }

  get width() { return this.canvas.clientWidth - LEFT; }
  get bottom() { return this.canvas.clientHeight - AXIS - (this.view.run.has_gaze ? GAZE : 0); }
  columns() { return Math.max(10, Math.min(2400, Math.round(this.width * devicePixelRatio))); }
  x(timeS) { return LEFT + ((timeS - this.view.page.start_s) / this.view.page.length_s) * this.width; }
  timeS(x) { return Math.round(1000 * (this.view.page.start_s + (Math.max(0, Math.min(x - LEFT, this.width)) / this.width) * this.view.page.length_s)) / 1000; }

  // The rows on show, each as its place in the page and its name.
  rows() {
    const { page, run, firstRow, nRows } = this.view;
    if (page.show === "components") return Array.from({ length: page.rows }, (_, row) => [row, word("component_short", { number: row + 1 })]);
    return [...run.channels.entries()].slice(firstRow, firstRow + nRows);
  }

  press({ offsetX: startX, offsetY, pointerId }) {
    const { view, canvas } = this;
    if (!view.page) return;
    document.activeElement.blur();
    if (startX < LEFT) {
      const rows = this.rows();
      const [, name] = rows[Math.floor(((offsetY - TOP) / (this.bottom - TOP)) * rows.length)] ?? [];
      if (view.run.channels.includes(name)) view.choose({ ...view.chosen, channel: name === view.chosen.channel ? "" : name });
      return;
    }
    let isDrag = false;
    canvas.setPointerCapture(pointerId);
    canvas.onpointermove = ({ offsetX }) => {
      isDrag ||= Math.abs(offsetX - startX) > 4;
      const [start_s, end_s] = [startX, offsetX].sort((a, b) => a - b).map((x) => this.timeS(x));
      if (isDrag) view.choose({ start_s, end_s, channel: view.chosen.channel });
    };
    canvas.onlostpointercapture = () => {
      canvas.onpointermove = null;
      if (isDrag) return;
      const timeS = this.timeS(startX);
      view.seek?.(timeS);
      view.choose({ trial: view.trials.findLast(({ window_s: [from, to] }) => from <= timeS && timeS <= to)?.number });
    };
  }

  draw() {
    const { view } = this;
    if (!view.page) return;
    const pen = sized(this.canvas);
    const [fromS, toS] = [view.page.start_s, view.page.start_s + view.page.length_s];
    const [rows, bottom, foot] = [this.rows(), this.bottom, this.canvas.clientHeight - AXIS];
    const rowPx = (bottom - TOP) / rows.length;
    const isShown = (from, to) => (to ?? Infinity) >= fromS && (from ?? 0) <= toS;
    const band = (from, to, colour, top = TOP, height = bottom - TOP) => {
      const [left, right] = [this.x(Math.max(from ?? 0, fromS)), this.x(Math.min(to ?? toS, toS))];
      pen.fillStyle = colour;
      if (isShown(from, to)) pen.fillRect(left, top, Math.max(right - left, 1), height);
    };
    const text = (words, timeS, y, colour) => {
      const x = Math.min(this.x(Math.max(timeS, fromS)) + 3, LEFT + this.width - pen.measureText(words).width);
      Object.assign(pen, { fillStyle: colour, strokeStyle: "white", lineWidth: 3 });
      pen.strokeText(words, x, y);
      pen.fillText(words, x, y);
    };
    const trials = view.trials.filter(({ window_s }) => isShown(...window_s));
    const marks = view.marks.map(({ mark }) => mark).filter(({ run }) => !run || run === view.run.file);
    const spanOf = (mark) => (mark.trial ? (view.trials.find(({ number }) => number === mark.trial)?.window_s ?? [-2, -1]) : [mark.start_s, mark.end_s]);
    const lane = (channel) => (channel ? [TOP + rowPx * rows.findIndex(([, name]) => name === channel), rowPx] : []);
    const hasLane = ({ channel }) => !channel || rows.some(([, name]) => name === channel);
    const exclusions = marks.filter((mark) => mark.looking === null && hasLane(mark));

    const tickS = view.page.length_s > 10 ? 2 : view.page.length_s > 2 ? 1 : 0.25;
    for (let timeS = Math.ceil(fromS / tickS) * tickS; timeS < toS; timeS += tickS) {
      band(timeS, timeS, "#e3e7ec", TOP, foot - TOP + 4);
      text(`${timeS} s`, timeS, foot + 13, QUIET);
    }
    for (const trial of trials) band(...trial.window_s, trial.kept ? "#126b4512" : "#b3261e22");
    for (const gap of view.run.gaps) band(...gap, "#4f596855");
    for (const mark of exclusions) band(...spanOf(mark), "#f2b01e55", ...lane(mark.channel));
    const { chosen } = view;
    if (hasLane(chosen) && (chosen.trial || chosen.channel || chosen.start_s !== undefined)) band(...spanOf(chosen), "#0b5cad2e", ...lane(chosen.channel));

    const bad = new Set(view.page.show === "components" ? view.removed.map((number) => word("component_short", { number })) : trials.find(({ number }) => number === chosen.trial)?.bad);
    this.drawTraces(rows, (name, index) => (name === chosen.channel ? "chosen" : bad.has(name) ? "bad" : index % 2 ? "other" : "plain"));
    pen.drawImage(this.traces, LEFT, TOP, this.width, bottom - TOP);
    const every = Math.ceil(11 / rowPx);
    for (const [index, [, name]] of rows.entries()) {
      pen.fillStyle = name === chosen.channel ? CHOSEN : bad.has(name) ? BAD : INK;
      if (index % every === 0) pen.fillText((bad.has(name) ? "✖ " : "") + name, 2, TOP + (index + 0.5) * rowPx + 4, LEFT - 6);
    }

    for (const [timeS, code] of view.run.markers.filter(([s]) => isShown(s, s))) {
      band(timeS, timeS, QUIET, TOP - 8, 8);
      if (code) text(code, timeS, TOP - 3, QUIET);
    }
    for (const trial of trials) {
      const sign = !trial.kept ? "✖ " : Object.keys(trial.rejected).length ? "△ " : "";
      band(trial.onset_s, trial.onset_s, "#4f596880", 2, bottom - 2);
      text(`${sign}${trial.number}`, trial.onset_s, 13, sign ? BAD : INK);
    }
    for (const [from, to] of view.run.gaps.filter((gap) => isShown(...gap))) text(word("gap", { ms: Math.round(1000 * (to - from)) }), from, bottom - 6, INK);
    for (const mark of exclusions.filter((each) => isShown(...spanOf(each)))) text(`✎ ${mark.reason}`, spanOf(mark)[0] ?? 0, (lane(mark.channel)[0] ?? TOP + 14) + 12, MARKED);
    for (const [timeS, note] of view.run.notes.filter(([s]) => isShown(s, s))) {
      band(timeS, timeS, "#6b2fa0");
      text(`“${note}”`, timeS, TOP + 12, "#6b2fa0");
    }
    for (const mark of marks.filter(({ looking }) => looking !== null)) {
      band(mark.start_s, mark.end_s, mark.looking ? "#126b45" : BAD, bottom - 4, 4);
      if (isShown(mark.start_s, mark.end_s)) text(word(mark.looking ? "coded_look" : "coded_away"), mark.start_s, bottom - 8, INK);
    }
    if (view.run.has_gaze) this.drawGaze(pen);
    if (view.playheadS !== null) band(view.playheadS, view.playheadS + 2 * (view.page.length_s / this.width), CHOSEN, 0, foot);
    this.drawStrip(marks, spanOf);
  }

  // Straight into pixels, since a canvas takes long to stroke a dense net's 300,000 points.
  drawTraces(rows, colourOf) {
    const { page, scaleUv } = this.view;
    const [width, height] = [page.columns, Math.max(1, Math.round((this.bottom - TOP) * devicePixelRatio))];
    const colours = rows.map(([, name], index) => PIXEL[colourOf(name, index)]);
    const key = JSON.stringify([height, scaleUv, rows, colours]);
    if (this.drawn?.page === page && this.drawn.key === key) return;
    this.drawn = { page, key };
    page.steps ??= decoded(page.eeg);
    const image = new ImageData(width, height);
    const [pixels, rowPx] = [new Uint32Array(image.data.buffer), height / rows.length];
    const gain = (STEP_UV * rowPx) / scaleUv;
    for (const [index, [row]] of rows.entries()) {
      const middle = (index + 0.5) * rowPx;
      const [highest, lowest] = [Math.max(0, middle - 4 * rowPx), Math.min(height - 1, middle + 4 * rowPx)];
      const y = (steps) => Math.round(Math.max(highest, Math.min(lowest, middle - steps * gain)));
      let [lastTop, lastFoot] = [Infinity, -Infinity];
      for (let column = 0, at = 2 * row * width; column < width; column++, at += 2) {
        if (page.steps[at] === BLANK) {
          [lastTop, lastFoot] = [Infinity, -Infinity];
          continue;
        }
        const top = y(page.steps[at + 1]), foot = y(page.steps[at]);
        const isJoined = lastTop !== Infinity;
        const last = isJoined ? Math.max(foot, lastTop - 1) : foot;
        for (let at = isJoined ? Math.min(top, lastFoot + 1) : top; at <= last; at++) pixels[at * width + column] = colours[index];
        lastTop = top;
        lastFoot = foot;
      }
    }
    Object.assign(this.traces, { width, height }).getContext("2d").putImageData(image, 0, 0);
  }

  drawGaze(pen) {
    const top = this.bottom + 4;
    const y = (share) => top + (GAZE - 8) * Math.max(0, Math.min(1, share));
    pen.fillStyle = "#eef1f4";
    pen.fillRect(LEFT, top, this.width, GAZE - 6);
    for (const [index, colour, key] of [[1, "#0072b2", "gaze_x"], [2, "#b04a00", "gaze_y"]]) {
      pen.fillStyle = colour;
      pen.fillText(word(key), 2, top + 16 * index, LEFT - 6);
      for (const sample of this.view.page.gaze) {
        pen.fillStyle = sample[3] ? colour : "#8a94a2";
        pen.fillRect(this.x(sample[0]), y(sample[index]), 2, 2);
      }
    }
  }

  drawStrip(marks, spanOf) {
    const { run, trials, page } = this.view;
    const pen = sized(this.strip);
    const band = (from, to, colour, top, height) => {
      const [left, right] = [from ?? 0, to ?? run.duration_s].map((s) => LEFT + (Math.max(0, s) / run.duration_s) * this.width);
      pen.fillStyle = colour;
      pen.fillRect(left, top, Math.max(right - left, 1.5), height);
    };
    band(0, null, "#eef1f4", 0, 26);
    for (const { window_s, kept } of trials) band(...window_s, kept ? "#126b45" : BAD, kept ? 12 : 2, kept ? 4 : 14);
    for (const gap of run.gaps) band(...gap, QUIET, 0, 26);
    for (const mark of marks.filter(({ looking, trial, start_s, end_s }) => looking === null && (trial ?? start_s ?? end_s) !== null)) band(...spanOf(mark), "#c98a00", 18, 7);
    for (const [timeS] of run.notes) band(timeS, timeS, "#6b2fa0", 0, 26);
    band(page.start_s, page.start_s + page.length_s, "#0b5cad55", 0, 26);
    pen.fillStyle = QUIET;
    pen.fillText(clock(run.duration_s), 2, 17);
  }
}

function sized(canvas) {
  Object.assign(canvas, { width: canvas.clientWidth * devicePixelRatio, height: canvas.clientHeight * devicePixelRatio });
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = "12px system-ui, sans-serif";
  return pen;
}

function decoded(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return new Int16Array(bytes.buffer);
}
