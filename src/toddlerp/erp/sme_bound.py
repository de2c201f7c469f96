"""An upper confidence bound on an SME, for deciding that a child has given enough trials.

The chi-square bound of normal theory fails on heavy tails, since a short run of trials has
usually not yet met the rare large ones. The constants were set by `benchmarks live_bound`.
"""

import math
from collections.abc import Sequence
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from toddlerp.erp.arrays import Floats
from toddlerp.erp.bootstrap import bootstrap_weights
from toddlerp.erp.scores import SCORERS, Scoring
from toddlerp.erp.settings.analysis import Bootstrap
from toddlerp.erp.sme import Estimate, KeptTrials, score_in_blocks

MOST_UNSCORED_SHARE = 0.1
_UNSEEN_KURTOSIS, _TRIALS_TO_HALVE_IT = 14, 100
_SEEN_KURTOSIS_WEIGHT = 7  # a sample shows only a fraction of its population's kurtosis
_OUTLYING_KURTOSIS = 4
_LATENCY_DRAWS, _LATENCY_MARGIN = 200, 1.3


class Bound(NamedTuple):
    upper: float | None
    kurtosis: float = 0.0  # the single trials' excess over the normal distribution's
    note: str = ""


def widening(n_trials: int, kurtosis: float, confidence: float) -> float:
    """What turns an SME into its one-sided bound, from the variance of the log of an SD."""
    unseen = _UNSEEN_KURTOSIS * _TRIALS_TO_HALVE_IT / (_TRIALS_TO_HALVE_IT + n_trials)
    variance = (2 + unseen + _SEEN_KURTOSIS_WEIGHT * kurtosis) / (4 * (n_trials - 1))
    return math.exp(NormalDist().inv_cdf(confidence) * math.sqrt(variance))


def excess_kurtosis(values: Floats) -> float:
    """0 for tails no heavier than the normal distribution's."""
    squares = (values - values.mean()) ** 2
    return max(float(np.mean(squares**2) / squares.mean() ** 2) - 3, 0.0) if squares.any() else 0.0


def sme_bound(
    estimate: Estimate, terms: Sequence[KeptTrials], scoring: Scoring, confidence: float
) -> Bound:
    """The bound on a score's SME, or the reason why there is none."""
    if estimate.sme is None:
        return Bound(None, note=estimate.note)
    if (unscored := estimate.draws_without_score or 0) > MOST_UNSCORED_SHARE:
        return Bound(None, note=f"no score in {unscored:.0%} of bootstrap draws")
    kurtosis = max(excess_kurtosis(kept.values) for kept in terms)
    factor = widening(min(len(kept.values) for kept in terms), kurtosis, confidence)
    upper = estimate.sme * factor
    if SCORERS[estimate.score].unit == "ms":
        upper = max(upper, _LATENCY_MARGIN * _latency_sd(estimate, terms, scoring, factor))
    note = "a few trials lie far out, so the bound may be too low"
    return Bound(upper, kurtosis, note if kurtosis > _OUTLYING_KURTOSIS else "")


def _latency_sd(
    estimate: Estimate, terms: Sequence[KeptTrials], scoring: Scoring, noise_gain: float
) -> float:
    """The latency's SD with the noise made louder.

    Where noise happens to sharpen one peak, every ordinary draw finds it, and the SME is far too
    small. Louder noise lets the rival peaks win. A draw with no peak could be anywhere.
    """
    waves_uv = np.zeros((_LATENCY_DRAWS, len(scoring.grid.axis)))
    for kept in terms:
        n = len(kept.values)
        gain = noise_gain * math.sqrt(n / (n - 1))
        drawn = bootstrap_weights(n, Bootstrap(draws=_LATENCY_DRAWS), kept.term.condition, gain)
        waves_uv += drawn @ (kept.term.weight * kept.kept_uv)
    latencies_ms = score_in_blocks(estimate.score, waves_uv, scoring)
    missing = np.isnan(latencies_ms)
    latencies_ms[missing] = np.linspace(*scoring.measure.span, missing.sum())
    return float(latencies_ms.std(ddof=1))
