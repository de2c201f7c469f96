"""Standardized measurement error (Luck et al. 2021): the standard error of one child's score."""

import zlib
from dataclasses import dataclass

import numpy as np

from toddlerp.erp.analysis import Bootstrap, Measure, ScoreName
from toddlerp.erp.arrays import Floats
from toddlerp.erp.epoch_grid import EpochGrid
from toddlerp.erp.scores import SCORERS

DEPENDABLE_TRIALS = 8


@dataclass(frozen=True)
class Estimate:
    score: ScoreName
    value: float | None
    sme: float | None
    note: str
    draws_without_score: float | None = None  # a share, for bootstrapped SME

    @property
    def sme_method(self) -> str:
        return "analytic" if self.score == "mean_amplitude" else "bootstrap"


def analytic_sme(single_trial_uv: Floats) -> float:
    return float(np.std(single_trial_uv, ddof=1) / np.sqrt(len(single_trial_uv)))


def bootstrapped_averages(trials_uv: Floats, bootstrap: Bootstrap, condition: str) -> Floats:
    """(draws, times): averages of as many trials as there are, drawn with replacement.

    The draws depend on the seed, the condition and the trial count alone, so the live and the
    offline figures are equal, and no two conditions share their draws.
    """
    n_trials = len(trials_uv)
    random = np.random.default_rng([bootstrap.seed, zlib.crc32(condition.encode("utf-8"))])
    times_drawn = random.multinomial(n_trials, np.full(n_trials, 1 / n_trials), bootstrap.draws)
    return times_drawn.astype(np.float64) @ trials_uv / n_trials


def estimate_scores(
    trials_uv: Floats, grid: EpochGrid, measure: Measure, condition: str, bootstrap: Bootstrap
) -> tuple[Estimate, ...]:
    """Each of a measure's scores with its SME, from the kept trials as (trials, times)."""
    n_trials = len(trials_uv)
    if n_trials == 0:
        return tuple(Estimate(score, None, None, "no trial kept") for score in measure.scores)
    average_uv = trials_uv.mean(axis=0, keepdims=True)
    draws_uv: Floats | None = None
    estimates = []
    for score in measure.scores:
        scorer = SCORERS[score]
        value = float(scorer.of(average_uv, grid, measure)[0])
        if np.isnan(value):
            estimates.append(Estimate(score, None, None, scorer.why_missing))
        elif n_trials == 1:
            estimates.append(Estimate(score, value, None, "one trial gives no SME"))
        elif score == "mean_amplitude":
            sme = analytic_sme(scorer.of(trials_uv, grid, measure))
            estimates.append(Estimate(score, value, sme, _note(n_trials)))
        else:
            if draws_uv is None:
                draws_uv = bootstrapped_averages(trials_uv, bootstrap, condition)
            drawn = scorer.of(draws_uv, grid, measure)
            estimates.append(_bootstrapped(score, value, drawn, n_trials))
    return tuple(estimates)


def _bootstrapped(score: ScoreName, value: float, drawn: Floats, n_trials: int) -> Estimate:
    scored = drawn[~np.isnan(drawn)]
    unscored_share = (len(drawn) - len(scored)) / len(drawn)
    sme = float(np.std(scored, ddof=1)) if len(scored) > 1 else None
    return Estimate(score, value, sme, _note(n_trials, unscored_share), unscored_share)


def _note(n_trials: int, unscored_share: float = 0.0) -> str:
    notes = []
    if n_trials < DEPENDABLE_TRIALS:
        notes.append(f"SME not yet dependable: under {DEPENDABLE_TRIALS} trials")
    if unscored_share:
        notes.append(f"no score in {unscored_share:.1%} of bootstrap draws")
    return "; ".join(notes)
