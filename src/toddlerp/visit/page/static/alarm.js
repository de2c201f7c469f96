// A quiet sound for an alarm, off unless the operator asks for it.

import { keyedButton } from "./elements.js";
import { say } from "./words.js";

const REPEAT_MS = 15000;
const VOLUME = 0.06;
const isOn = () => localStorage.getItem("alarm") === "on";
let audio = null;
let soundedAt = -Infinity;

function chime() {
  audio ??= new AudioContext();
  audio.resume();
  const [tone, gain, now] = [audio.createOscillator(), audio.createGain(), audio.currentTime];
  tone.frequency.value = 520;
  gain.gain.setValueAtTime(0, now);
  gain.gain.linearRampToValueAtTime(VOLUME, now + 0.05);
  gain.gain.linearRampToValueAtTime(0, now + 0.5);
  tone.connect(gain).connect(audio.destination);
  tone.start();
  tone.stop(now + 0.5);
}

export function soundAlarm(isAlarmed) {
  if (!isAlarmed) soundedAt = -Infinity;
  else if (isOn() && performance.now() - soundedAt > REPEAT_MS) {
    soundedAt = performance.now();
    chime();
  }
}

export function alarmButton() {
  const label = () => say(isOn() ? "live.sound_on" : "live.sound_off");
  const button = keyedButton(label(), "M", { id: "sound" });
  button.onclick = () => {
    localStorage.setItem("alarm", isOn() ? "off" : "on");
    button.firstChild.textContent = label();
    if (isOn()) chime();
  };
  return button;
}
