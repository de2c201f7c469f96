"""A confidence interval, over samples of children, for a correlation averaged over draws."""

from collections.abc import Callable

import numpy as np
from scipy import stats

from toddlerp.erp.arrays import Floats
from toddlerp.offline.reliability.design import LEAST_TO_RESAMPLE
from toddlerp.offline.reliability.statistics.moments import Moments, Spread

_RESAMPLES = 1000


class ChildMoments(Moments):
    """For scores as (iterations, counts). It also keeps each child's mean over the iterations.

    One draw of trials a resample would add noise that the estimate, a mean over draws, lacks.
    """

    def __init__(self, shape: tuple[int, int]) -> None:
        super().__init__(shape)
        self._mean = np.full(shape[0], 1 / shape[0])
        self._children: list[Floats] = []

    def add(self, a: Floats, b: Floats) -> Floats:
        terms = super().add(a, b)
        self._children.append(self._mean @ terms)
        return terms

    def interval(
        self, correlation: Callable[[Spread], Floats], column: int, random: np.random.Generator
    ) -> Floats:
        children = np.array([each[:, column] for each in self._children if each[0, column]])
        if (n := len(children)) < LEAST_TO_RESAMPLE:
            return np.full(2, np.nan)
        drawn = random.integers(n, size=(_RESAMPLES, n)) + np.arange(_RESAMPLES)[:, None] * n
        times_drawn = np.bincount(drawn.ravel(), minlength=drawn.size).reshape(drawn.shape)
        sums = np.vstack([children.sum(axis=0), times_drawn.astype(np.float64) @ children])
        z = np.arctanh(correlation(self.spread(sums.T)) * (1 - 1e-12))
        if np.isnan(z[0]) or np.isfinite(z[1:]).sum() < 2:
            return np.full(2, np.nan)
        # The resamples' percentiles lie too low in a small sample, so only their spread is used.
        reach = stats.t.ppf(0.975, n - 1) * np.nanstd(z[1:], ddof=1) * np.sqrt(n / (n - 1))
        bounds: Floats = np.tanh(z[0] + np.array([-reach, reach]))
        return bounds
