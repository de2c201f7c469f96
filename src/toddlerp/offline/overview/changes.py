"""Tests for a change along a site's visits. Each allows for having searched every date."""

from typing import NamedTuple

import numpy as np
from scipy import stats

from toddlerp.erp.arrays import Flags, Floats

_LEAST_VISITS = 3
_SHUFFLES = 5000


class Change(NamedTuple):
    at: int  # the first visit after it
    size: float
    p: float


def jump(values: Floats, covariate: Floats | None = None) -> Change | None:
    """The likeliest step in roughly normal values, beyond what a covariate explains."""
    n, splits = len(values), np.arange(_LEAST_VISITS, len(values) - _LEAST_VISITS + 1)
    if not len(splits):
        return None
    known = np.column_stack([np.ones(n), *([] if covariate is None else [covariate])])
    after = np.arange(n)[:, None] >= splits
    # One child's odd response must not make a step, nor hide one.
    steadied = np.clip(values, *np.sort(values)[[1, -2]])
    rest, steps = (x - known @ np.linalg.lstsq(known, x)[0] for x in (steadied, after * 1.0))
    spreads = np.maximum((steps**2).sum(axis=0), 1e-9)
    sizes, n_free = rest @ steps / spreads, n - known.shape[1] - 1
    variances = np.maximum((rest @ rest - sizes**2 * spreads) / n_free, 1e-9)
    best = int(np.argmax(t := np.abs(sizes) * np.sqrt(spreads / variances)))
    p = 2 * stats.t.sf(t[best], n_free) * len(splits)
    return Change(int(splits[best]), float(sizes[best]), float(p))


def fall(values: Floats) -> Change | None:
    """The date after which the values rank lowest, whether they slid or dropped."""
    n, splits = len(values), np.arange(_LEAST_VISITS, len(values) - _LEAST_VISITS + 1)
    if not len(splits):
        return None
    ranks = stats.rankdata(values) - (n + 1) / 2
    shuffled = np.random.default_rng(0).permuted(np.tile(ranks, (_SHUFFLES, 1)), axis=1)
    leads = np.vstack([ranks, shuffled]).cumsum(axis=1)[:, splits - 1]
    leads /= np.sqrt(splits * (n - splits))
    at = int(splits[leads[0].argmax()])
    size = np.median(values[at:]) - np.median(values[:at])
    return Change(at, float(size), float(np.mean(leads.max(axis=1) >= leads[0].max() - 1e-9)))


def streak(failed: Flags, usual_rate: float) -> tuple[range, float] | None:
    """The stretch of visits whose failures are least like chance, and the chance."""
    at = np.flatnonzero(failed)
    first, last = np.triu_indices(len(at), _LEAST_VISITS - 1)
    if not len(first):
        return None
    log_p = stats.binom.logsf(last - first, at[last] - at[first] + 1, usual_rate)
    best = np.lexsort((first - last, log_p))[0]
    return range(at[first[best]], at[last[best]] + 1), float(np.exp(log_p[best]) * len(failed))
