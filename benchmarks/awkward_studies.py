"""Simulated children of the kinds that break normal theory. Each has 2 visits or conditions."""

from typing import NamedTuple

import numpy as np

MEAN, CHILD_SD, VISIT_SD, TRIAL_SD, EFFECT = 3.0, 3.0, 1.0, 12.0, 1.0
USUAL_TRIALS, MOST_TRIALS = 50, 120
SHAPES = {  # each with a mean of 0 and an SD of 1
    "normal": lambda random, size: random.normal(size=size),
    "gamma(2)": lambda random, size: (random.standard_gamma(2, size) - 2) / 2**0.5,
    "t(5)": lambda random, size: random.standard_t(5, size) / (5 / 3) ** 0.5,
    "log-normal": lambda random, size: (random.lognormal(0, 0.7, size) - 1.27762) / 1.01594,
}
KINDS = {  # the shape of children and trials, and whether counts fall as noise rises
    "normal": ("normal", False),
    "skewed": ("gamma(2)", False),
    "heavy tails": ("t(5)", False),
    "unequal": ("normal", True),
    "skewed and unequal": ("gamma(2)", True),
    "very skewed": ("log-normal", False),
}


class Children(NamedTuple):
    trials: np.ndarray  # (2, children, most trials), NaN after each child's last
    counts: np.ndarray
    levels: np.ndarray  # (2, children): the true scores
    trial_sds: np.ndarray

    @property
    def scores(self):
        return np.nansum(self.trials, axis=2) / self.counts

    @property
    def errors(self):
        """The squared SME."""
        squares = np.nansum((self.trials - self.scores[..., None]) ** 2, axis=2)
        return squares / (self.counts * (self.counts - 1))


def children(random, kind, n_children, child_sd=CHILD_SD, visit_sd=VISIT_SD, least=10, scale=1):
    """Unequal children keep 3 to 120 trials, times ``scale``. Any under ``least`` is replaced."""
    shape, unequal = SHAPES[KINDS[kind][0]], KINDS[kind][1]
    sds = TRIAL_SD * random.lognormal(0, 0.4 * unequal, 2 * n_children + 20)
    counts = np.clip(USUAL_TRIALS * (TRIAL_SD / sds) ** 2, 3, MOST_TRIALS).round()
    sds, counts = (each[counts >= least][:n_children] for each in (sds, counts))
    counts = (counts * scale).round()
    levels = MEAN + child_sd * shape(random, n_children) + visit_sd * shape(random, (2, n_children))
    places = np.arange(counts.max())
    trials = levels[..., None] + sds[:, None] * shape(random, (2, n_children, len(places)))
    return Children(np.where(places < counts[:, None], trials, np.nan), counts, levels, sds)
