"""How often each test of `reliability` and `retest` finds an effect that is not there."""

import sys

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

from benchmarks.accuracy.live_bound import GRID, SCORING
from benchmarks.awkward_studies import KINDS, SHAPES, children
from toddlerp.erp.settings.analysis import Term
from toddlerp.offline.reliability.design import Drawing
from toddlerp.offline.reliability.retest_tables import iccs_by_count
from toddlerp.offline.reliability.sme_tables import group_tests
from toddlerp.offline.reliability.statistics.data_quality import sme_icc
from toddlerp.offline.reliability.statistics.significance import Group, paired_t, pearson, spearman
from toddlerp.offline.reliability.statistics.subsets import (
    WHOLE,
    equal_count_scores,
    equal_count_sds,
    subset_scores,
)
from toddlerp.offline.reliability.study.series import Cell, Series, TrialSet

SIZES = (12, 30, 60)


def p_values(random, kind, n_children):
    study, other = (children(random, kind, n_children, child_sd=sd) for sd in (0, 3))
    smes, other_smes = np.sqrt(study.errors), np.sqrt(other.errors)
    yield "paired t of scores", paired_t(other.scores.T)["p"]
    yield "paired t of SME", paired_t(smes.T)["p"]
    (row,) = iccs_by_count(*study.scores[:, :, None, None], study.errors.ravel(), [])
    yield "ICC above zero", row["p_children"]
    yield "ICC above zero, by F", row["p"]
    yield "Spearman of SME", spearman(smes[0], other_smes[0])[1]
    yield "Pearson of SME", pearson(smes[0], other_smes[0])[1]
    unrelated = {
        ("a", "", ""): dict(enumerate(smes[0])),
        ("b", "", ""): dict(enumerate(other_smes[0])),
    }
    yield "ICC of SME above zero", next(sme_icc(unrelated))["p"]
    # Three groups of unlike sizes, of which the smallest is spread twice as widely.
    logs, ends = np.log(smes.T), [n_children // 4, n_children // 4 + n_children // 3]
    logs[: ends[0]] += np.log(other_smes.T[: ends[0]] / other_smes.T[-ends[0] :])
    groups = zip("abc", np.split(np.arange(n_children), ends), strict=True)
    for row in list(group_tests({name: Group(own, logs[own]) for name, own in groups}))[:4]:
        yield f"SME by {row['effect']}", row["p"]


def unequal_counts(random, n_children, counts=(24, 70)):
    """The p of the peaks as they are, at equal counts, and of the single trials' SD."""
    series, drawing = Series("", "", {"peak_amplitude": ""}, "", list), Drawing((), 1, 1, 0)
    bump_uv = 5 * np.exp(-0.5 * ((GRID.times_ms - 200) / 35) ** 2)
    plain, even, sds = [], [], []
    for child in range(n_children):
        pair, size_uv = [], 40 * random.lognormal(0, 0.4)
        for n in counts:
            white = SHAPES["t(5)"](random, (n, len(bump_uv)))
            waves_uv = bump_uv + size_uv * gaussian_filter1d(white, 2, mode="wrap")
            cell = Cell(str(child), "", (TrialSet(Term("c"), waves_uv[:, 30], waves_uv),), SCORING)
            pair.append((cell, series, subset_scores(cell, series, drawing)))
        plain.append([own["peak_amplitude"][WHOLE, 0, -1] for _, _, own in pair])
        even.append([s["peak_amplitude"][WHOLE, 0, -1] for s in equal_count_scores(pair, drawing)])
        sds.append(equal_count_sds([cell.terms[0].values for cell, _, _ in pair], random))
    return [paired_t(np.array(pairs))["p"] for pairs in (plain, even, sds)]


def main(n_studies=1000):
    rates = {}
    for kind in KINDS:
        for n in SIZES:
            random = np.random.default_rng([n, list(KINDS).index(kind), 1])
            found = pd.DataFrame([dict(p_values(random, kind, n)) for _ in range(n_studies)])
            rates[kind, n] = (found < 0.05).mean()
    table = (100 * pd.DataFrame(rates)).round(1)
    print(f"Significant, in % of {n_studies} studies\n{table.to_string()}")
    random = np.random.default_rng(0)
    found = np.mean([np.less(unequal_counts(random, 20), 0.05) for _ in range(n_studies)], axis=0)
    print(f"20 children, 24 against 70 trials: peaks as they are {found[0]:.1%}", end="; ")
    print("at equal counts {:.1%}; single-trial SD {:.1%}".format(*found[1:]))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
