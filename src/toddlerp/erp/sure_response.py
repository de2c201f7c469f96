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
    """Tests as trials come in. The answer depends on the trials alone."""

    def __init__(self) -> None:
        self._heights: dict[str, dict[Verdict, Floats]] = {}  # by part
        # By part: each condition's trials up to the look that first showed the response. While
        # those stand it stays seen, and a long visit need not be tested again after every trial.
        self._proofs: dict[str, list[tuple[Verdict, ...]]] = {}

    def test(self, results: Iterable[ConditionScores]) -> Response | None:
        """None if nothing sure is measured. Of several tasks' P1s, any one will do."""
        parts: dict[str, list[ConditionScores]] = {}
        for result in results:
            if is_sure(result.measure) and result.measure.window_ms and len(result.terms) == 1:
                parts.setdefault(result.part, []).append(result)
        found = [
            Response(
                own[0].measure.name,
                len(_kept_once(own)) if own[1:] else own[0].n_kept,
                self._is_seen(own, _ALPHA / len(parts)),
            )
            for own in parts.values()
        ]
        return max(found, key=lambda response: (response.seen, response.n_trials), default=None)

    def _is_seen(self, own: list[ConditionScores], alpha: float) -> bool:
        part = own[0].part
        if (proof := self._proofs.get(part)) and all(
            result.verdicts[: len(first)] == first for result, first in zip(own, proof, strict=True)
        ):
            return True
        shapes = _peak_shapes(own[0].grid.times_ms, own[0].measure.span)
        kept, known = _kept_once(own), self._heights.get(part, {})
        heights = self._heights[part] = {
            v: known[v] if v in known else shapes @ _wave_uv(v) for v in kept
        }
        if len(kept) < LEAST_TRIALS or not (n := _first_look(np.array([*heights.values()]), alpha)):
            return False
        last = _place(kept[n - 1])
        self._proofs[part] = [tuple(v for v in each.verdicts if _place(v) <= last) for each in own]
        return True


def _place(verdict: Verdict) -> tuple[int, int]:
    return verdict.trial.run, verdict.trial.number


def _kept_once(results: Iterable[ConditionScores]) -> list[Verdict]:
    """The kept trials of one measure's conditions, in order. Two conditions may share a trial."""
    kept = {_place(v): v for result in results for v in result.verdicts if v.kept}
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


def _first_look(heights: Floats, alpha: float) -> int:
    """The fewest trials with which the response stood out; 0 if it never did.

    It is a one-sided t-test at each latency, Bonferroni-corrected, after each trial in turn.
    """
    counts = np.arange(LEAST_TRIALS, len(heights) + 1)[:, None]
    means = heights.cumsum(axis=0)[LEAST_TRIALS - 1 :] / counts
    squares = (heights**2).cumsum(axis=0)[LEAST_TRIALS - 1 :] - counts * means**2
    errors = np.sqrt(np.maximum(squares, 0) / (counts * (counts - 1)))
    limits = stdtrit(counts - 1, 1 - alpha / heights.shape[1])
    stood_out = ((means > limits * errors) & (errors > 0)).any(axis=1)
    return LEAST_TRIALS + int(stood_out.argmax()) if stood_out.any() else 0
