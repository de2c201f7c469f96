"""The power of a t test, when some of the children recruited will give no usable data."""

from bisect import bisect_left
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy.special import nctdtr, stdtrit

MOST_CHILDREN = 10_000
_NODES, _WEIGHTS = hermegauss(5)


@dataclass(frozen=True)
class Design:
    effect: float
    paired: bool  # or else two groups, each of the number of children given
    attrition: float
    alpha: float = 0.05
    unevenness: float = 0  # of the children's own variances: their variance over their mean²

    def power(self, n_recruited: int, variance: float) -> float:
        """Two-sided, averaged over how many children happen to remain, and how noisy they are."""
        mean = n_recruited * (1 - self.attrition)
        n = np.minimum(mean + _NODES * np.sqrt(mean * self.attrition), n_recruited)
        enough, n, n_groups = n > 1.5, np.maximum(n, 2), 1 if self.paired else 2
        log_variance = np.log1p(self.unevenness / (n_groups * n))  # of a study's mean variance
        luck = np.exp(_NODES[:, None] * np.sqrt(log_variance) - log_variance / 2)
        df = n_groups * (n - 1)
        shift = abs(self.effect) * np.sqrt(n / (n_groups * variance * luck))
        limit = stdtrit(df, 1 - self.alpha / 2)
        # Far out in a tail SciPy gives NaN for what is zero.
        below = np.nan_to_num([nctdtr(df, shift, limit), nctdtr(df, shift, -limit)])
        found = _WEIGHTS @ ((1 - below[0] + below[1]) * enough) @ _WEIGHTS / _WEIGHTS.sum() ** 2
        return float(found) if np.isfinite(variance) else np.nan

    def children_for(self, power: float, variance: float) -> int | None:
        """The fewest to recruit; None if more than any study has."""
        n = bisect_left(
            range(MOST_CHILDREN + 1), True, 2, key=lambda n: self.power(n, variance) >= power
        )
        return n if n <= MOST_CHILDREN else None
