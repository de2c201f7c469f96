"""How often the 95% intervals hold the truth, over simulated studies of 60 children, twice seen."""

import sys

import numpy as np
import pandas as pd

from toddlerp.erp.settings.analysis import Term
from toddlerp.offline.reliability import reliability_tables, retest_tables
from toddlerp.offline.reliability.design import Drawing
from toddlerp.offline.reliability.retest import cohorts_of
from toddlerp.offline.reliability.study.loading import samples_of
from toddlerp.offline.reliability.study.series import Cell, Series, Study, TrialSet

CHILDREN, TRIALS, SUBSET = 60, 60, 20
MEAN, CHILD_SD, VISIT_SD, TRIAL_SD, EFFECT = 3.0, 2.5, 1.2, 12.0, 1.0


def simulated_study(random: np.random.Generator) -> Study:
    levels = random.normal(MEAN, CHILD_SD, (CHILDREN, 1)) + random.normal(
        0, VISIT_SD, (CHILDREN, 2)
    )
    series = []
    for condition, shift in (("a", 0), ("b", -EFFECT)):
        cells = [
            Cell(
                str(child),
                str(visit + 1),
                (TrialSet(Term(condition), random.normal(level + shift, TRIAL_SD, TRIALS)),),
            )
            for (child, visit), level in np.ndenumerate(levels)
        ]
        series.append(Series.of_values("m", condition, "mean", "uV", cells))
    return Study(series, [cell.visit for cell in cells])


def coverage(n_studies: int, iterations: int = 200) -> pd.DataFrame:
    stable, within_visit = CHILD_SD**2, CHILD_SD**2 + VISIT_SD**2
    found = []
    for seed in range(n_studies):
        study = simulated_study(np.random.default_rng(seed))
        drawing = Drawing((SUBSET,), iterations, iterations, seed)
        tables = reliability_tables.measure_tables(
            study.series, samples_of(study, None)[:1], drawing, False
        )
        drawing = Drawing((SUBSET,), iterations, iterations, seed, as_retest=True)
        cohorts = list(cohorts_of(study, ("1", "2"), None))
        tables |= retest_tables.measure_tables(
            study.series[:1], cohorts, ("1", "2"), drawing, False, True
        )
        for index, n in enumerate((SUBSET, TRIALS)):
            total = within_visit + TRIAL_SD**2 / n
            checks = [
                (
                    "split-half, over children",
                    tables["reliability"][index],
                    "_children",
                    within_visit / total,
                ),
                ("dependability", tables["dependability"][index], "", within_visit / total),
                ("test-retest ICC", tables["retest"][index], "", stable / total),
            ]
            if n == SUBSET:
                checks.append(
                    ("ICC, over children", tables["retest"][0], "_children", stable / total)
                )
            else:
                checks.append(
                    ("d against zero", tables["effect_size"][index], "", MEAN / total**0.5)
                )
                checks.append(
                    ("d between conditions", tables["effect_size"][-1], "", EFFECT / total**0.5)
                )
            for name, row, suffix, truth in checks:
                covered = row[f"lower{suffix}"] <= truth <= row[f"upper{suffix}"]
                found.append((name, n, truth, row.get("icc", row.get("estimate")) - truth, covered))
    table = pd.DataFrame(found, columns=["statistic", "n_trials", "truth", "bias", "covered"])
    grouped = table.groupby(["statistic", "n_trials"])
    return grouped.mean().assign(bias_error=grouped.bias.sem())


def main(n_studies: int = 400) -> None:
    print(f"{n_studies} simulated studies of {CHILDREN} children, with {TRIALS} trials a visit")
    print(coverage(n_studies).round(3).to_string())


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
