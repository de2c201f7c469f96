"""One measure's rows in the tables of `reliability`."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from toddlerp.erp.arrays import Floats
from toddlerp.erp.inclusion import Inclusion
from toddlerp.erp.settings.analysis import Bootstrap
from toddlerp.offline.reliability import sme_tables
from toddlerp.offline.reliability.design import LEVELS, Drawing, grows_with_noise
from toddlerp.offline.reliability.plan import dropout_note, planned
from toddlerp.offline.reliability.resampling import usual_counts
from toddlerp.offline.reliability.statistics.cautions import with_notes
from toddlerp.offline.reliability.statistics.data_quality import (
    Row,
    child_sme,
    components_of,
    sample_quality,
)
from toddlerp.offline.reliability.statistics.dependability import Components
from toddlerp.offline.reliability.statistics.effect_size import effect_sizes
from toddlerp.offline.reliability.statistics.over_children import ChildMoments
from toddlerp.offline.reliability.statistics.split_half import SplitHalf
from toddlerp.offline.reliability.statistics.subsets import (
    FIRST,
    SECOND,
    WHOLE,
    equal_count_scores,
    subset_scores,
)
from toddlerp.offline.reliability.study.admission import LEFT_OUT, Tables, admitted
from toddlerp.offline.reliability.study.series import Cell, Sample, Series, contrast_name, contrasts
from toddlerp.recordings.participants import VisitKey

_WHOSE = "measure condition score session group"
_ESTIMATE = "n_trials n_subjects estimate lower upper"
COLUMNS = {
    "reliability": f"{_WHOSE} {_ESTIMATE} lower_children upper_children monte_carlo_error "
    "iterations note projected",
    "effect_size": f"{_WHOSE} {_ESTIMATE} d_z d_z_lower d_z_upper monte_carlo_error note",
    "dependability": f"{_WHOSE} {_ESTIMATE} between_variance trial_variance note",
    "sme": "subject session measure condition score n_trials value unit sme analytic_sme "
    "bootstrapped_sme trial_sd snr draws_without_score note included",
    "data_quality": f"{_WHOSE} n_subjects mean_trials mean sd unit rms_sme median_sme "
    "rms_trial_sd snr reliability note",
    "plan": f"{_WHOSE} reliability trials_observed trials_by_dependability trials_by_sme "
    "sme_target unit note trials_lower trials_upper n_subjects",
    "sme_correlations": "session group measure_a condition_a score_a measure_b condition_b score_b "
    "n_subjects rho p p_corrected note",
    "sme_icc": "session group score n_measures n_subjects icc lower upper p icc_of_mean note",
    **sme_tables.COLUMNS,
    "left_out": LEFT_OUT,
}
_NO_EVIDENCE = "a peak stands out from zero even in pure noise, so this is not given"


@dataclass(frozen=True)
class Request:
    """What is asked of every measure."""

    samples: Sequence[Sample]
    groups: Mapping[str, frozenset[VisitKey]]  # whose SMEs are compared
    drawing: Drawing
    usual: bool  # whether the trial counts follow from the data
    inclusion: Inclusion
    target_reliability: float


def measure_tables(conditions: Sequence[Series], request: Request) -> Tables:
    tables: Tables = defaultdict(list)
    cells = {series: series.load() for series in conditions}
    if request.usual:
        counts = [usual_counts((cell.n_trials for cell in own), 5, 20) for own in cells.values()]
        longest = max(counts, key=lambda each: each[-1:])
        request = replace(request, drawing=replace(request.drawing, counts=longest))
    pairs = contrasts(conditions)
    done = {
        series: _Condition(series, own, request, tables, any(series in pair for pair in pairs))
        for series, own in cells.items()
    }
    for first, second in pairs:
        _add_contrast(done[first], done[second], request, tables)
    _add_groups([done[s] for s in sme_tables.distinct_conditions(conditions)], request, tables)
    return dict(tables)


class _Condition:
    """One series: it writes its own rows, and keeps what comparisons with others need."""

    def __init__(
        self, series: Series, cells: Sequence[Cell], request: Request, tables: Tables, paired: bool
    ) -> None:
        self.series, self._request, self._tables = series, request, tables
        self.cells = {c.visit: c for c in admitted(series, cells, request.inclusion, tables)}
        self.wholes: dict[VisitKey, dict[str, Floats]] = {}
        bootstrap = Bootstrap(seed=request.drawing.seed)
        children: list[Row] = [
            row | {"included": cell.visit in self.cells}
            for cell in cells
            for row in child_sme(cell, series, bootstrap)
        ]
        tables["sme"] += children
        self.smes: dict[str, dict[VisitKey, Row]] = {score: {} for score in series.units}
        for row in children:
            self.smes[row["score"]][row["subject"], row["session"]] = row
        for (sample, score), (halves, wholes) in self._drawn(paired).items():
            own = [row for visit, row in self.smes[score].items() if visit in sample.visits]
            self._write(_whose(series, score, sample), own, halves, wholes)

    def _drawn(self, paired: bool) -> dict[tuple[Sample, str], tuple[SplitHalf, ChildMoments]]:
        """Every sample's and score's sums, filled a child at a time."""
        drawing = self._request.drawing
        sums = {
            (sample, score): (SplitHalf(shape), ChildMoments(shape))
            for sample in self._request.samples
            for score in self.series.units
            for shape in [drawing.shape(self.series, score)]
        }
        for visit, cell in self.cells.items():
            scores = subset_scores(cell, self.series, drawing)
            for (sample, score), (halves, wholes) in sums.items():
                if visit in sample.visits:
                    halves.add(scores[score][FIRST], scores[score][SECOND])
                    wholes.add(scores[score][WHOLE], scores[score][WHOLE])
            if paired:
                self.wholes[visit] = {name: own[:FIRST].copy() for name, own in scores.items()}
        return sums

    def _write(self, whose: Row, own: list[Row], halves: SplitHalf, wholes: ChildMoments) -> None:
        series, request, tables, score = self.series, self._request, self._tables, whose["score"]
        components, counts = components_of(own), (*request.drawing.counts, None)
        caution = components.caution
        curve = list(halves.by_count())
        for count, row in zip(counts, curve, strict=True):
            row["iterations"] = request.drawing.shape(series, score)[0]
            row["projected"] = components.dependability(count)[0]
            lost = dropout_note(components, count) if count else ""
            row["note"] = with_notes(
                row["note"], lost, _if_interval(row["lower_children"], caution)
            )
        curve = list(_by_count(whose, request, curve))
        tables["reliability"] += curve
        if series.units[score] not in ("ms", "ratio", "uV2"):  # these are never about zero
            sizes = list(effect_sizes(wholes, paired=False))
            if grows_with_noise(score):
                blank = dict.fromkeys(sizes[0], np.nan) | {"note": _NO_EVIDENCE}
                sizes = [blank | {"n_subjects": row["n_subjects"]} for row in sizes]
            tables["effect_size"] += _by_count(whose, request, sizes)
        if score == series.trial_score and not series.parents:
            rows = (_dependability(components, count, caution) for count in counts)
            tables["dependability"] += _by_count(whose, replace(request, usual=False), rows)
        tables["data_quality"].append(whose | sample_quality(own))
        if not series.parents:
            tables["sme_predictors"] += [whose | row for row in sme_tables.predictor_tests(own)]
        whose = whose | {"unit": series.units[score]}
        tables["plan"] += [whose | planned(level, components, curve[:-1]) for level in LEVELS]
        tables["targets"].append(whose | planned(request.target_reliability, components, ()))


def _add_contrast(a: _Condition, b: _Condition, request: Request, tables: Tables) -> None:
    drawing, pair = request.drawing, (a.series, b.series)
    evened = {
        visit: equal_count_scores(
            [(c.cells[visit], c.series, c.wholes[visit]) for c in (a, b)], drawing
        )
        for visit in a.cells
        if visit in b.cells
    }
    for sample in request.samples:
        visits = [visit for visit in evened if visit in sample.visits]
        for score in a.series.units:
            whose = _whose(a.series, score, sample) | {"condition": contrast_name(*pair)}
            moments = ChildMoments(drawing.shape(a.series, score))
            for visit in visits:
                moments.add(*(own[score][WHOLE] for own in evened[visit]))
            tables["effect_size"] += _by_count(whose, request, effect_sizes(moments, paired=True))
            cells = [[c.cells[visit] for c in (a, b)] for visit in visits]
            smes = [c.smes[score] for c in (a, b)]
            tests = sme_tables.contrast_tests(pair, cells, smes, score, drawing.seed)
            tables["sme_contrasts"] += [whose | row for row in tests]


def _add_groups(conditions: Sequence[_Condition], request: Request, tables: Tables) -> None:
    for score, unit in conditions[0].series.units.items() if conditions else ():
        having = [each for each in conditions if score in each.smes]
        smes = [{visit: c.smes[score][visit] for visit in c.cells} for c in having]
        groups = {name: sme_tables.log_smes(smes, own) for name, own in request.groups.items()}
        whose = {"measure": having[0].series.measure, "score": score, "unit": unit}
        whose["part"] = having[0].series.part
        for name, group in groups.items():
            for each, row in zip(having, sme_tables.group_means(group), strict=False):
                named = {"condition": each.series.condition, "group": name}
                tables["sme_by_group"].append(whose | named | row)
        tables["sme_group_tests"] += [whose | row for row in sme_tables.group_tests(groups)]


def _whose(series: Series, score: str, sample: Sample) -> Row:
    names = series.measure, series.condition, score, sample.session, sample.group
    return dict(zip(_WHOSE.split(), names, strict=True))


def _by_count(whose: Row, request: Request, rows: Iterable[Row]) -> Iterator[Row]:
    for count, row in zip((*request.drawing.counts, "all"), rows, strict=True):
        if row["n_subjects"] or count == "all" or not request.usual:
            yield whose | {"n_trials": count} | row


def _dependability(components: Components, n_trials: int | None, caution: str) -> Row:
    estimate, lower, upper = components.dependability(n_trials)
    note = with_notes(components.note, _if_interval(lower, caution))
    return {
        **{"n_subjects": components.n_children, "estimate": estimate},
        **{"lower": lower, "upper": upper, "note": note},
        "between_variance": components.between,
        "trial_variance": float(components.variances.trial),
    }


def _if_interval(bound: float, caution: str) -> str:
    return caution if np.isfinite(bound) else ""
