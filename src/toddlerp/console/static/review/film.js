// The film, in step with the page. Each page gets a clip whose time 0 is the page's start.

import { element } from "../../elements.js";
import { translated } from "../../words.js";
import { button, choice, field, panel, patiently, word } from "./controls.js";

const FRAME_S = 1 / 30;
const SETTLE_MS = 300; // no clip is cut for a page that is only passed through

export function filmPanel(view) {
  const video = element("video", { preload: "auto", playsInline: true });
  const [picker, told] = [element("div", {}), element("small", { role: "status" })];
  const near = element("input", { type: "number", step: "any", min: 0 });
  let films = [], name = "", clipS = 0, wantedS = null, playsOn = false, timer;

  const play = () => (video.paused && !video.hidden ? video.play().catch(() => null) : video.pause());
  const lineUp = async () => {
    take(await view.post("line-up", { film: name, first_near_s: near.value ? near.valueAsNumber : null }));
    lining.open = false;
  };
  const lining = element("details", {}, element("summary", {}, word("lining_up")),
    element("div", { className: "with-button" }, field("first_flash", near), button("line_up", patiently(lineUp))));
  const node = panel("film", picker, video, element("div", { className: "with-button" }, told, button("play", play)), lining);
  node.hidden = true;

  function take(found) {
    films = found;
    node.hidden = !films.length;
    if (films.length > 1) picker.replaceChildren(field("film", choice(films.map((film) => [film.name, film.name]), name, (chosen) => ((name = chosen), cut(true)))));
    cut();
  }

  function cut(isPicked = false) {
    const covers = (film) => film?.method && film.span_s[0] < view.startS + view.lengthS && film.span_s[1] > view.startS;
    const current = films.find((film) => film.name === name);
    // A camera that was lost and found again leaves several films, and the page follows them.
    const film = isPicked || covers(current) || current?.method === null ? current : (films.find(covers) ?? current ?? films[0]);
    if (!film) return;
    name = film.name;
    if (films.length > 1) picker.querySelector("select").value = name;
    video.hidden = !covers(film);
    lining.open ||= !film.method;
    const state = !film.method ? word("not_lined_up") : covers(film) ? word("lined_up", film) : word("not_filmed");
    told.textContent = `${state} ${translated(film.doubt ?? "")}`;
    clipS = covers(film) ? Math.max(view.startS, film.span_s[0]) : view.startS;
    const endS = covers(film) ? Math.min(view.startS + view.lengthS, film.span_s[1] + FRAME_S) : 0;
    if (covers(film)) video.src = view.address("clip", { film: name, start_s: clipS, length_s: Math.max(0.5, endS - clipS), lined: film.span_s[0] });
  }

  function follow() {
    view.playheadS = video.hidden || !video.currentSrc || video.readyState < 1 ? null : clipS + video.currentTime;
    view.draw();
    if (!video.paused) requestAnimationFrame(follow);
  }

  view.seek = (timeS) => {
    wantedS = timeS;
    if (video.readyState) video.currentTime = timeS - clipS;
  };
  view.onChoose.push(() => {
    const trial = view.trials.find(({ number }) => number === view.chosen.trial);
    if (trial && !(trial.window_s[0] <= wantedS && wantedS <= trial.window_s[1])) view.seek(trial.onset_s);
  });
  view.onTurn.push(() => {
    // The last page's picture must not stand beside this page's EEG.
    video.removeAttribute("src");
    video.load();
    view.playheadS = null;
    clearTimeout(timer);
    timer = setTimeout(cut, playsOn ? 0 : SETTLE_MS);
  });
  video.onloadedmetadata = () => {
    if (wantedS > clipS && wantedS < clipS + video.duration) video.currentTime = wantedS - clipS;
    if (playsOn) play();
    playsOn = false;
    follow();
  };
  video.onended = () => {
    const nextS = view.startS + view.lengthS;
    if (!video.dataset.playing || nextS >= view.run.duration_s) return;
    [playsOn, wantedS] = [true, nextS];
    view.turn(nextS);
  };
  video.onplay = () => ((video.dataset.playing = "yes"), follow());
  video.onpause = () => video.ended || delete video.dataset.playing;
  video.onseeked = follow;
  video.onerror = () => video.getAttribute("src") && (told.textContent = word("film_unreadable"));

  const nudge = (frames) => () => {
    delete video.dataset.playing;
    video.pause();
    view.seek(clipS + video.currentTime + frames * FRAME_S);
  };
  const edge = (key) => () => view.playheadS !== null && view.choose({ ...view.chosen, trial: undefined, [key]: Math.round(view.playheadS * 1000) / 1000 });
  const keys = { p: play, ",": nudge(-1), ".": nudge(1), i: edge("start_s"), o: edge("end_s") };
  return { node, keys, load: async () => take(await view.get("films")) };
}
