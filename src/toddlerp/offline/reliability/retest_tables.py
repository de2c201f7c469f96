"""One measure's rows in the tables of `retest` (Haartsen et al. 2021)."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from toddlerp.erp.arrays import Floats
from toddlerp.erp.inclusion import Inclusion
from toddlerp.offline.reliability.design import (
    LEAST_FOR_AN_INTERVAL,
    LEAST_TRIALS_FOR_T,
    Cohort,
    Drawing,
    grows_with_noise,
)
from toddlerp.offline.reliability.resampling import usual_counts
from toddlerp.offline.reliability.statistics.cautions import f_caution, interval_caution, with_notes
from toddlerp.offline.reliability.statistics.data_quality import Row
from toddlerp.offline.reliability.statistics.icc import icc_of_pairs, icc_test, rating
from toddlerp.offline.reliability.statistics.moments import summarise
from toddlerp.offline.reliability.statistics.over_children import ChildMoments
from toddlerp.offline.reliability.statistics.significance import paired_t
from toddlerp.offline.reliability.statistics.subsets import (
    FIRST,
    SECOND,
    WHOLE,
    equal_count_scores,
    subset_scores,
)
from toddlerp.offline.reliability.study.admission import LEFT_OUT, Tables, admitted
from toddlerp.offline.reliability.study.series import Cell, Series, contrast_name, contrasts
from toddlerp.recordings.participants import VisitKey

_ICC = (
    "n_trials n_subjects icc lower upper p rating lower_children upper_children draws_sd "
    "draws_lower draws_upper monte_carlo_error note p_children"
)
COLUMNS = {
    "retest": f"measure score condition sample group {_ICC}",
    "within_visit": f"measure score condition session sample group {_ICC}",
    "inclusion": "measure condition group n_trials n_subjects share_of_recruited share_of_recorded",
    "condition_effects": (
        "measure score condition group n_subjects mean_a sd_a mean_b sd_b unit t df p d_z note"
    ),
    "left_out": LEFT_OUT,
}


@dataclass(frozen=True)
class Request:
    """What is asked of every measure. Visits are known by subject and occasion."""

    cohorts: Sequence[Cohort]
    occasions: Mapping[VisitKey, str]
    sessions: tuple[str, str]  # the two occasions compared
    drawing: Drawing
    usual: bool  # whether the trial counts follow from the data
    inclusion: Inclusion
    has_trials: bool
    has_counts: bool


class _Wave(NamedTuple):
    """A condition, or a contrast of two."""

    series: Series
    name: str
    n_kept: dict[VisitKey, int]  # of every visit
    errors: dict[VisitKey, float]  # the squared SME of the trials' mean
    scores: dict[VisitKey, dict[str, Floats]]  # of the visits that count


def measure_tables(conditions: Sequence[Series], request: Request) -> Tables:
    tables: Tables = defaultdict(list)
    loaded = {series: series.load() for series in conditions}
    if request.usual:
        counts = [usual_counts((cell.n_trials for cell in own), 10, 20) for own in loaded.values()]
        longest = max(counts, key=lambda each: each[-1:])
        request = replace(request, drawing=replace(request.drawing, counts=longest))
    cells, waves = {}, {}
    for series, own in loaded.items():
        keys = {cell: (cell.subject, request.occasions[cell.visit]) for cell in own}
        kept = admitted(series, own, request.inclusion, tables, balanced=True)
        cells[series] = {keys[cell]: cell for cell in kept}
        waves[series] = _Wave(
            series,
            series.condition,
            {keys[cell]: cell.n_kept for cell in own},
            {keys[cell]: _error(cell) for cell in kept},
            {keys[cell]: _drawn(cell, series, keys[cell], request) for cell in kept},
        )
        if any(term.n_kinds > 1 for cell in own for term in cell.terms):
            tables["balanced"].append({"condition": series.condition})
    effects = [
        _contrast(waves[a], waves[b], cells, request, tables) for a, b in contrasts(conditions)
    ]
    for wave in (*waves.values(), *effects):
        for cohort in request.cohorts:
            whose = {"measure": wave.series.measure, "condition": wave.name, "group": cohort.group}
            if not wave.series.repeats_trials:
                rates = _inclusion(wave.n_kept, cohort, request.drawing)
                tables["inclusion"] += [whose | row for row in rates]
            for table, row in _iccs(wave, cohort, request):
                if row["n_subjects"] or row["n_trials"] == "all" or not request.usual:
                    tables[table].append(whose | row)
    return dict(tables)


def _error(cell: Cell) -> float:
    if cell.n_trials < 2:
        return np.nan
    return sum(float(t.values.var(ddof=1)) / len(t.values) for t in cell.terms)


def _drawn(cell: Cell, series: Series, visit: VisitKey, request: Request) -> dict[str, Floats]:
    """Visits that enter no ICC need only their scores over all trials."""
    is_paired = visit[1] in request.sessions and visit[0] in request.cohorts[0].retested["included"]
    once = replace(request.drawing, iterations=1, wave_iterations=1)
    return subset_scores(cell, series, request.drawing if is_paired else once)


def _contrast(
    a: _Wave,
    b: _Wave,
    cells: Mapping[Series, Mapping[VisitKey, Cell]],
    request: Request,
    tables: Tables,
) -> _Wave:
    """The difference of the scores, which for a peak is not the score of the difference wave."""
    name = contrast_name(a.series, b.series)
    fewer = {visit: min(n, b.n_kept[visit]) for visit, n in a.n_kept.items() if visit in b.n_kept}
    evened = {
        visit: equal_count_scores(
            [(cells[w.series][visit], w.series, w.scores[visit]) for w in (a, b)], request.drawing
        )
        for visit in a.scores
        if visit in b.scores
    }
    least = LEAST_TRIALS_FOR_T if request.has_counts else 1
    for cohort in request.cohorts:
        visits = [
            v for v in evened if cohort.first_sessions.get(v[0]) == v[1] and fewer[v] >= least
        ]
        for score, unit in a.series.units.items():
            pairs = [[own[score][WHOLE, 0, -1] for own in evened[visit]] for visit in visits]
            test = paired_t(np.array(pairs).reshape(-1, 2))
            if test["n_subjects"] < 2 and request.has_counts:
                test["note"] += f" with {least} trials in each"
            elif grows_with_noise(score) and score == a.series.trial_score:  # there are no waves
                test["note"] = (
                    "peaks grow with noise, and a table's cannot be taken at equal counts"
                )
            whose = {"measure": a.series.measure, "score": score, "condition": name, "unit": unit}
            tables["condition_effects"].append(whose | {"group": cohort.group} | test)
    scores: dict[VisitKey, dict[str, Floats]] = {
        v: {s: x[s] - y[s] for s in a.series.units} for v, (x, y) in evened.items()
    }
    return _Wave(a.series, name, fewer, {v: a.errors[v] + b.errors[v] for v in evened}, scores)


def _iccs(wave: _Wave, cohort: Cohort, request: Request) -> Iterator[tuple[str, Row]]:
    sessions, drawing = request.sessions, request.drawing
    for sample, subjects in cohort.retested.items():
        children = [c for c in sorted(subjects) if all((c, s) in wave.scores for s in sessions)]
        errors = np.array([[wave.errors[c, s] for c in children] for s in sessions])
        for score in wave.series.units:
            whose, shape = {"score": score, "sample": sample}, drawing.shape(wave.series, score)
            drawn = np.array([[wave.scores[c, s][score] for c in children] for s in sessions])
            drawn = drawn.reshape(2, len(children), 3, *shape)
            first, second = drawn[:, :, WHOLE]
            for row in iccs_by_count(first, second, errors.ravel(), drawing.counts):
                yield "retest", whose | row
            for own, noise, session in zip(
                drawn, errors, sessions * request.has_trials, strict=False
            ):
                for row in iccs_by_count(own[:, FIRST], own[:, SECOND], noise, drawing.counts):
                    yield "within_visit", whose | {"session": session} | row


def iccs_by_count(a: Floats, b: Floats, errors: Floats, counts: Sequence[int]) -> Iterator[Row]:
    """From two occasions' scores, as (children, iterations, counts and all)."""
    moments = ChildMoments.of(a, b)
    spread = moments.spread()
    iccs = icc_of_pairs(spread)
    both = ~np.isnan(a[:, 0, -1] + b[:, 0, -1])
    sums, changes = (a[both, 0, -1] + sign * b[both, 0, -1] for sign in (1, -1))
    caution = with_notes(interval_caution(sums, changes), f_caution(errors))
    for column, count in enumerate((*counts, "all")):
        draws = slice(1 if count == "all" else None)
        found = summarise(iccs[draws, column], spread.n[draws, column], 2)
        n, interval = found.n_subjects, moments.correlation_interval(icc_of_pairs, column)
        lower, upper, p = icc_test(found.estimate, n)
        row = {"n_trials": count, "n_subjects": n, "icc": found.estimate}
        row |= {"lower": lower, "upper": upper, "p": p, "rating": rating(found.estimate, n)}
        row["lower_children"], row["upper_children"] = np.tanh(interval.bounds).tolist()
        if count != "all":
            row |= {"draws_sd": found.sd, "draws_lower": found.lower, "draws_upper": found.upper}
            row["monte_carlo_error"] = found.monte_carlo_error
        n_all = int(both.sum())
        lost = f"only {n} of {n_all} children had so many trials" if 0 < n < 0.9 * n_all else ""
        note = with_notes(found.note, lost, caution if n >= LEAST_FOR_AN_INTERVAL else "")
        yield row | {"p_children": interval.p_above_zero, "note": note}


def _inclusion(n_kept: dict[VisitKey, int], cohort: Cohort, drawing: Drawing) -> Iterator[Row]:
    counts = [n_kept.get(visit, 0) for visit in cohort.first_sessions.items()]
    for least in (1, *drawing.counts):
        n = sum(count >= least for count in counts)
        shares = {
            "share_of_recruited": n / cohort.n_recruited,
            "share_of_recorded": n / len(counts),
        }
        yield {"n_trials": least, "n_subjects": n, **shares}
