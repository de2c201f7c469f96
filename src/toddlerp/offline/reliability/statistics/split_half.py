"""Split-half reliability (Xu et al. 2024, 4.1)."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from toddlerp.erp.arrays import Floats
from toddlerp.offline.reliability.statistics.moments import Spread, ratio, summarise
from toddlerp.offline.reliability.statistics.over_children import ChildMoments

_LEAST_CHILDREN = 3  # two always correlate perfectly


def _correlation(spread: Spread) -> Floats:
    r = np.clip(ratio(spread.cov, np.sqrt(spread.var_a * spread.var_b)), -1, 1)
    return np.where(spread.n > _LEAST_CHILDREN - 0.5, r, np.nan)


def _corrected(r: Floats) -> Floats:
    """Spearman and Brown's correction, with |r| so that it stays within ±1."""
    corrected: Floats = 2 * r / (1 + np.abs(r))
    return corrected


class SplitHalf(ChildMoments):
    """Add each child's two half scores, as (iterations, counts)."""

    def by_count(self) -> Iterator[dict[str, Any]]:
        spread = self.spread()
        draws = _corrected(_correlation(spread))
        for column in range(draws.shape[1]):
            found = summarise(draws[:, column], spread.n[:, column], _LEAST_CHILDREN)
            interval = self.correlation_interval(_correlation, column, random_halves=True)
            lower, upper = _corrected(np.tanh(interval.bounds)).tolist()
            yield found._asdict() | {"lower_children": lower, "upper_children": upper}
