"""How much of the scores' variance is between children, and how much is the noise of trials.

Each child has a noise and a count of their own, since those who keep few trials are also the
noisy ones. The variance between children is the scores' variance less their SME², both with
less weight on children who have few trials. With equal counts, that is what REML gives.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from toddlerp.erp.arrays import Flags, Floats
from toddlerp.erp.sme_bound import excess_kurtosis
from toddlerp.offline.reliability.design import LEAST_TO_RATE
from toddlerp.offline.reliability.statistics.cautions import interval_caution, with_notes
from toddlerp.offline.reliability.statistics.moments import ratio
from toddlerp.offline.reliability.statistics.over_children import from_sums

_TINY = 1e-6
_MOST_OF_ONE_CHILD = 0.4


class Variances(NamedTuple):
    total: Floats  # of the scores: that between children, which may be below zero, plus the error
    error: Floats  # the mean SME²
    trial: Floats  # the mean variance of one trial


@dataclass(frozen=True)
class Components:
    """From each child's score, SME² and count.

    A child who is not ``included`` adds only to the variance of one trial: the next study will
    meet such children too, and to leave them out would promise too few trials.
    """

    scores: Floats
    errors: Floats
    counts: Floats
    included: Flags

    @property
    def n_children(self) -> int:
        return int(self.included.sum())

    @property
    def note(self) -> str:
        if self.n_children < 2:
            return "needs 2 children, and more than one trial"
        if not self.variances.total:
            return "scores do not vary"
        return "" if self.between else "children differ no more than their trials' noise explains"

    @property
    def caution(self) -> str:
        """What is said beside an interval."""
        errors = self.errors[self.included]
        share = float(ratio(errors.max(initial=0), errors.sum()))
        is_one = len(errors) >= LEAST_TO_RATE and share > _MOST_OF_ONE_CHILD
        one = f"one child has {share:.0%} of all the noise, and widens the interval"
        return with_notes(interval_caution(self.scores[self.included]), one * is_one)

    @cached_property
    def variances(self) -> Variances:
        return self._of_sums(self._terms.sum(axis=1))

    @property
    def between(self) -> float:
        return float(np.maximum(self.variances.total - self.variances.error, 0))

    def dependability(self, n_trials: int | None = None) -> list[float]:
        """The estimate and its 95% interval: if each child had so many trials, or as they are."""
        if not self.variances.total > 0:
            return [np.nan] * 3
        if not self.variances.error:
            return [1.0] * 3
        ratios = self._over_error if n_trials is None else self._over_trial * n_trials
        return [float(each / (1 + each)) for each in ratios]

    def trials_for(self, level: float) -> list[float]:
        """The trials that would give a reliability, and the least and the most that might."""
        estimate, lower, upper = np.ceil(ratio(level / (1 - level), self._over_trial)).tolist()
        return [estimate, upper, lower]

    def sme_for(self, level: float) -> float:
        """The RMS SME that would give a reliability."""
        return float(np.sqrt(self.between * (1 - level) / level))

    def variance_at(self, mean_trials: float) -> list[float]:
        """The scores' variance and its interval, with counts spread as here about another mean."""
        scale, own = self.counts[self.included].mean() / mean_trials, self.variances
        # A variance is about normal on the log scale only while it is not cut down toward zero.
        lift = max(1 - scale, 0) * own.error
        total = self._bounds(lambda v: v.total + (scale - 1) * v.error + lift, own.total)
        least = scale * self._bounds(lambda v: v.error, 0)
        return [self.between + float(scale * own.error), *np.fmax(total - lift, least).tolist()]

    def unevenness_at(self, mean_trials: float) -> float:
        """The variance of the children's own variances over their mean², from SME or kurtosis."""
        scale = self.counts[self.included].mean() / mean_trials
        own = self.between + scale * self.errors[self.included]
        by_noise = float(ratio(own.var(), own.mean() ** 2))
        return max(by_noise, excess_kurtosis(self.scores[self.included]) / 3)

    @cached_property
    def _over_error(self) -> Floats:
        return self._between_over(lambda v: v.error)

    @cached_property
    def _over_trial(self) -> Floats:
        return self._between_over(lambda v: v.trial)

    def _between_over(self, divisor: Callable[[Variances], Floats]) -> Floats:
        """The estimate and its bounds, found on a scale that behaves like total over error."""
        own = self.variances
        unit = ratio(divisor(own), own.error)
        bounds = self._bounds(
            lambda v: (1 + unit * (v.total - v.error) / divisor(v)) * own.error, own.total
        )
        estimate = ratio(self.between, divisor(own))
        return np.maximum([estimate, *(ratio(bounds, own.error) - 1) / unit], 0)

    def _bounds(self, variance: Callable[[Variances], Floats], sampled: Floats | float) -> Floats:
        """``sampled`` is the part of it that is a sample's variance."""
        whole = variance(self.variances)
        if not whole > 0:
            return np.full(2, np.nan)
        found = from_sums(
            self._terms,
            lambda sums: np.log(np.maximum(variance(self._of_sums(sums)), _TINY * whole)),
            float(sampled / whole * np.sqrt(2 / (self.n_children - 1))),
            debias=True,
        )
        return np.exp(found.bounds)

    @cached_property
    def _terms(self) -> Floats:
        counted = self.scores[self.included]
        varies = len(counted) and np.ptp(counted) > 1e-12 * np.abs(counted).max()
        centred = self.scores - counted.mean() if varies else 0 * self.scores
        errors = np.where(self.errors > (1e-12 * self.scores) ** 2, self.errors, 0)
        ones = np.ones(len(errors))
        # By count alone: weights from the SMEs would favour those that are too small by chance.
        weights = (1 + self.counts**-1.0 / np.mean(self.counts**-1.0)) ** -2 if len(ones) else ones
        weighted = weights * np.array(
            [ones, centred, centred**2, errors, weights, weights * errors]
        )
        return np.vstack([self.included * [*weighted, ones, errors], ones, self.counts * errors])

    @staticmethod
    def _of_sums(sums: Floats) -> Variances:
        w, wx, wxx, we, ww, wwe, n, errors, n_all, trials = sums
        between = ratio(wxx - ratio(wx**2, w) - we + ratio(wwe, w), (w - ratio(ww, w)) * (n > 1))
        error = ratio(errors, n)
        return Variances(np.maximum(between + error, _TINY * error), error, ratio(trials, n_all))
