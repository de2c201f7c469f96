"""Split-half reliability (Xu et al. 2024, 4.1)."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import stats

from toddlerp.erp.arrays import Floats
from toddlerp.offline.statistics.moments import Moments, Spread, ratio, summarise

LEVELS = (0.6, 0.8, 0.9)
_LEAST_CHILDREN = 3  # two always correlate perfectly
LEAST_TO_RESAMPLE = 10
_RESAMPLES = 1000


def _correlation(spread: Spread) -> Floats:
    r = np.clip(ratio(spread.cov, np.sqrt(spread.var_a * spread.var_b)), -1, 1)
    return np.where(spread.n > _LEAST_CHILDREN - 0.5, r, np.nan)


def _corrected(r: Floats) -> Floats:
    """Spearman and Brown's correction, with |r| so that it stays within ±1."""
    corrected: Floats = 2 * r / (1 + np.abs(r))
    return corrected


class SplitHalf:
    """Takes each child's half scores as (iterations, counts)."""

    def __init__(self, shape: tuple[int, int]) -> None:
        self._moments = Moments(shape)
        self._mean = np.full(shape[0], 1 / shape[0])
        self._children: list[Floats] = []

    def add(self, first: Floats, second: Floats) -> None:
        self._children.append(self._mean @ self._moments.add(first, second))

    def by_count(self, random: np.random.Generator) -> Iterator[dict[str, Any]]:
        spread = self._moments.spread()
        draws = _corrected(_correlation(spread))
        for column in range(draws.shape[1]):
            found = summarise(draws[:, column], spread.n[:, column], _LEAST_CHILDREN)
            lower, upper = (
                (np.nan, np.nan) if np.isnan(found.estimate) else self._resampled(column, random)
            )
            yield found._asdict() | {"lower_children": lower, "upper_children": upper}

    def _resampled(self, column: int, random: np.random.Generator) -> tuple[float, float]:
        """The interval over samples of children.

        Each child brings its moments averaged over the splits. One split a resample would add
        noise that the estimate, a mean over splits, does not have.
        """
        children = np.array([each[:, column] for each in self._children if each[0, column]])
        if (n := len(children)) < LEAST_TO_RESAMPLE:
            return np.nan, np.nan
        drawn = random.integers(n, size=(_RESAMPLES, n)) + np.arange(_RESAMPLES)[:, None] * n
        times_drawn = np.bincount(drawn.ravel(), minlength=drawn.size).reshape(drawn.shape)
        sums = np.vstack([children.sum(axis=0), times_drawn.astype(np.float64) @ children])
        z = np.arctanh(_correlation(self._moments.spread(sums.T)) * (1 - 1e-12))
        if np.isnan(z[0]) or np.isfinite(z[1:]).sum() < 2:
            return np.nan, np.nan
        # The resamples' percentiles lie too low in a small sample, so only their spread is used.
        reach = stats.t.ppf(0.975, n - 1) * np.nanstd(z[1:], ddof=1) * np.sqrt(n / (n - 1))
        lower, upper = _corrected(np.tanh(z[0] + np.array([-reach, reach]))).tolist()
        return lower, upper
