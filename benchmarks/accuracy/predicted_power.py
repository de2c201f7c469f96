"""The power that a pilot predicts, against how often such studies really find the effect."""

import sys
from itertools import product

import numpy as np
import pandas as pd
from scipy import stats

from benchmarks.awkward_studies import KINDS, children
from toddlerp.offline.reliability.statistics.dependability import Components
from toddlerp.offline.reliability.statistics.power import Design

ATTRITION, POPULATION = 0.25, 20_000
RECRUITED, TRIAL_SCALES, EFFECTS = (16, 40, 80), (0.5, 2), {True: 1.5, False: 2.5}


def of_design(study, paired):
    """The scores and their squared SME: of the difference of two conditions, or of one."""
    scores, errors = study.scores, study.errors
    return (scores[0] - scores[1], errors.sum(axis=0)) if paired else (scores[0], errors[0])


def predicted(pilot, paired, n_recruited, scale):
    parts = Components(*of_design(pilot, paired), pilot.counts, np.ones(len(pilot.counts), bool))
    n_trials = scale * pilot.counts.mean()
    design = Design(EFFECTS[paired], paired, ATTRITION, unevenness=parts.unevenness_at(n_trials))
    return design.power(n_recruited, parts.variance_at(n_trials)[0])


def simulated(random, scores, paired, n_recruited, n_studies):
    """SciPy's t tests, on the children who happen to remain."""
    drawn = random.choice(scores, (2, n_studies, n_recruited))
    drawn[random.random(drawn.shape) < ATTRITION] = np.nan
    n, sds = np.isfinite(drawn).sum(axis=2), np.nanstd(drawn, axis=2, ddof=1)
    a, b = np.nanmean(drawn, axis=2)
    a += EFFECTS[paired]
    if paired:
        p = 2 * stats.t.sf(np.abs(a / sds[0] * n[0] ** 0.5), n[0] - 1)
    else:
        p = stats.ttest_ind_from_stats(a, sds[0], n[0], b, sds[1], n[1], equal_var=False).pvalue
    return np.mean(p < 0.05)


def main(n_studies=4000):
    rows = []
    for number, kind in enumerate(KINDS):
        random = np.random.default_rng(number)
        large, small = (
            children(random, kind, 5000),
            [children(random, kind, 30) for _ in range(100)],
        )
        for scale in TRIAL_SCALES:
            population = children(random, kind, POPULATION, scale=scale)
            for paired, n in product(EFFECTS, RECRUITED):
                truth = simulated(random, of_design(population, paired)[0], paired, n, n_studies)
                usual = np.mean([predicted(pilot, paired, n, scale) for pilot in small])
                errors = predicted(large, paired, n, scale) - truth, usual - truth
                rows.append((kind, *(100 * np.array([truth, *errors]))))
    columns = ["kind", "simulated", "error, pilot of 5000", "mean error, pilots of 30"]
    table = pd.DataFrame(rows, columns=columns).groupby("kind", sort=False)
    print(f"Points of power, over 12 designs of {n_studies} studies each")
    print(table.agg(["min", "max"]).round(1).to_string())


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
