"""Drawing a child's trials with replacement."""

import math
import zlib

import numpy as np

from toddlerp.erp.arrays import Floats, Indices
from toddlerp.erp.settings.analysis import Bootstrap


def bootstrap_draws(n_trials: int, bootstrap: Bootstrap, condition: str) -> Indices:
    """(draws, trials): the trials of each average.

    The draws depend on the seed, the condition and the trial count alone, so the live and the
    offline figures are equal, and no two conditions share their draws.
    """
    random = np.random.default_rng([bootstrap.seed, zlib.crc32(condition.encode("utf-8"))])
    return random.integers(n_trials, size=(bootstrap.draws, n_trials))


def bootstrap_weights(
    n_trials: int, bootstrap: Bootstrap, condition: str, noise_gain: float = 1
) -> Floats:
    """(draws, trials): each trial's weight in each average, whose noise may be made louder."""
    drawn = bootstrap_draws(n_trials, bootstrap, condition)
    drawn += np.arange(bootstrap.draws)[:, None] * n_trials
    times_drawn = np.bincount(drawn.ravel(), minlength=drawn.size).reshape(drawn.shape)
    return (times_drawn if noise_gain == 1 else 1 + noise_gain * (times_drawn - 1)) / n_trials


def unbiasing_gain(n_trials: int, n_terms: int) -> float:
    """Draws vary (n - 1) / n as much as they should, and a difference often has a rare term.

    A single condition keeps the published bootstrap.
    """
    return math.sqrt(n_trials / (n_trials - 1)) if min(n_trials, n_terms) > 1 else 1.0
