"""Standardized measurement error (Luck et al. 2021): the standard error of one child's score."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from toddlerp.erp.arrays import Floats
from toddlerp.erp.bootstrap import bootstrap_weights, unbiasing_gain
from toddlerp.erp.scores import SCORERS, Scoring
from toddlerp.erp.settings.analysis import Bootstrap, ScoreName, Term
from toddlerp.erp.settings.sections import ADJUSTED

DEPENDABLE_TRIALS = 8


@dataclass(frozen=True)
class Estimate:
    score: ScoreName
    value: float | None
    sme: float | None
    note: str
    sme_method: str
    draws_without_score: float | None = None  # a share, for bootstrapped SME


class KeptTrials(Protocol):
    """The kept trials of one term of a wave."""

    @property
    def term(self) -> Term: ...
    @property
    def values(self) -> Floats: ...  # the single-trial scores
    @property
    def kept_uv(self) -> Floats: ...  # (trials, times); read only for peaks and latencies


def running_sme(single_trial_uv: Floats) -> Floats:
    """The analytic SME of the first 2, 3 and so on of the trials."""
    values = single_trial_uv - single_trial_uv.mean()
    n = np.arange(1, len(values) + 1)
    spread = np.maximum((values**2).cumsum() - values.cumsum() ** 2 / n, 0)[1:]
    smes: Floats = np.sqrt(spread / (n[1:] * n[:-1]))
    return smes


def analytic_sme(single_trial_uv: Floats) -> float:
    return float(np.std(single_trial_uv, ddof=1) / np.sqrt(len(single_trial_uv)))


def estimate_scores(
    terms: Sequence[KeptTrials],
    scoring: Scoring,
    bootstrap: Bootstrap,
    scores: Sequence[ScoreName] = (),
) -> tuple[Estimate, ...]:
    """Each of a measure's scores with its SME. A difference wave has two terms, drawn apart."""
    measure = scoring.measure
    n_trials = min(len(kept.values) for kept in terms)
    methods = {
        score: "analytic" if score == measure.trial_score and len(terms) == 1 else "bootstrap"
        for score in scores or measure.visit_scores
        if score != ADJUSTED  # takes the task's other trials too
    }
    if n_trials == 0:
        empty = next(kept.term.condition for kept in terms if not len(kept.values))
        note = "no trial kept" + (f" in {empty}" if len(terms) > 1 else "")
        return tuple(Estimate(score, None, None, note, method) for score, method in methods.items())

    # The first row of each is the data as they are, and the rest are the draws.
    weights = [np.full((1, len(kept.values)), 1 / len(kept.values)) for kept in terms]
    if "bootstrap" in methods.values():
        for index, kept in enumerate(terms):
            n, name = len(kept.values), kept.term.condition
            drawn = bootstrap_weights(n, bootstrap, name, unbiasing_gain(n, len(terms)))
            weights[index] = np.vstack([weights[index], drawn])

    def summed(trials: Sequence[Floats]) -> Floats:
        first, *others = list[Floats](
            w @ (kept.term.weight * each)
            for w, kept, each in zip(weights, terms, trials, strict=True)
        )
        return sum(others, first)

    waves_uv: Floats | None = None
    estimates = []
    for score, method in methods.items():
        if score == measure.trial_score:
            scored = summed([kept.values for kept in terms])
            scored[0] = sum(kept.term.weight * kept.values.mean() for kept in terms)
        else:
            waves_uv = summed([kept.kept_uv for kept in terms]) if waves_uv is None else waves_uv
            scored = score_in_blocks(score, waves_uv, scoring)
        value = float(scored[0])
        if np.isnan(value):
            estimates.append(Estimate(score, None, None, SCORERS[score].why_missing, method))
        elif n_trials == 1:
            estimates.append(Estimate(score, value, None, "one trial gives no SME", method))
        elif method == "analytic":
            sme = analytic_sme(terms[0].values)
            estimates.append(Estimate(score, value, sme, _note(n_trials), method))
        else:
            estimates.append(bootstrapped(score, value, scored[1:], n_trials))
    return tuple(estimates)


def score_in_blocks(score: ScoreName, waves_uv: Floats, scoring: Scoring) -> Floats:
    """Upsampled draws are large: a block at a time stays in the processor's cache."""
    if score == "dtw_direction":  # has blocks of its own
        return SCORERS[score].of(waves_uv, scoring)
    blocks = np.array_split(waves_uv, -(-len(waves_uv) // 128))
    return np.concatenate([SCORERS[score].of(block, scoring) for block in blocks])


def bootstrapped(score: ScoreName, value: float, drawn: Floats, n_trials: int) -> Estimate:
    scored = drawn[~np.isnan(drawn)]
    unscored_share = (len(drawn) - len(scored)) / len(drawn)
    sme = float(np.std(scored, ddof=1)) if len(scored) > 1 else None
    note = _note(n_trials, unscored_share)
    return Estimate(score, value, sme, note, "bootstrap", unscored_share)


def _note(n_trials: int, unscored_share: float = 0.0) -> str:
    notes = []
    if n_trials < DEPENDABLE_TRIALS:
        notes.append(f"SME not yet dependable: under {DEPENDABLE_TRIALS} trials")
    if unscored_share:
        notes.append(f"no score in {unscored_share:.1%} of bootstrap draws")
    return "; ".join(notes)
