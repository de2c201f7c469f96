"""How early or late each visit's response is, with all conditions pooled."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage, signal

from toddlerp.erp.arrays import Floats
from toddlerp.offline.overview.seen_visit import WAVE_STEP_MS, SeenVisit

_MOST_MS = 100
_SMOOTH_MS, _SLOW_MS = 8, 50
_LEAST_LIKENESS, _LEAST_VISITS = 0.5, 6


def latencies_ms(visits: Sequence[SeenVisit]) -> list[dict[SeenVisit, float]]:
    """For each task: the shift that best lays each visit's response on the study's.

    Tasks are kept apart, since a screen and a speaker have delays of their own. A visit with no
    clear response has no latency. The task with the most visits comes first.
    """
    tasks = []
    for task in dict.fromkeys(key[0] for visit in visits for key in visit.waves):
        own = [v for v in visits if v.verdict != "unusable" and any(k[0] == task for k in v.waves)]
        if len(own) < _LEAST_VISITS:
            continue
        keys = dict.fromkeys(key for visit in own for key in visit.waves if key[0] == task)
        waves = np.hstack(
            [_peaks(np.array([v.waves.get(key, np.zeros(key[2])) for v in own])) for key in keys]
        )
        shifts, likeness = _shifts(waves)
        if (
            clear := (likeness >= _LEAST_LIKENESS) & (abs(shifts) < _MOST_MS // WAVE_STEP_MS)
        ).any():
            shifts_ms = (shifts - np.median(shifts[clear])) * WAVE_STEP_MS
            tasks.append({own[i]: float(shifts_ms[i]) for i in np.flatnonzero(clear)})
    return sorted(tasks, key=lambda task: -len(task))


def _peaks(waves_uv: Floats) -> Floats:
    """Without the slow waves, which carry most noise and least timing, and with room to shift."""
    smooth, slow = (
        ndimage.gaussian_filter1d(waves_uv, ms / WAVE_STEP_MS, mode="nearest")
        for ms in (_SMOOTH_MS, _SLOW_MS)
    )
    tapered = (smooth - slow) * signal.windows.tukey(waves_uv.shape[1], 0.2)
    return np.pad(tapered, [(0, 0), (_MOST_MS // WAVE_STEP_MS,) * 2])


def _shifts(waves: Floats) -> tuple[Floats, Floats]:
    """Woody's method: each wave's shift in steps, and its correlation with the others' mean."""
    waves = waves / np.maximum(np.linalg.norm(waves, axis=1, keepdims=True), 1e-12)
    tried = np.arange(-(_MOST_MS // WAVE_STEP_MS), _MOST_MS // WAVE_STEP_MS + 1)
    shifts = np.zeros(len(waves), dtype=int)
    for _ in range(3):
        aligned = np.array([np.roll(w, -s) for w, s in zip(waves, shifts, strict=True)])
        others = aligned.sum(axis=0) - aligned
        others /= np.maximum(np.linalg.norm(others, axis=1, keepdims=True), 1e-12)
        fits = np.array([(waves * np.roll(others, step, axis=1)).sum(axis=1) for step in tried])
        shifts = tried[fits.argmax(axis=0)]
    return shifts.astype(float), fits.max(axis=0)
