"""The null distribution of each sign: the largest statistic in each of many shuffles."""

from dataclasses import dataclass

import numpy as np

from toddlerp.erp.arrays import Flags, Floats
from toddlerp.offline.cluster.statistics.joining import (
    largest_enhanced,
    largest_masses,
    with_support,
)
from toddlerp.offline.cluster.statistics.shuffles import Shuffles
from toddlerp.offline.parallel import run_all

_PLACES_AT_ONCE = 400_000
_SHUFFLES_A_JOB = 1024


@dataclass(frozen=True)
class Forming:
    """How places become clusters."""

    neighbours: Flags
    n_points: int
    threshold_t: float
    min_neighbours: int
    tfce: bool

    def over(self, t: Floats, sign: int) -> Flags:
        passed = t > self.threshold_t if sign > 0 else t < -self.threshold_t
        return with_support(passed, self.neighbours, self.min_neighbours)

    def largest(self, t: Floats, sign: int) -> Floats:
        if self.tfce:
            return largest_enhanced(sign * t, self.neighbours)
        return largest_masses(t, self.over(t, sign), self.neighbours)


def shuffled_maxima(
    kind: Shuffles, shuffles: Floats, forming: Forming, signs: tuple[int, ...], workers: int
) -> Floats:
    """(signs, shuffles)."""
    starts = range(0, len(shuffles), _SHUFFLES_A_JOB)
    jobs = [(kind, shuffles[start : start + _SHUFFLES_A_JOB], forming, signs) for start in starts]
    return np.concatenate(run_all(_maxima, jobs, workers), axis=1)


def _maxima(kind: Shuffles, shuffles: Floats, forming: Forming, signs: tuple[int, ...]) -> Floats:
    shape = len(forming.neighbours), forming.n_points + 1
    at_once = _PLACES_AT_ONCE // (shape[0] * shape[1]) + 1
    blocks = (kind.t(shuffles[i : i + at_once]) for i in range(0, len(shuffles), at_once))
    found = [[forming.largest(t.reshape(-1, *shape), sign) for sign in signs] for t in blocks]
    return np.concatenate(found, axis=1)
