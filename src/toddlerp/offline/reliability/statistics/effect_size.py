"""Cohen's d across children (Xu et al. 2024, 4.2): against zero, and between two conditions."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import optimize, stats

from toddlerp.offline.reliability.statistics.moments import Spread, ratio, summarise

_Z = 1.959963984540054


def effect_sizes(spread: Spread, paired: bool) -> Iterator[dict[str, Any]]:
    """For each count, the mean and percentiles over draws.

    The last count is all trials. It has no draws, so its interval is a confidence interval.
    """
    mean = spread.mean_a - spread.mean_b if paired else spread.mean_a
    variance = (spread.var_a + spread.var_b) / 2 if paired else spread.var_a
    d = ratio(mean, np.sqrt(variance))
    d_z = ratio(mean, np.sqrt(spread.var_difference)) if paired else np.full(d.shape, np.nan)
    for column in range(d.shape[1]):
        found, by_pairs = (summarise(each[:, column], spread.n[:, column], 2) for each in (d, d_z))
        row = found._asdict()
        row |= {"d_z": by_pairs.estimate, "d_z_lower": by_pairs.lower, "d_z_upper": by_pairs.upper}
        if column == d.shape[1] - 1 and np.isfinite(found.estimate):
            n, whole = found.n_subjects, Spread(*(each[0, column] for each in spread))
            bounds = (
                _bonett(found.estimate, whole) if paired else one_sample_interval(found.estimate, n)
            )
            row["lower"], row["upper"] = bounds
            row["d_z_lower"], row["d_z_upper"] = one_sample_interval(by_pairs.estimate, n)
            row["monte_carlo_error"] = 0.0
        yield row


def one_sample_interval(d: float, n: int) -> tuple[float, float]:
    """The exact 95% interval, from the noncentral t distribution."""
    t = d * n**0.5
    if not abs(t) < 1000:  # beyond, SciPy's distribution is unreliable
        return np.nan, np.nan
    reach = 4 + 4 * abs(t) / (n - 1) ** 0.5

    def excess(centre: float, tail: float) -> float:
        below = float(stats.nct.cdf(t, n - 1, centre))
        return (float(centre < t) if np.isnan(below) else below) - tail

    lower, upper = (optimize.brentq(excess, t - reach, t + reach, (p,)) for p in (0.975, 0.025))
    return lower / n**0.5, upper / n**0.5


def _bonett(d: float, spread: Spread) -> tuple[float, float]:
    """Bonett's (2008) interval for a paired difference over the pooled SD."""
    df, pooled = spread.n - 1, (spread.var_a + spread.var_b) / 2
    of_scale = (spread.var_a**2 + spread.var_b**2 + 2 * spread.cov**2) / (8 * df * pooled**2)
    error = float(np.sqrt(d**2 * of_scale + spread.var_difference / (df * pooled)))
    return d - _Z * error, d + _Z * error
