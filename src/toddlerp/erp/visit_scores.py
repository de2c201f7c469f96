"""From a visit's trials to its scores, and to the rows of its tables."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import compress, count, zip_longest
from operator import is_not

import numpy as np

from toddlerp.erp.adjustment.score import Adjuster, Sides
from toddlerp.erp.condition_scores import ConditionScores, TermTrials
from toddlerp.erp.epoch_grid import EpochGrid
from toddlerp.erp.scores import SCORERS, Scoring
from toddlerp.erp.settings.analysis import Analysis, Measure, Part
from toddlerp.erp.settings.sections import ADJUSTED
from toddlerp.erp.sme import Estimate, estimate_scores
from toddlerp.erp.trials.interpolation import too_few_channels
from toddlerp.erp.trials.trial import BAD_SHARE, BadCounts, Trial, Verdict, judge
from toddlerp.errors import listing

__all__ = ["ConditionScores", "Row", "VisitScores", "score_visit"]

Row = dict[str, str | int | float | bool | None]
# A measure's verdicts on all of a part's trials, by its channels, its bad share and its sides.
TaskVerdicts = dict[tuple[object, ...], tuple[Verdict, ...]]


@dataclass(frozen=True, eq=False)
class VisitScores:
    conditions: tuple[ConditionScores, ...]
    mostly_bad_by_part: dict[str, tuple[str, ...]]
    trials: tuple[Trial, ...]
    bad_counts: dict[str, BadCounts] = field(default_factory=dict)  # by part
    task_verdicts: dict[str, TaskVerdicts] = field(default_factory=dict)  # by part
    montage_notes: tuple[str, ...] = ()

    @property
    def grid(self) -> EpochGrid:
        """The first part's. Each of ``conditions`` has its own."""
        return self.conditions[0].grid

    @property
    def mostly_bad(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(sum(self.mostly_bad_by_part.values(), ())))

    @property
    def summed_but_bad(self) -> frozenset[str]:
        """Mostly bad channels that compacted trials cannot leave out, as they should.

        Until the runs are added again to a `RunTrials` that keeps these channels ``apart``, the
        scores differ a little from the offline ones.
        """
        return frozenset[str]().union(*(t.summed_but_bad for c in self.conditions for t in c.terms))

    @property
    def notes(self) -> list[str]:
        return [
            f"{'' if len(labels) == 1 else 'Each of '}{listing(labels)} was bad in "
            f"{BAD_SHARE:.0%} or more of the {part + ' ' if part else ''}trials, so it counts as "
            "bad in all."
            for part, labels in self.mostly_bad_by_part.items()
            if labels
        ] + list(self.montage_notes)

    @property
    def interpolated(self) -> Counter[str]:
        """In how many kept trials each channel was estimated for a score."""
        verdicts = (v for result in self.conditions for v in result.verdicts if v.repair)
        found = {(id(v.trial), label) for v in verdicts for label in v.interpolated}
        return Counter(sorted(label for _, label in found))

    def score_rows(self, subject: str, session: str) -> list[Row]:
        return [
            {
                "subject": subject,
                "session": session,
                "condition": result.condition,
                "measure": result.measure.name,
                "score": estimate.score,
                "value": estimate.value,
                "unit": SCORERS[estimate.score].unit,
                "sme": estimate.sme,
                "sme_method": estimate.sme_method,
                "n_presented": len(result.verdicts),
                "n_kept": result.n_kept,
                "note": estimate.note,
                "draws_without_score": estimate.draws_without_score,
                "trial_sd": _trial_sd(result, estimate),
            }
            for result in self.conditions
            for estimate in result.estimates
        ]

    def trial_rows(self, subject: str, session: str) -> list[Row]:
        """A row for each trial in each measure and condition that it belongs to, in time order."""
        judged = sorted(self._judged(), key=lambda each: (each[0].trial.run, each[0].trial.number))
        return [
            {
                "subject": subject,
                "session": session,
                "run": verdict.trial.run,
                "trial": verdict.trial.number,
                "onset_s": verdict.trial.onset_s,
                "condition": condition,
                "measure": measure,
                "value": value,
                "kept": verdict.kept,
                "reason": verdict.reason,
                "looking": verdict.trial.looking,
                "code": verdict.trial.code,
                "looking_source": verdict.trial.looking_source,
                "adjusted_value": adjusted,
                "n_interpolated": len(verdict.interpolated),
                "interpolated": " ".join(verdict.interpolated),
            }
            for verdict, measure, condition, value, adjusted in judged
        ]

    def _judged(self) -> Iterator[tuple[Verdict, str, str, float | None, float | None]]:
        """A difference's trials stand under its parents; a lateralised wave's, under its name."""
        listed: dict[tuple[str, str, str], tuple[TermTrials, list[float]]] = {}
        for result in self.conditions:
            adjusted_values = [values.tolist() for values in result.adjusted_values]
            for term, adjusted in zip(result.terms, adjusted_values or [[], []], strict=False):
                parent = term.term.condition
                key = result.measure.name, result.condition if term.term.sides else parent, parent
                if key not in listed or result.condition == parent:
                    listed[key] = term, adjusted
        for (measure, condition, _), (term, adjusted) in listed.items():
            values = zip_longest(term.values.tolist(), adjusted)
            for verdict in term.verdicts:
                plain, adjusted_value = next(values) if verdict.kept else (None, None)
                yield verdict, measure, condition, plain, adjusted_value


def _trial_sd(result: ConditionScores, estimate: Estimate) -> float | None:
    """The single-trial SD; for two terms, the root of their mean variance (Zhang and Luck)."""
    if estimate.score in result.measure.wave_scores or estimate.sme is None:
        return None
    terms = result.terms_of(estimate.score)
    return float(np.sqrt(np.mean([term.values.var(ddof=1) for term in terms])))


def score_visit(
    trials: Sequence[Trial], analysis: Analysis, rate_hz: float, earlier: VisitScores | None = None
) -> VisitScores:
    """Score every measure in each of its conditions.

    ``earlier``, a result under the same analysis, only saves time: the trials before the first
    that changed are not judged again, nor is an unchanged condition bootstrapped again.
    """
    if earlier and earlier.grid.rate_hz != rate_hz:
        earlier = None
    known = earlier.trials if earlier else ()
    n_same = next(compress(count(), map(is_not, trials, known)), min(len(trials), len(known)))
    results: list[ConditionScores] = []
    mostly_bad_by_part, counts, task_verdicts = {}, {}, {}
    montage_notes: dict[str, None] = {}
    for name, part in analysis.all_parts.items():
        was_bad = earlier.mostly_bad_by_part[name] if earlier else ()
        gone, new = ([t for t in each[n_same:] if t.part == name] for each in (known, trials))
        counts[name] = (earlier.bad_counts[name] if earlier else BadCounts()).revised(gone, new)
        mostly_bad = mostly_bad_by_part[name] = counts[name].mostly_bad
        start = n_same if mostly_bad == was_bad else 0
        judged = earlier.task_verdicts[name] if earlier else {}
        scorer = _PartScorer(name, part, mostly_bad, known[start:], trials[start:], judged)
        is_needed = part.adjusted_measures or part.artifacts.interpolate  # a pass over them all
        own = [trial for trial in trials if trial.part == name] if is_needed else []
        adjuster = Adjuster(part, own, scorer.task_verdicts)
        for measure in part.measures:
            scoring = Scoring(part.grid(rate_hz), measure, part.epoch.baseline_ms)
            for condition in measure.conditions:
                before = earlier.conditions[len(results)] if earlier else None
                result = scorer.scores(scoring, condition, before, analysis)
                results.append(adjuster.adjusted(result) if ADJUSTED in measure.scores else result)
        task_verdicts[name] = scorer.judged_tasks()
        if part.artifacts.interpolate:
            montages = dict.fromkeys(trial.epoch.channels for trial in own if trial.epoch)
            montage_notes |= dict.fromkeys(filter(None, map(too_few_channels, montages)))
    found = tuple(results), mostly_bad_by_part, tuple(trials), counts, task_verdicts
    return VisitScores(*found, tuple(montage_notes))


class _PartScorer:
    """Puts ``new`` trials in the place of ``gone`` ones, in each of a part's conditions."""

    def __init__(
        self,
        name: str,
        part: Part,
        mostly_bad: tuple[str, ...],
        gone: Sequence[Trial],
        new: Sequence[Trial],
        judged: TaskVerdicts,
    ) -> None:
        self._name, self._part, self._mostly_bad = name, part, mostly_bad
        self._gone = [trial for trial in gone if trial.part == name]
        self._new = [trial for trial in new if trial.part == name]
        self._verdicts: dict[tuple[object, ...], Verdict] = {}
        self._judged_before = judged
        self._judged_now: TaskVerdicts = {}

    def task_verdicts(self, measure: Measure, sides: Sides) -> tuple[Verdict, ...]:
        """On every trial of the part, whether or not it is of the measure's conditions."""
        if (key := (measure.channels, measure.max_bad_share, sides)) not in self._judged_now:
            before = self._judged_before.get(key, ())
            tail = (self._judged(trial, measure, sides) for trial in self._new)
            self._judged_now[key] = (*before[: len(before) - len(self._gone)], *tail)
        return self._judged_now[key]

    def judged_tasks(self) -> TaskVerdicts:
        """All that the next scoring may need, whether or not this one did."""
        for measure in self._part.adjusted_measures:
            for term in (t for name in measure.conditions for t in self._part.terms(name)):
                self.task_verdicts(measure, term.sides)
        return self._judged_now

    def scores(
        self, scoring: Scoring, condition: str, before: ConditionScores | None, analysis: Analysis
    ) -> ConditionScores:
        fresh = (TermTrials.empty(term, scoring.grid) for term in self._part.terms(condition))
        terms = tuple(self._revised(term, scoring) for term in (before.terms if before else fresh))
        if before and terms == before.terms:
            return before
        if before and all(
            np.array_equal(now.values, then.values)
            for now, then in zip(terms, before.terms, strict=True)
        ):
            estimates = before.estimates
        else:
            estimates = estimate_scores(terms, scoring, analysis.bootstrap)
        return ConditionScores(self._name, scoring, condition, terms, estimates)

    def _revised(self, before: TermTrials, scoring: Scoring) -> TermTrials:
        codes = self._part.conditions[before.term.condition]
        n_gone = sum(trial.is_in(codes) for trial in self._gone)
        measure, sides = scoring.measure, before.term.sides
        tail = [self._judged(trial, measure, sides) for trial in self._new if trial.is_in(codes)]
        return before.revised(len(before.verdicts) - n_gone, tail, scoring)

    def _judged(self, trial: Trial, measure: Measure, sides: Sides) -> Verdict:
        """Measures of the same channels share their verdicts."""
        key = (id(trial), measure.channels, measure.max_bad_share, sides)
        if key not in self._verdicts:
            self._verdicts[key] = judge(trial, measure, self._part, self._mostly_bad, sides)
        return self._verdicts[key]
