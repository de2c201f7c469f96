"""The intraclass correlation for consistency, ICC(3,1) of Shrout and Fleiss (1979)."""

import numpy as np
from scipy.special import fdtrc, fdtri

from toddlerp.erp.arrays import Floats
from toddlerp.offline.reliability.design import LEAST_TO_RATE
from toddlerp.offline.reliability.statistics.moments import Spread, ratio


def icc(ratings: Floats) -> float:
    """From (children, occasions)."""
    n, k = ratings.shape
    centred = ratings - ratings.mean(axis=0)
    children = centred.mean(axis=1, keepdims=True)
    between = k * (children**2).sum() / (n - 1)
    error = ((centred - children) ** 2).sum() / ((n - 1) * (k - 1))
    return float(ratio(between - error, between + (k - 1) * error))


def icc_of_pairs(spread: Spread) -> Floats:
    """The same for two occasions, in every draw at once."""
    return np.clip(ratio(2 * spread.cov, spread.var_a + spread.var_b), -1, 1)


def icc_test(value: float, n: int, k: int = 2) -> tuple[float, float, float]:
    """The 95% interval from the F distribution, and the one-sided p against zero."""
    if np.isnan(value):
        return np.nan, np.nan, np.nan
    if value >= 1:
        return 1.0, 1.0, 0.0
    f, df = (1 + (k - 1) * value) / (1 - value), (n - 1, (n - 1) * (k - 1))
    low, high = f / fdtri(*df, [0.975, 0.025])
    return (
        float((low - 1) / (low + k - 1)),
        float((high - 1) / (high + k - 1)),
        float(fdtrc(*df, f)),
    )


def rating(value: float, n_children: int) -> str:
    """As Haartsen et al. (2021) name the ranges, to two decimals."""
    if np.isnan(value):
        return ""
    if n_children < LEAST_TO_RATE:
        return "too few children"
    value = round(value, 2)
    return ("poor", "fair", "good", "excellent")[(value >= 0.4) + (value >= 0.6) + (value > 0.75)]
