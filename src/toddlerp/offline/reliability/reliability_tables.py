"""One measure's rows in the tables of `reliability`."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from toddlerp.erp.arrays import Floats
from toddlerp.erp.settings.analysis import Bootstrap
from toddlerp.offline.reliability.design import LEVELS, Drawing
from toddlerp.offline.reliability.resampling import usual_counts
from toddlerp.offline.reliability.statistics.data_quality import (
    Row,
    child_sme,
    sample_quality,
    sme_target,
)
from toddlerp.offline.reliability.statistics.dependability import Components, fit_components
from toddlerp.offline.reliability.statistics.effect_size import effect_sizes
from toddlerp.offline.reliability.statistics.moments import Moments
from toddlerp.offline.reliability.statistics.split_half import SplitHalf
from toddlerp.offline.reliability.statistics.subsets import (
    FIRST,
    SECOND,
    WHOLE,
    generator,
    subset_scores,
)
from toddlerp.offline.reliability.study.series import Cell, Sample, Series, contrast_name, contrasts
from toddlerp.recordings.participants import VisitKey

_WHOSE = "measure condition score session group"
_ESTIMATE = "n_trials n_subjects estimate lower upper"
COLUMNS = {
    "reliability": (
        f"{_WHOSE} {_ESTIMATE} lower_children upper_children monte_carlo_error iterations note"
    ),
    "effect_size": f"{_WHOSE} {_ESTIMATE} d_z d_z_lower d_z_upper monte_carlo_error note",
    "dependability": f"{_WHOSE} {_ESTIMATE} between_variance trial_variance note",
    "sme": "subject session measure condition score n_trials value unit sme analytic_sme "
    "bootstrapped_sme trial_sd snr draws_without_score note",
    "data_quality": f"{_WHOSE} n_subjects mean_trials mean sd unit rms_sme median_sme "
    "rms_trial_sd snr reliability note",
    "plan": f"{_WHOSE} reliability trials_observed trials_by_dependability trials_by_sme "
    "sme_target unit note",
    "sme_correlations": "session group measure_a condition_a score_a measure_b condition_b score_b "
    "n_subjects rho p p_corrected note",
    "sme_icc": "session group score n_measures n_subjects icc lower upper p icc_of_mean note",
}
Tables = dict[str, list[Row]]


def measure_tables(
    conditions: Sequence[Series], samples: Sequence[Sample], drawing: Drawing, usual: bool
) -> Tables:
    """With ``usual``, the trial counts follow from the data."""
    cells = {series: series.load() for series in conditions}
    if usual:
        counts = [usual_counts((cell.n_trials for cell in own), 5, 20) for own in cells.values()]
        drawing = replace(drawing, counts=max(counts, key=lambda each: each[-1:]))
    tables: Tables = defaultdict(list)
    pairs = contrasts(conditions)
    paired = {series for pair in pairs for series in pair}
    wholes: dict[Series, dict[VisitKey, dict[str, Floats]]] = {series: {} for series in paired}
    for series in conditions:
        tally = _Tally(series, samples, drawing)
        for cell in cells[series]:
            scores = subset_scores(cell, series, drawing)
            tally.add(cell, scores)
            if series in paired:
                wholes[series][cell.visit] = {name: s[WHOLE].copy() for name, s in scores.items()}
        tally.write(tables, cells.pop(series), usual)
    for first, second in pairs:
        for sample in samples:
            for score in first.units:
                moments = Moments(drawing.shape(first, score))
                for visit, scores in wholes[first].items():
                    if visit in sample.visits and visit in wholes[second]:
                        moments.add(scores[score], wholes[second][visit][score])
                whose = _whose(first, score, sample) | {"condition": contrast_name(first, second)}
                rows = effect_sizes(moments.spread(), paired=True)
                tables["effect_size"] += _by_count(whose, drawing, rows, usual)
    return dict(tables)


class _Tally:
    """One series: every sample's and score's sums, filled a child at a time."""

    def __init__(self, series: Series, samples: Sequence[Sample], drawing: Drawing) -> None:
        self._series, self._drawing = series, drawing
        shapes = {
            (s, score): drawing.shape(series, score) for s in samples for score in series.units
        }
        self._halves = {key: SplitHalf(shape) for key, shape in shapes.items()}
        self._wholes = {key: Moments(shape) for key, shape in shapes.items()}

    def add(self, cell: Cell, scores: dict[str, Floats]) -> None:
        for (sample, score), halves in self._halves.items():
            if cell.visit in sample.visits:
                halves.add(scores[score][FIRST], scores[score][SECOND])
                self._wholes[sample, score].add(scores[score][WHOLE], scores[score][WHOLE])

    def write(self, tables: Tables, cells: Sequence[Cell], usual: bool) -> None:
        series, drawing = self._series, self._drawing
        bootstrap = Bootstrap(seed=drawing.seed)
        children = [row for cell in cells for row in child_sme(cell, series, bootstrap)]
        tables["sme"] += children
        for (sample, score), halves in self._halves.items():
            whose = _whose(series, score, sample)
            random = generator(drawing.seed, *whose.values())
            counted = whose | {"iterations": drawing.shape(series, score)[0]}
            curve = list(_by_count(counted, drawing, halves.by_count(random), usual))
            tables["reliability"] += curve
            sizes = effect_sizes(self._wholes[sample, score].spread(), paired=False)
            if series.units[score] not in ("ms", "ratio", "uV2"):  # these are never about zero
                tables["effect_size"] += _by_count(whose, drawing, sizes, usual)
            components = None
            if score == series.trial_score and not series.parents:
                own = [cell.terms[0].values for cell in cells if cell.visit in sample.visits]
                components = fit_components(own)
                tables["dependability"] += _by_count(
                    whose, drawing, _dependability(components, drawing), False
                )
            quality = sample_quality(
                [
                    r
                    for r in children
                    if r["score"] == score and (r["subject"], r["session"]) in sample.visits
                ]
            )
            tables["data_quality"].append(whose | quality)
            tables["plan"] += [whose | _plan(level, curve, components, quality) for level in LEVELS]


def _whose(series: Series, score: str, sample: Sample) -> Row:
    names = series.measure, series.condition, score, sample.session, sample.group
    return dict(zip(_WHOSE.split(), names, strict=True))


def _by_count(whose: Row, drawing: Drawing, rows: Iterable[Row], usual: bool) -> Iterator[Row]:
    for count, row in zip((*drawing.counts, "all"), rows, strict=True):
        if row["n_subjects"] or count == "all" or not usual:
            yield whose | {"n_trials": count} | row


def _dependability(components: Components, drawing: Drawing) -> Iterator[Row]:
    for n_trials in (*drawing.counts, components.mean_trials):
        estimate, lower, upper = components.dependability(n_trials)
        yield {
            **{"n_subjects": components.n_children, "estimate": estimate},
            **{"lower": lower, "upper": upper, "note": components.note},
            **{"between_variance": components.between, "trial_variance": components.within},
        }


def _plan(level: float, curve: list[Row], components: Components | None, quality: Row) -> Row:
    first = next((row for row in curve[:-1] if row["estimate"] >= level), None)
    observed = first["n_trials"] if first else None
    target, by_sme = sme_target(quality, level)
    projected = components.trials_for(level) if components else np.nan
    notes = ["" if observed else "no count reached it", quality["note"] if np.isnan(target) else ""]
    if first and 2 * first["n_subjects"] < curve[-1]["n_subjects"]:
        notes.append(f"only {first['n_subjects']} children had {observed} trials")
    return {
        "reliability": level,
        "trials_observed": observed,
        "trials_by_dependability": int(projected) if np.isfinite(projected) else None,
        "trials_by_sme": int(by_sme) if np.isfinite(by_sme) else None,
        "sme_target": target,
        "unit": quality["unit"],
        "note": "; ".join(filter(None, notes)),
    }
