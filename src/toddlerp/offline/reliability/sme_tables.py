"""What SME goes with: age group and condition (Xu et al.), trials and noise (Zhang and Luck)."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations

import numpy as np
from scipy.special import stdtrit

from toddlerp.offline.reliability.statistics.data_quality import Row, single_trials, why_not
from toddlerp.offline.reliability.statistics.significance import (
    Group,
    cell_means_test,
    paired_t,
    pearson,
)
from toddlerp.offline.reliability.statistics.subsets import equal_count_sds, generator
from toddlerp.offline.reliability.study.series import Cell, Series
from toddlerp.recordings.participants import VisitKey

_WHOSE = "measure condition score session group"
COLUMNS = {
    "sme_by_group": "measure condition score group n_subjects mean geometric_mean lower upper unit",
    "sme_group_tests": "measure score effect groups n_subjects f df1 df2 p p_corrected note",
    "sme_contrasts": f"{_WHOSE} quantity n_subjects mean_a mean_b unit t df p p_corrected d_z note",
    "sme_predictors": f"{_WHOSE} predictor n_subjects r p p_corrected note",
}
_LEAST_IN_A_GROUP = 3

Smes = Mapping[VisitKey, Row]  # the included visits' rows of sme.csv, for one condition and score


def contrast_tests(
    pair: Sequence[Series],
    cells: Sequence[Sequence[Cell]],
    smes: Sequence[Smes],
    score: str,
    seed: int,
) -> Iterator[Row]:
    """Zhang and Luck's Table 3. ``cells`` has each child's two conditions."""
    whose = {"unit": pair[0].units[score]}
    pairs = [[own[both[0].visit]["sme"] for own in smes] for both in cells]
    yield whose | {"quantity": "sme"} | paired_t(np.array(pairs, float).reshape(-1, 2))
    sds = [
        equal_count_sds(
            [single_trials(cell, series, score) for cell, series in zip(both, pair, strict=True)],
            generator(seed, *both[0].visit, "sd"),
        )
        for both in cells
    ]
    if np.isfinite(sds).any():
        yield whose | {"quantity": "trial_sd"} | paired_t(np.array(sds))


def predictor_tests(children: Sequence[Row]) -> Iterator[Row]:
    """Zhang and Luck's Figures 8 and 9, for the scores that single trials have too."""
    rows = [r for r in children if r["included"] and None not in (r["sme"], r["trial_sd"])]
    smes, counts, sds = (np.array([r[c] for r in rows]) for c in ("sme", "n_trials", "trial_sd"))
    for name, values in {"root_n_trials": np.sqrt(counts), "trial_sd": sds}.items() if rows else ():
        note = why_not(np.column_stack([values, smes]), "it or SME")
        r, p = (np.nan, np.nan) if note else pearson(values, smes)
        yield {"predictor": name, "n_subjects": len(rows), "r": r, "p": p, "note": note}


def distinct_conditions(conditions: Sequence[Series]) -> list[Series]:
    """Those that share no trial, the finest first choice: upright and inverted, and not faces."""
    chosen: list[Series] = []
    for series in sorted(conditions, key=lambda series: len(series.codes)):
        if not series.parents and all(series.codes.isdisjoint(other.codes) for other in chosen):
            chosen.append(series)
    return [series for series in conditions if series in chosen]


def log_smes(smes: Sequence[Smes], visits: frozenset[VisitKey]) -> Group:
    """The children who have an SME in every condition. A child's visits are averaged."""
    by_child: dict[str, list[list[float]]] = {}
    for visit in sorted(visits):
        if all(visit in own and own[visit]["sme"] for own in smes):
            by_child.setdefault(visit[0], []).append([own[visit]["sme"] for own in smes])
    values = np.array([np.log(own).mean(axis=0) for own in by_child.values()])
    return Group(list(by_child), values.reshape(-1, len(smes)))


def group_means(group: Group) -> Iterator[Row]:
    """Xu et al.'s Figure 6: a row a condition. SME is skewed, so the interval is of its log."""
    n = len(group.children)
    for logs in group.values.T if n else ():
        reach = stdtrit(n - 1, 0.975) * logs.std(ddof=1) / np.sqrt(n) if n > 1 else np.nan
        middle, lower, upper = np.exp(logs.mean() + np.array([0, -reach, reach])).tolist()
        means = {"mean": float(np.exp(logs).mean()), "geometric_mean": middle}
        yield {"n_subjects": n, **means, "lower": lower, "upper": upper}


def group_tests(groups: Mapping[str, Group]) -> Iterator[Row]:
    """Group, condition and their interaction, on log SME; then each pair of groups."""
    used = {name: own for name, own in groups.items() if len(own.children) >= _LEAST_IN_A_GROUP}
    if not used:
        return
    small = [name for name in groups if name not in used]
    note = f"under {_LEAST_IN_A_GROUP} children, so left out: {', '.join(small)}" if small else ""
    n_conditions = next(iter(used.values())).values.shape[1]
    effects = [("group", True, False), ("condition", False, True), ("interaction", True, True)]
    tests = [(*effect, list(used)) for effect in effects]
    tests += [("pair", True, False, list(two)) for two in combinations(used, 2) if len(used) > 2]
    for effect, by_group, by_condition, names in tests:
        between, within = (
            np.diff(np.eye(n), axis=0) if differ else np.ones((1, n))
            for n, differ in ((len(names), by_group), (n_conditions, by_condition))
        )
        if len(between) and len(within):
            found = cell_means_test([used[name] for name in names], between, within)
            n_children = len({child for name in names for child in used[name].children})
            row = {"effect": effect, "groups": "; ".join(names), "n_subjects": n_children}
            why = "too few children, or SME does not vary" if np.isnan(found.p) else note
            yield row | found._asdict() | {"note": why}
