"""Cohen's d across children (Xu et al. 2024, 4.2): against zero, and between two conditions."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from toddlerp.erp.arrays import Floats
from toddlerp.offline.reliability.statistics.moments import Spread, ratio, summarise
from toddlerp.offline.reliability.statistics.over_children import ChildMoments, from_sums


def _against_zero(spread: Spread) -> Floats:
    return ratio(spread.mean_a, np.sqrt(spread.var_a))


def _pooled(spread: Spread) -> Floats:
    return ratio(spread.mean_a - spread.mean_b, np.sqrt((spread.var_a + spread.var_b) / 2))


def _of_pairs(spread: Spread) -> Floats:
    return ratio(spread.mean_a - spread.mean_b, np.sqrt(spread.var_difference))


def effect_sizes(moments: ChildMoments, paired: bool) -> Iterator[dict[str, Any]]:
    """For each count, the mean and percentiles over draws.

    The last count is all trials. It has no draws, so its interval is a confidence interval.
    """
    spread, main = moments.spread(), _pooled if paired else _against_zero
    d = main(spread)
    d_z = _of_pairs(spread) if paired else np.full(d.shape, np.nan)
    for column in range(d.shape[1]):
        found, by_pairs = (summarise(each[:, column], spread.n[:, column], 2) for each in (d, d_z))
        row = found._asdict()
        row |= {"d_z": by_pairs.estimate, "d_z_lower": by_pairs.lower, "d_z_upper": by_pairs.upper}
        if column == d.shape[1] - 1 and np.isfinite(found.estimate):
            row["lower"], row["upper"] = _interval(moments, main)
            if paired:
                row["d_z_lower"], row["d_z_upper"] = _interval(moments, _of_pairs)
            row["monte_carlo_error"] = 0.0
        yield row


def _interval(moments: ChildMoments, d: Callable[[Spread], Floats]) -> Floats:
    """On the scale where one sample's d has a variance of 1 / n, whatever its size."""
    terms, root_2 = moments.by_child(-1), np.sqrt(2)
    found = from_sums(
        terms,
        lambda sums: root_2 * np.arcsinh(d(moments.spread(sums)) / root_2),
        normal_se=0 if d is _pooled else terms.shape[1] ** -0.5,
    )
    return np.asarray(root_2 * np.sinh(found.bounds / root_2))
