"""Tests of differences and of correlations, and the correction for many."""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np
from scipy.special import fdtrc, stdtr

from toddlerp.erp.arrays import Floats, Indices
from toddlerp.offline.reliability.statistics.moments import ratio

_MOST_COUNTED_OUT, _SHUFFLES = 8, 4999


def paired_t(pairs: Floats) -> dict[str, Any]:
    """From (children, 2). A child who lacks either is left out."""
    pairs = pairs[~np.isnan(pairs).any(axis=1)]
    if (n := len(pairs)) < 2:
        return {"n_subjects": n, "p": np.nan, "note": "needs 2 children"}
    differences = pairs[:, 0] - pairs[:, 1]
    varies = np.ptp(differences) > 1e-12 * np.abs(pairs).max()
    d_z = float(ratio(differences.mean(), differences.std(ddof=1) * varies))
    means, sds = pairs.mean(axis=0).tolist(), pairs.std(axis=0, ddof=1).tolist()
    return {
        **{"n_subjects": n, "mean_a": means[0], "sd_a": sds[0], "mean_b": means[1], "sd_b": sds[1]},
        **{"t": d_z * n**0.5, "df": n - 1, "p": float(2 * stdtr(n - 1, -abs(d_z) * n**0.5))},
        **{"d_z": d_z, "note": "" if varies else "the differences do not vary"},
    }


def pearson(x: Floats, y: Floats) -> tuple[float, float]:
    """r, and its two-sided p from shuffling: the usual t needs normal values."""
    x, y = ((each - each.mean()) / each.std() for each in (x, y))
    sums = np.abs(x[_orders(len(x))] @ y)
    return float(np.clip(x @ y / len(x), -1, 1)), float(np.mean(sums >= abs(x @ y) - 1e-9))


def spearman(x: Floats, y: Floats) -> tuple[float, float]:
    """Rho, and its two-sided p: exact for a few children, where the usual t would give 0."""
    x, y, n = _ranks(x), _ranks(y), len(x)
    if n <= _MOST_COUNTED_OUT:
        return pearson(x, y)
    rho = float(np.corrcoef(x, y)[0, 1])
    p = 2 * stdtr(n - 2, -abs(rho) * np.sqrt((n - 2) / max(1 - rho**2, 1e-300)))
    return rho, max(float(p), 2 * math.exp(-math.lgamma(n + 1)))


def _ranks(values: Floats) -> Floats:
    ordered = np.sort(values)
    return (np.searchsorted(ordered, values) + np.searchsorted(ordered, values, "right")) / 2


@lru_cache(maxsize=8)
def _orders(n: int) -> Indices:
    """Every order of a few children, or seeded ones of more. The first leaves them as they are."""
    if n <= _MOST_COUNTED_OUT:
        return np.array(list(permutations(range(n))))
    shuffled = np.random.default_rng(0).permuted(np.tile(np.arange(n), (_SHUFFLES, 1)), axis=1)
    return np.vstack([np.arange(n), shuffled])


def corrected(p: Sequence[float]) -> list[float]:
    """Benjamini and Hochberg's. A test with no p is not one of the family."""
    given, found = np.array(p, dtype=float), np.full(len(p), np.nan)
    order = np.argsort(given)[: np.isfinite(given).sum()][::-1]
    found[order] = np.minimum.accumulate(given[order] * len(order) / np.arange(len(order), 0, -1))
    return list(found.tolist())


class Group(NamedTuple):
    children: Sequence[str]
    values: Floats  # (children, conditions)


class FTest(NamedTuple):
    f: float
    df1: int
    df2: float
    p: float


def cell_means_test(groups: Sequence[Group], between: Floats, within: Floats) -> FTest:
    """Test that contrasts (rows) of groups, taken of contrasts of conditions, are all zero.

    It is Hotelling's test with a covariance for each group, and the degrees of freedom of
    Krishnamoorthy and Yu (2004), so Welch's for one contrast. A child may be in several groups.
    """
    used = [(g, weights) for g, weights in zip(groups, between.T, strict=True) if weights.any()]
    children = sorted({child for group, _ in used for child in group.children})
    row_of, q = {child: row for row, child in enumerate(children)}, len(between) * len(within)
    estimate, shares, parts = np.zeros(q), np.zeros((len(children), q)), []
    for group, weights in used:
        n, contrasts = len(group.values), group.values @ np.kron(weights[:, None], within).T
        estimate += contrasts.mean(axis=0)
        own = (contrasts - contrasts.mean(axis=0)) / np.sqrt(n * (n - 1))
        shares[[row_of[child] for child in group.children]] += own
        parts.append((own.T @ own, n - 1))
    scale = max(np.abs(group.values).max() for group, _ in used)
    if np.linalg.matrix_rank(shares, tol=1e-10 * scale) < q:
        return FTest(np.nan, q, np.nan, np.nan)
    inverse = np.linalg.inv(sum(covariance for covariance, _ in parts))
    traces = (
        (np.trace(share @ share) + np.trace(share) ** 2) / df
        for covariance, df in parts
        for share in [covariance @ inverse]
    )
    df2 = float(min(q * (q + 1) / sum(traces), len(children) - 1) - q + 1)
    if df2 <= 0:
        return FTest(np.nan, q, np.nan, np.nan)
    f = float(estimate @ np.linalg.solve(shares.T @ shares, estimate) * df2 / (q * (df2 + q - 1)))
    return FTest(f, q, df2, float(fdtrc(q, df2, f)))
