"""Whether a response that every child has, the P1, can be seen in a visit's pooled trials.

Counts and SMEs are met as well by noise, or by EEG under another room's markers. The test knows
nothing of any difference between conditions, so it does not unblind the operator.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from toddlerp.erp.arrays import Floats
from toddlerp.erp.condition_scores import ConditionScores
from toddlerp.erp.settings.analysis import Measure
from toddlerp.erp.trials.trial import Verdict

LEAST_TRIALS = 15
_NAMES = ("p1", "p100")
_WIDTH_MS, _STEP_MS = 20.0, 20.0
# For one look. The operator looks after every trial, which makes a visit's rate about 1%.
_ALPHA = 0.001


class Response(NamedTuple):
    measure: str
    n_trials: int
    seen: bool


def is_sure(measure: Measure) -> bool:
    return measure.name.casefold() in _NAMES and measure.polarity == "positive"


class SureResponse:
    """Tests as trials come in. Each is read once, and the answer depends on the trials alone."""

    def __init__(self) -> None:
        self._heights: dict[Verdict, Floats] = {}

    def test(self, results: Iterable[ConditionScores]) -> Response | None:
        """None if nothing sure is measured. Of several tasks' P1s, any one will do."""
        parts: dict[str, list[ConditionScores]] = {}
        for result in results:
            if is_sure(result.measure) and result.measure.window_ms and len(result.terms) == 1:
                parts.setdefault(result.part, []).append(result)
        known, self._heights = self._heights, {}
        found = []
        for own in parts.values():
            shapes = _peak_shapes(own[0].grid.times_ms, own[0].measure.span)
            kept = _kept_once(own)
            for verdict in kept:
                is_new = verdict not in known
                self._heights[verdict] = shapes @ _wave_uv(verdict) if is_new else known[verdict]
            heights = np.array([self._heights[verdict] for verdict in kept])
            seen = len(kept) >= LEAST_TRIALS and _ever_stood_out(heights, _ALPHA / len(parts))
            found.append(Response(own[0].measure.name, len(kept), seen))
        return max(found, key=lambda response: (response.seen, response.n_trials), default=None)


def _kept_once(results: Iterable[ConditionScores]) -> list[Verdict]:
    """The kept trials of one measure's conditions, in order. Two conditions may share a trial."""
    kept = {(v.trial.run, v.trial.number): v for r in results for v in r.verdicts if v.kept}
    return [kept[key] for key in sorted(kept)]


def _wave_uv(kept: Verdict) -> Floats:
    wave_uv = kept.waveform_uv
    assert wave_uv is not None
    return wave_uv


def _peak_shapes(times_ms: Floats, window_ms: tuple[float, float]) -> Floats:
    """(latencies, times): a peak against its two flanks, which a child's slow waves hardly move."""
    n_latencies = math.ceil((window_ms[1] - window_ms[0]) / _STEP_MS)
    latencies_ms = np.linspace(*window_ms, 2 * n_latencies + 1)[1::2]
    squared = ((times_ms - latencies_ms[:, None]) / _WIDTH_MS) ** 2
    shapes: Floats = (1 - squared) * np.exp(-squared / 2)
    # Where the epoch cuts a flank short, an offset or a drift must still give nothing.
    line = np.linalg.qr(np.vander(times_ms, 2))[0]
    shapes -= shapes @ line @ line.T
    return shapes


def _ever_stood_out(heights: Floats, alpha: float) -> bool:
    """A one-sided t-test at each latency, Bonferroni-corrected, after each trial in turn."""
    counts = np.arange(LEAST_TRIALS, len(heights) + 1)[:, None]
    means = heights.cumsum(axis=0)[LEAST_TRIALS - 1 :] / counts
    squares = (heights**2).cumsum(axis=0)[LEAST_TRIALS - 1 :] - counts * means**2
    errors = np.sqrt(np.maximum(squares, 0) / (counts * (counts - 1)))
    limits = stdtrit(counts - 1, 1 - alpha / heights.shape[1])
    return bool(((means > limits * errors) & (errors > 0)).any())
