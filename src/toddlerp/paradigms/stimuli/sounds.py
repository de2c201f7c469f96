"""Making the built-in sounds, and opening a lab's."""

from pathlib import Path
from random import Random

import numpy as np
from numpy.typing import NDArray

from toddlerp.paradigms.stimuli import ffmpeg, names

Samples = NDArray[np.int16]  # (samples, 2)
_TONE_RMS = 0.2  # of full scale, for tones and noise alike
_RAMP_S = 0.005
_PENTATONIC = (0, 2, 4, 7, 9, 12, 14, 16)  # any tune on these sounds consonant
_BEAT_S = 0.3125  # sixteen to a five-second cartoon


def load_sound(name: str, rate_hz: int) -> Samples:
    if match := names.TONE.fullmatch(name):
        mono = _tone(float(match[1] or 0), int(match[2]) / 1000, rate_hz)
    elif name == names.CLICK:
        # Slow enough for an EEG amplifier to follow, and with a sharp start.
        mono = 0.5 * np.repeat([1.0, -1.0, 1.0, -1.0], rate_hz // 100)
    elif name in names.JINGLES:
        mono = _jingle(names.JINGLES.index(name), rate_hz)
    elif name in names.TUNES:
        mono = _tune(names.TUNES.index(name), rate_hz)
    else:
        return ffmpeg.read_sound(Path(name), rate_hz)
    return np.repeat((mono * 32767).round().astype(np.int16)[:, None], 2, axis=1)


def _tone(hz: float, duration_s: float, rate_hz: int) -> NDArray[np.float64]:
    times_s = np.arange(round(duration_s * rate_hz)) / rate_hz
    noise = np.random.default_rng(0).uniform(-1, 1, len(times_s))
    wave = np.sin(2 * np.pi * hz * times_s) if hz else noise
    ramp = np.clip(np.minimum(times_s, duration_s - times_s) / _RAMP_S, 0, 1)
    shaped: NDArray[np.float64] = _TONE_RMS * wave / wave.std() * np.sin(np.pi * ramp / 2) ** 2
    return shaped


def _chime(semitones: float, duration_s: float, rate_hz: int) -> NDArray[np.float64]:
    """A music box's note, counted from the C above middle C."""
    times_s = np.arange(round(duration_s * rate_hz)) / rate_hz
    phases = 2 * np.pi * 523.25 * 2 ** (semitones / 12) * times_s
    envelope = np.minimum(times_s / _RAMP_S, 1) * (1 - times_s / duration_s) ** 3
    note: NDArray[np.float64] = envelope * (np.sin(phases) + 0.25 * envelope * np.sin(3 * phases))
    return note


def _mixed(
    notes: list[tuple[float, float]], duration_s: float, rate_hz: int
) -> NDArray[np.float64]:
    """From (start, semitones). Notes that ring past the end wrap round, so that it loops."""
    mix = np.zeros(round(duration_s * rate_hz))
    chimes = {pitch: _chime(pitch, 0.6, rate_hz) for pitch in {pitch for _, pitch in notes}}
    for start_s, pitch in notes:
        mix[(round(start_s * rate_hz) + np.arange(len(chimes[pitch]))) % len(mix)] += chimes[pitch]
    return 0.4 * mix / float(np.abs(mix).max())


def _jingle(number: int, rate_hz: int) -> NDArray[np.float64]:
    runs = ((0, 4, 7, 12, 16), (19, 12, 19, 12, 24), (16, 12, 7, 4, 12), (7, 9, 12, 14, 19))
    return _mixed([(0.09 * i, pitch) for i, pitch in enumerate(runs[number])], 1.0, rate_hz)


def _tune(number: int, rate_hz: int) -> NDArray[np.float64]:
    """A minute of four-bar phrases, each a walk on the scale that comes home."""
    random, notes = Random(number), []
    for phrase in range(12):
        step = random.randrange(5)
        for beat in range(16):
            start_s = (16 * phrase + beat) * _BEAT_S
            step = 0 if beat == 14 else min(max(step + random.choice((-2, -1, 1, 2)), 0), 7)
            if beat % 2 == 0 or (beat < 13 and random.random() < 0.6):
                notes.append((start_s, float(_PENTATONIC[step])))
            if beat % 4 == 0:
                notes.append((start_s, (-12.0, -15.0, -17.0, -12.0)[beat // 4]))
    return _mixed(notes, 12 * 16 * _BEAT_S, rate_hz)
