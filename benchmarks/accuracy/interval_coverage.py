"""How often the 95% intervals hold the truth, in awkward simulated studies of 12 to 60 children."""

import sys

import numpy as np
import pandas as pd

from benchmarks.awkward_studies import CHILD_SD, EFFECT, KINDS, MEAN, VISIT_SD, children
from toddlerp.offline.reliability.retest_tables import iccs_by_count
from toddlerp.offline.reliability.sme_tables import group_means
from toddlerp.offline.reliability.statistics.cautions import interval_caution
from toddlerp.offline.reliability.statistics.data_quality import sme_icc
from toddlerp.offline.reliability.statistics.dependability import Components
from toddlerp.offline.reliability.statistics.effect_size import effect_sizes
from toddlerp.offline.reliability.statistics.over_children import ChildMoments
from toddlerp.offline.reliability.statistics.significance import Group
from toddlerp.offline.reliability.statistics.split_half import SplitHalf

SIZES, SUBSET, DRAWS = (12, 30, 60), 10, 12


def drawn(random, study):
    """(whole and halves, visits, children, draws, the subset and all)."""
    trials, counts = study.trials[:, :, None], study.counts.astype(int)[None, :, None, None]
    keys = random.random((1, len(study.counts), DRAWS, trials.shape[-1])) + np.isnan(trials[:1])
    sums = np.take_along_axis(trials, keys.argsort(), -1).cumsum(axis=-1)
    n = np.concatenate([0 * counts + SUBSET, counts], axis=-1)
    whole, half = (np.take_along_axis(sums, upto - 1, -1) for upto in (n, n // 2))
    return np.array([whole / n, half / (n // 2), (whole - half) / (n - n // 2)])


def of_sme(study):
    smes = np.sqrt(study.errors)
    (alike,) = sme_icc({(str(i), "", ""): dict(enumerate(own)) for i, own in enumerate(smes)})
    return alike, next(group_means(Group(range(smes.shape[1]), np.log(smes.T))))


def truths(kind):
    many = children(np.random.default_rng(0), kind, 40_000)
    stable, between = CHILD_SD**2, CHILD_SD**2 + VISIT_SD**2
    trial, error = np.mean(many.trial_sds**2), np.mean(many.trial_sds**2 / many.counts)
    overall, of_subset = between / (between + error), between / (between + trial / SUBSET)
    return {
        "split-half, 10 trials": of_subset,
        "split-half, all": overall,
        "dependability, 10 trials": of_subset,
        "dependability, all": overall,
        "trials for .80": 4 * trial / between,
        "variance behind power": between + error / 2,
        "ICC, 10 trials": stable / (between + trial / SUBSET),
        "ICC, all": stable / (between + error),
        "ICC, all, the F interval": stable / (between + error),
        "d against zero": MEAN / (between + error) ** 0.5,
        "d between conditions": EFFECT / (between + error) ** 0.5,
        "d_z": EFFECT / (2 * (VISIT_SD**2 + error)) ** 0.5,
        "ICC of SME": np.corrcoef(np.sqrt(many.errors))[0, 1],
        "geometric mean SME": np.exp(np.log(many.errors).mean() / 2),
    }


def intervals(random, kind, n_children):
    """Each interval in the order of `truths`, and whether a caution stands beside it."""
    study = children(random, kind, n_children)
    whole, first, second = drawn(random, study)
    parts = Components(study.scores[0], study.errors[0], study.counts, np.ones(n_children, bool))
    noted = bool(interval_caution(parts.scores))
    for row in SplitHalf.of(first[0], second[0]).by_count():
        yield row["lower_children"], row["upper_children"], noted
    yield *parts.dependability(SUBSET)[1:], noted
    yield *parts.dependability()[1:], noted
    _, least, most = parts.trials_for(0.8)
    yield least - 1, np.nan_to_num(most, nan=np.inf), noted  # they are rounded up
    yield *parts.variance_at(2 * study.counts.mean())[1:], noted
    for row in iccs_by_count(*whole, study.errors.ravel(), [SUBSET]):
        yield row["lower_children"], row["upper_children"], bool(row["note"])
    yield row["lower"], row["upper"], bool(row["note"])
    a, b = study.scores[:, :, None, None]
    (alone,) = effect_sizes(ChildMoments.of(a, a), paired=False)
    (pair,) = effect_sizes(ChildMoments.of(a + EFFECT, b), paired=True)
    yield alone["lower"], alone["upper"], bool(alone["note"])
    yield pair["lower"], pair["upper"], bool(pair["note"])
    yield pair["d_z_lower"], pair["d_z_upper"], bool(pair["note"])
    for row in of_sme(study):
        yield row["lower"], row["upper"], bool(row.get("note"))


def coverage(n_studies, kinds=KINDS, sizes=SIZES):
    """By interval: the share of studies covered, and the share with a caution."""
    covered, noted = {}, {}
    for kind in kinds:
        truth = pd.Series(truths(kind))
        for n in sizes:
            random = np.random.default_rng([n, list(KINDS).index(kind)])
            found = np.array([list(intervals(random, kind, n)) for _ in range(n_studies)], float)
            holds = (found[..., 0] <= truth.values) & (truth.values <= found[..., 1])
            covered[kind, n], noted[kind, n] = holds.mean(axis=0), found[..., 2].mean(axis=0)
    return pd.DataFrame(covered, truth.index), pd.DataFrame(noted, truth.index)


def main(n_studies=1000):
    covered, noted = coverage(n_studies)
    print(f"Covered, in % of {n_studies} studies\n{(100 * covered).round(1).to_string()}")
    print(f"With a caution beside the number\n{(100 * noted).round().astype(int).to_string()}")
    usual, extreme = covered.drop(columns="very skewed", level=0), covered["very skewed"]
    summary = {"least": usual.min(axis=1), "most": usual.max(axis=1)}
    summary |= {"very skewed, least": extreme.min(axis=1), "most ": extreme.max(axis=1)}
    summary = (100 * pd.DataFrame(summary)).round(1)
    summary["under 93"], summary["over 97"] = (usual < 0.93).sum(axis=1), (usual > 0.97).sum(axis=1)
    print(
        f"Of the {usual.shape[1]} kinds and sizes that are not very skewed\n{summary.to_string()}"
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
