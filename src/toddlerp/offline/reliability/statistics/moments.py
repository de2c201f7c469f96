"""Means, variances and covariance across children, for many draws at once."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from toddlerp.erp.arrays import Floats

_ROUNDING = 1e-12


class Spread(NamedTuple):
    """NaN where there are too few children. A variance that is only rounding error is 0."""

    n: Floats
    mean_a: Floats
    mean_b: Floats
    var_a: Floats
    var_b: Floats
    cov: Floats

    @property
    def var_difference(self) -> Floats:
        total = self.var_a + self.var_b
        return np.where(total - 2 * self.cov <= _ROUNDING * total, 0, total - 2 * self.cov)


def ratio(above: Floats | float, below: Floats | float) -> Floats:
    """NaN where there is nothing to divide by."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(np.greater(below, 0), np.divide(above, below), np.nan)


class Moments:
    """Sums over children of pairs of scores. A child counts wherever it has both."""

    def __init__(self, shape: Sequence[int]) -> None:
        self.sums = np.zeros((6, *shape))
        self._origin: float | None = None  # near the scores, so that squares lose no precision

    def add(self, a: Floats, b: Floats) -> Floats:
        """Count in a child, and give what it added."""
        self.sums += (terms := self.terms(a, b))
        return terms

    def terms(self, a: Floats, b: Floats) -> Floats:
        """What pairs of scores add to each sum, along a new first axis."""
        missing = np.isnan(a + b)
        if self._origin is None and not missing.all():
            self._origin = float(a[~missing].flat[0])
        terms = np.empty((6, *a.shape))
        terms[0] = 1
        np.subtract(a, self._origin or 0, out=terms[1])
        np.subtract(b, self._origin or 0, out=terms[2])
        if missing.any():
            terms[:3, missing] = 0
        np.square(terms[1:3], out=terms[3:5])
        np.multiply(terms[1], terms[2], out=terms[5])
        return terms

    def spread(self, sums: Floats | None = None) -> Spread:
        n, a, b, aa, bb, ab = self.sums if sums is None else sums
        origin = self._origin or 0

        def variance(total: Floats, squares: Floats) -> Floats:
            about_mean = squares - ratio(total**2, n)
            is_none = about_mean <= _ROUNDING * squares + n * (_ROUNDING * origin) ** 2
            return ratio(np.where(is_none, 0, about_mean), n - 1)

        var_a, var_b = variance(a, aa), variance(b, bb)
        cov = np.where(var_a * var_b == 0, 0, ratio(ab - ratio(a * b, n), n - 1))
        return Spread(n, ratio(a, n) + origin, ratio(b, n) + origin, var_a, var_b, cov)


class Summary(NamedTuple):
    """Of one statistic over the draws that gave it."""

    estimate: float
    lower: float
    upper: float
    sd: float
    monte_carlo_error: float
    n_subjects: int
    note: str


def summarise(draws: Floats, n_children: Floats, least_children: int) -> Summary:
    found = np.isfinite(draws)
    if not found.any():
        n = round(float(n_children.max()))
        why = f"needs {least_children} children" if n < least_children else "scores do not vary"
        return Summary(np.nan, np.nan, np.nan, np.nan, np.nan, n, why)
    values = draws[found]
    sd = float(values.std(ddof=1)) if len(values) > 1 else np.nan
    lower, upper = np.percentile(values, [2.5, 97.5]).tolist()
    note = "" if found.all() else f"no estimate in {1 - found.mean():.1%} of draws"
    n = round(float(n_children[found].mean()))
    return Summary(float(values.mean()), lower, upper, sd, sd / len(values) ** 0.5, n, note)
