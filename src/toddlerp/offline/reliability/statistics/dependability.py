"""Dependability: a child's share of the variance of a mean over n trials."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize, stats

from toddlerp.erp.arrays import Floats

_RATIOS = np.concatenate([[0], np.logspace(-8, 12, 201)])


@dataclass(frozen=True)
class Components:
    """Of a random-intercept model. A ratio is the children's variance over the trials'."""

    n_children: int
    mean_trials: float
    between: float = np.nan
    within: float = np.nan
    ratios: tuple[float, float, float] = (np.nan, np.nan, np.nan)  # estimate, lower and upper
    note: str = ""

    def dependability(self, n_trials: float) -> list[float]:
        """The estimate, and its 95% interval."""
        return [1.0 if r == np.inf else r * n_trials / (1 + r * n_trials) for r in self.ratios]

    def trials_for(self, level: float) -> float:
        ratio = self.ratios[0]
        return max(float(np.ceil(level / (1 - level) / ratio)), 1) if ratio > 0 else np.nan


def fit_components(children: Sequence[Floats]) -> Components:
    """By REML. The likelihood depends only on each child's count, mean and sum of squares."""
    children = [values for values in children if len(values)]
    counts = np.array([len(values) for values in children])
    k, n = len(children), int(counts.sum())
    mean_trials = n / k if k else np.nan
    if k < 2 or n == k:
        return Components(k, mean_trials, note="needs 2 children, and more than one trial")
    means = np.array([values.mean() for values in children])
    if all(np.ptp(values) == 0 for values in children):
        firsts = np.array([values[0] for values in children])
        if np.ptp(firsts) == 0:
            return Components(k, mean_trials, 0, 0, note="scores do not vary")
        return Components(k, mean_trials, float(firsts.var(ddof=1)), 0, (np.inf, np.inf, np.inf))
    within = float(sum(values.var() * len(values) for values in children))

    def among(ratio: float) -> float:
        weights = counts / (1 + counts * ratio)
        return float(weights @ (means - np.average(means, weights=weights)) ** 2)

    def deviance(ratio: float) -> float:
        sizes = np.log1p(counts * ratio).sum() + np.log((counts / (1 + counts * ratio)).sum())
        return float((n - 1) * np.log(within + among(ratio)) + sizes)

    # Unbalanced data can have two minima, so a grid finds the valley first.
    best = int(np.argmin([deviance(ratio) for ratio in _RATIOS]))
    bounds = _RATIOS[max(best - 1, 0)], _RATIOS[min(best + 1, len(_RATIOS) - 1)]
    options = {"xatol": bounds[1] * 1e-9}
    ratio = optimize.minimize_scalar(deviance, bounds=bounds, method="bounded", options=options).x
    ratio = float(ratio) if best else 0.0

    def bound(tail: float) -> float:
        """Wald's (1940) exact interval: at the true ratio, this quotient has an F distribution."""
        limit = stats.f.ppf(tail, k - 1, n - k) * (k - 1) * within / (n - k)
        if among(0) <= limit or among(_RATIOS[-1]) >= limit:
            return 0.0 if among(0) <= limit else np.inf
        return float(optimize.brentq(lambda r: among(r) - limit, 0, _RATIOS[-1], maxiter=500))

    variance = (within + among(ratio)) / (n - 1)
    note = "" if ratio else "children differ no more than their trials' noise explains"
    return Components(
        k, mean_trials, ratio * variance, variance, (ratio, bound(0.975), bound(0.025)), note
    )
