"""Confidence intervals over samples of children, for scores that need not be normal.

Each child is left out in turn (the jackknife). The fewer children carry the spread, the fewer
degrees of freedom it gets (Satterthwaite). A small sample has often not met its population's
extremes, so the interval is never much narrower than normal theory would make it.
"""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np
from scipy.special import stdtr, stdtrit

from toddlerp.erp.arrays import Floats
from toddlerp.offline.reliability.design import LEAST_FOR_AN_INTERVAL
from toddlerp.offline.reliability.statistics.moments import Moments, Spread, ratio

# Set by `benchmarks interval_coverage`.
_FREEDOM_A_CHILD, _LEAST_FREEDOM, _NORMAL_SHARE = 1.5, 3, 0.88
_Z = 1.959963984540054


class Interval(NamedTuple):
    """Of a statistic on a scale where it is about normal."""

    centre: float = np.nan
    reach: float = np.nan  # to each end of the 95% interval
    df: float = np.nan

    @property
    def bounds(self) -> Floats:
        return np.array([self.centre - self.reach, self.centre + self.reach])

    @property
    def p_above_zero(self) -> float:
        """One-sided."""
        return float(stdtr(self.df, -ratio(self.centre, self.reach) * stdtrit(self.df, 0.975)))


def jackknife(
    whole: float, without_each: Floats, normal_se: float, debias: bool = False
) -> Interval:
    """``debias`` is for the log of a variance, which is too low in a small sample."""
    n = len(without_each)
    if n < LEAST_FOR_AN_INTERVAL or not np.isfinite([whole, *without_each]).all():
        return Interval()
    squares = (without_each - without_each.mean()) ** 2
    kurtosis = n * (squares @ squares) / squares.sum() ** 2 if squares.sum() > 1e-100 else 3
    df = min(max(_FREEDOM_A_CHILD * n / max(kurtosis - 1, 1), _LEAST_FREEDOM), n - 1)
    reach = stdtrit(df, 0.975) * np.sqrt((n - 1) * squares.mean())
    bias = (n - 1) * (without_each.mean() - whole) if debias else 0
    return Interval(float(whole - bias), float(max(reach, _NORMAL_SHARE * _Z * normal_se)), df)


def from_sums(
    terms: Floats, statistic: Callable[[Floats], Floats], normal_se: float, debias: bool = False
) -> Interval:
    """For a statistic of sums over children. ``terms`` is (sums, children)."""
    total = terms.sum(axis=1, keepdims=True)
    with np.errstate(divide="ignore", invalid="ignore"):
        found = statistic(np.hstack([total, total - terms]))
    return jackknife(found[0], found[1:], normal_se, debias)


class ChildMoments(Moments):
    """For scores as (iterations, counts). It also keeps each child's mean over the iterations.

    An interval from one draw would have noise that the estimate, a mean over draws, lacks.
    """

    def __init__(self, shape: tuple[int, int]) -> None:
        super().__init__(shape)
        self._mean = np.full(shape[0], 1 / shape[0])
        self._children: list[Floats] = []

    @classmethod
    def of(cls, a: Floats, b: Floats) -> Self:
        """All children at once, as (children, iterations, counts)."""
        moments = cls(a.shape[1:])
        terms = moments.terms(a, b)
        moments.sums += terms.sum(axis=1)
        moments._children += list((moments._mean @ terms).swapaxes(0, 1))
        return moments

    def add(self, a: Floats, b: Floats) -> Floats:
        terms = super().add(a, b)
        self._children.append(self._mean @ terms)
        return terms

    def by_child(self, column: int) -> Floats:
        """(sums, children), of those who have this count."""
        terms = np.array([each[:, column] for each in self._children]).reshape(-1, 6)
        return terms[terms[:, 0] > 0].T

    def correlation_interval(
        self, correlation: Callable[[Spread], Floats], column: int, random_halves: bool = False
    ) -> Interval:
        """On Fisher's z, which is half the log of the variance of a + b over that of a - b."""
        terms = self.by_child(column)
        if (n := terms.shape[1]) < LEAST_FOR_AN_INTERVAL:
            return Interval()
        here, overall = (self.spread(own.sum(axis=1)) for own in (terms, self.by_child(-1)))
        # What drawing fewer trials adds to a variance is averaged out, as is that of random halves.
        shares = [
            ratio(*(s.var_a + s.var_b + 2 * sign * s.cov for s in (overall, here)))
            for sign in ((1,) if random_halves else (1, -1))
        ]
        normal_se = float(np.sqrt((np.fmin(shares, 1) ** 2).sum() / (2 * n - 3)))
        return from_sums(
            terms,
            lambda sums: np.arctanh(correlation(self.spread(sums)) * (1 - 1e-12)),
            normal_se,
            debias=True,
        )
