"""One measure's rows in the tables of `retest` (Haartsen et al. 2021)."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy import stats

from toddlerp.erp.arrays import Floats
from toddlerp.offline.reliability.design import LEAST_TRIALS_FOR_T, Cohort, Drawing
from toddlerp.offline.reliability.resampling import usual_counts
from toddlerp.offline.reliability.statistics.data_quality import Row
from toddlerp.offline.reliability.statistics.icc import icc_of_pairs, icc_test, rating
from toddlerp.offline.reliability.statistics.moments import ratio, summarise
from toddlerp.offline.reliability.statistics.over_children import ChildMoments
from toddlerp.offline.reliability.statistics.subsets import (
    FIRST,
    SECOND,
    WHOLE,
    generator,
    subset_scores,
)
from toddlerp.offline.reliability.study.series import Cell, Series, contrast_name, contrasts

_ICC = (
    "n_trials n_subjects icc lower upper p rating lower_children upper_children draws_sd "
    "draws_lower draws_upper monte_carlo_error note"
)
COLUMNS = {
    "retest": f"measure score condition sample group {_ICC}",
    "within_visit": f"measure score condition session sample group {_ICC}",
    "inclusion": "measure condition group n_trials n_subjects share_of_recruited share_of_recorded",
    "condition_effects": (
        "measure score condition group n_subjects mean_a sd_a mean_b sd_b unit t df p d_z note"
    ),
}


_Scores = dict[tuple[str, str], dict[str, Floats]]  # by visit and score


def measure_tables(
    conditions: Sequence[Series],
    cohorts: Sequence[Cohort],
    sessions: tuple[str, str],
    drawing: Drawing,
    usual: bool,
    has_trials: bool,
) -> dict[str, list[Row]]:
    """With ``usual``, the trial counts follow from the data."""
    cells = {series: series.load() for series in conditions}
    if usual:
        counts = [usual_counts((cell.n_trials for cell in own), 10, 20) for own in cells.values()]
        drawing = replace(drawing, counts=max(counts, key=lambda each: each[-1:]))
    scores = {
        series: _drawn(series, own, cohorts[0], sessions, drawing) for series, own in cells.items()
    }
    n_trials = {
        series: {cell.visit: cell.n_trials for cell in own} for series, own in cells.items()
    }
    waves = [(series, series.condition, scores[series], n_trials[series]) for series in conditions]
    tables: dict[str, list[Row]] = defaultdict(list)
    for a, b in contrasts(conditions):
        both = [visit for visit in scores[a] if visit in scores[b]]
        fewer = {visit: min(n_trials[a][visit], n_trials[b][visit]) for visit in both}
        # The difference of the scores, which for a peak is not the score of the difference wave.
        effects: _Scores = {
            visit: {s: scores[a][visit][s] - scores[b][visit][s] for s in a.units} for visit in both
        }
        waves.append((a, contrast_name(a, b), effects, fewer))
        for cohort in cohorts:
            least = LEAST_TRIALS_FOR_T if has_trials else 1
            visits = [
                v for v in both if cohort.first_sessions.get(v[0]) == v[1] and fewer[v] >= least
            ]
            for score, unit in a.units.items():
                pairs = [
                    [scores[s][visit][score][WHOLE, 0, -1] for s in (a, b)] for visit in visits
                ]
                whose = {"measure": a.measure, "score": score, "condition": contrast_name(a, b)}
                test = _paired_t(np.array(pairs).reshape(-1, 2), least)
                tables["condition_effects"].append(
                    whose | {"group": cohort.group, "unit": unit} | test
                )
    for series, condition, drawn, counted in waves:
        for cohort in cohorts:
            whose = {"measure": series.measure, "condition": condition, "group": cohort.group}
            tables["inclusion"] += [whose | row for row in _inclusion(counted, cohort, drawing)]
            for table, row in _iccs(series, drawn, cohort, sessions, drawing, has_trials):
                if row["n_subjects"] or row["n_trials"] == "all" or not usual:
                    tables[table].append(whose | row)
    return dict(tables)


def _drawn(
    series: Series,
    cells: Sequence[Cell],
    everyone: Cohort,
    sessions: tuple[str, str],
    drawing: Drawing,
) -> _Scores:
    """Visits that enter no ICC need only their scores over all trials."""
    once = replace(drawing, iterations=1, wave_iterations=1)
    return {
        cell.visit: subset_scores(cell, series, drawing if is_paired else once)
        for cell in cells
        for is_paired in [
            cell.session in sessions and cell.subject in everyone.retested["included"]
        ]
    }


def _iccs(
    series: Series,
    drawn: _Scores,
    cohort: Cohort,
    sessions: tuple[str, str],
    drawing: Drawing,
    halves: bool,
) -> Iterator[tuple[str, Row]]:
    for sample, subjects in cohort.retested.items():
        children = [
            [drawn[subject, session] for session in sessions]
            for subject in sorted(subjects)
            if all((subject, session) in drawn for session in sessions)
        ]
        for score in series.units:
            whose, shape = {"score": score, "sample": sample}, drawing.shape(series, score)
            pairs = [(first[score][WHOLE], second[score][WHOLE]) for first, second in children]
            yield from (("retest", whose | row) for row in _by_count(pairs, shape, drawing))
            for index, session in enumerate(sessions if halves else ()):
                pairs = [(own[index][score][FIRST], own[index][score][SECOND]) for own in children]
                for row in _by_count(pairs, shape, drawing):
                    yield "within_visit", whose | {"session": session} | row


def _by_count(
    pairs: Sequence[tuple[Floats, Floats]], shape: tuple[int, int], drawing: Drawing
) -> Iterator[Row]:
    moments = ChildMoments(shape)
    for pair in pairs:
        moments.add(*pair)
    spread = moments.spread()
    iccs = icc_of_pairs(spread)
    for column, count in enumerate((*drawing.counts, "all")):
        draws = slice(1 if count == "all" else None)
        found = summarise(iccs[draws, column], spread.n[draws, column], 2)
        lower, upper, p = icc_test(found.estimate, found.n_subjects)
        row = {"n_trials": count, "n_subjects": found.n_subjects, "icc": found.estimate}
        row |= {"lower": lower, "upper": upper, "p": p, "rating": rating(found.estimate)}
        if count != "all":
            row |= {"draws_sd": found.sd, "draws_lower": found.lower, "draws_upper": found.upper}
            row["monte_carlo_error"] = found.monte_carlo_error
            bounds = moments.interval(icc_of_pairs, column, generator(drawing.seed, "children"))
            row["lower_children"], row["upper_children"] = bounds.tolist()
        yield row | {"note": found.note}


def _inclusion(
    n_trials: dict[tuple[str, str], int], cohort: Cohort, drawing: Drawing
) -> Iterator[Row]:
    counts = [n_trials.get(visit, 0) for visit in cohort.first_sessions.items()]
    for least in (1, *drawing.counts):
        n = sum(count >= least for count in counts)
        shares = {
            "share_of_recruited": n / cohort.n_recruited,
            "share_of_recorded": n / len(counts),
        }
        yield {"n_trials": least, "n_subjects": n, **shares}


def _paired_t(pairs: Floats, least_trials: int) -> Row:
    pairs = pairs[~np.isnan(pairs).any(axis=1)]
    if (n := len(pairs)) < 2:
        return {"n_subjects": n, "note": f"needs 2 children with {least_trials} trials in each"}
    differences = pairs[:, 0] - pairs[:, 1]
    varies = np.ptp(differences) > 1e-12 * np.abs(pairs).max()
    d_z = float(ratio(differences.mean(), differences.std(ddof=1) * varies))
    means, sds = pairs.mean(axis=0).tolist(), pairs.std(axis=0, ddof=1).tolist()
    return {
        **{"n_subjects": n, "mean_a": means[0], "sd_a": sds[0], "mean_b": means[1], "sd_b": sds[1]},
        **{"t": d_z * n**0.5, "df": n - 1, "p": float(2 * stats.t.sf(abs(d_z) * n**0.5, n - 1))},
        **{"d_z": d_z, "note": "" if varies else "the differences do not vary"},
    }
