"""A known response, added at known onsets to any EEG, and scored as `analyze` scores it."""

from dataclasses import replace

import numpy as np

from toddlerp.erp.settings.analysis import Analysis
from toddlerp.erp.visit_scores import score_visit
from toddlerp.hardware_configs.rig import Rig
from toddlerp.recordings.recording import EegLayout, Marker, Recording
from toddlerp.recordings.trials.run_trials import RunTrials

EIGHT = ("Fp1", "Fz", "Cz", "O1", "C3", "C4", "P7", "P8")
PLAIN, ADJUSTED = "mean_amplitude", "adjusted_mean_amplitude"
WINDOW_MS, EFFECT_UV = (190, 350), 4.0
_TEMPORAL = {"P7": 1, "P8": 1, "O1": 0.6, "O2": 0.6, "T7": 0.5, "T8": 0.5, "P3": 0.5, "P4": 0.5}
_FRONTAL = {"Fp1": 200, "Fp2": 200, "Fz": 80, "Cz": 25, "C3": 20, "C4": 20}
_LENGTH_S = 1.2


def analysis(conditions=("a", "b", "a-b"), measure=(), **sections):
    """The N290's settings. Codes 1, 2 and 3 are the conditions a, b and c."""
    n290 = {"name": "N290", "conditions": conditions, "channels": ["P7", "P8"]}
    n290 |= {"window_ms": WINDOW_MS, "scores": [PLAIN, ADJUSTED]} | dict(measure)
    settings = {
        "conditions": {"a": [1], "b": [2], "c": [3]},
        "differences": {"a-b": {"plus": "a", "minus": "b"}},
        "reference": {"channels": ["Cz"]},
        "measures": [n290],
    }
    return Analysis.model_validate(settings | sections)


def bump(times_ms, at_ms, width_ms):
    return np.exp(-0.5 * ((times_ms - at_ms) / width_ms) ** 2)


def face_uv(times_ms):
    """A P1, an N290, a P400, and a slow wave that lasts into the next trial."""
    parts = ((14, 120, 20), (-14, 270, 28), (14, 420, 55), (6, 700, 150))
    return sum(size * bump(times_ms, at, width) for size, at, width in parts)


def effect_uv(times_ms):
    """Its mean in the window is `EFFECT_UV`."""
    return EFFECT_UV * bump(times_ms, 270, 60) / bump(np.linspace(*WINDOW_MS), 270, 60).mean()


def blink_uv(times_ms):
    return bump(times_ms, 350, 60)


def on_channels(eeg, names):
    columns = [eeg.layout.column(name) for name in names]
    layout = EegLayout(tuple(names), eeg.layout.rate_hz)
    return replace(eeg, layout=layout, values_uv=eeg.values_uv[:, columns].astype(float))


def random_onsets(eeg, n_trials, random):
    """Samples about a second apart, from a random place on."""
    rate_hz = eeg.layout.rate_hz
    onsets_s = random.uniform(0.9, 1.15, n_trials).cumsum()
    onsets_s += random.uniform(0, max(len(eeg.values_uv) / rate_hz - onsets_s[-1] - 2, 0))
    return np.round(onsets_s * rate_hz).astype(int)


def added(eeg, onsets, wave_uv, sizes=None):
    """``sizes`` are by channel: by default, those of a response to a face."""
    sizes = sizes or (_FRONTAL if wave_uv is blink_uv else _TEMPORAL)
    times_ms = np.arange(round(_LENGTH_S * eeg.layout.rate_hz)) * 1000 / eeg.layout.rate_hz
    one_uv = np.outer(wave_uv(times_ms), [sizes.get(name, 0) for name in eeg.layout.channels])
    values_uv = eeg.values_uv.astype(float)
    for onset in onsets:
        values_uv[onset : onset + len(one_uv)] += one_uv[: len(values_uv) - onset]
    return replace(eeg, values_uv=values_uv)


def cut(eeg, onsets, codes, settings):
    markers = [
        Marker(float(eeg.times_s[onset]), str(code), int(onset))
        for onset, code in zip(onsets, codes, strict=True)
    ]
    run = RunTrials(1, settings, Rig(), every_channel=True)
    run.add(Recording(eeg, markers), last=True)
    return run.trials


def scored(eeg, onsets, codes, settings):
    return score_visit(cut(eeg, onsets, codes, settings), settings, eeg.layout.rate_hz)


def estimates(scores):
    """By condition and score."""
    return {(c.condition, each.score): each for c in scores.conditions for each in c.estimates}
