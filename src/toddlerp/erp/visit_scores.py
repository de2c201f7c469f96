"""From a visit's trials to its scores, and to the rows of its tables."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import compress, count
from operator import is_not

import numpy as np

from toddlerp.erp.condition_scores import ConditionScores, TermTrials
from toddlerp.erp.epoch_grid import EpochGrid
from toddlerp.erp.scores import SCORERS, Scoring
from toddlerp.erp.settings.analysis import Analysis, Measure, Part, Term
from toddlerp.erp.sme import estimate_scores
from toddlerp.erp.trial import BAD_SHARE, BadCounts, Trial, Verdict, judge
from toddlerp.errors import listing

__all__ = ["ConditionScores", "Row", "VisitScores", "score_visit"]

Row = dict[str, str | int | float | bool | None]


@dataclass(frozen=True, eq=False)
class VisitScores:
    conditions: tuple[ConditionScores, ...]
    mostly_bad_by_part: dict[str, tuple[str, ...]]
    trials: tuple[Trial, ...]
    bad_counts: dict[str, BadCounts] = field(default_factory=dict)  # by part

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
        ]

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
                "trial_sd": _trial_sd(result) if estimate.score == trial_score else None,
            }
            for result in self.conditions
            for trial_score in [result.measure.trial_score]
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
            }
            for verdict, measure, condition, value in judged
        ]

    def _judged(self) -> Iterator[tuple[Verdict, str, str, float | None]]:
        """A difference's trials stand under its parents; a lateralised wave's, under its name."""
        listed = {
            (result.measure.name, result.condition if term.term.sides else parent, parent): term
            for result in self.conditions
            for term in result.terms
            for parent in [term.term.condition]
        }
        for (measure, condition, _), term in listed.items():
            values = iter(term.values.tolist())
            for verdict in term.verdicts:
                yield verdict, measure, condition, next(values) if verdict.kept else None


def _trial_sd(result: ConditionScores) -> float | None:
    """The single-trial SD; for two terms, the root of their mean variance (Zhang and Luck)."""
    if min(len(term.values) for term in result.terms) < 2:
        return None
    return float(np.sqrt(np.mean([term.values.var(ddof=1) for term in result.terms])))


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
    mostly_bad_by_part, counts = {}, {}
    for name, part in analysis.all_parts.items():
        was_bad = earlier.mostly_bad_by_part[name] if earlier else ()
        gone, new = ([t for t in each[n_same:] if t.part == name] for each in (known, trials))
        counts[name] = (earlier.bad_counts[name] if earlier else BadCounts()).revised(gone, new)
        mostly_bad = mostly_bad_by_part[name] = counts[name].mostly_bad
        start = n_same if mostly_bad == was_bad else 0
        scorer = _PartScorer(name, part, mostly_bad, known[start:], trials[start:])
        for measure in part.measures:
            scoring = Scoring(part.grid(rate_hz), measure, part.epoch.baseline_ms)
            for condition in measure.conditions:
                before = earlier.conditions[len(results)] if earlier else None
                results.append(scorer.scores(scoring, condition, before, analysis))
    return VisitScores(tuple(results), mostly_bad_by_part, tuple(trials), counts)


class _PartScorer:
    """Puts ``new`` trials in the place of ``gone`` ones, in each of a part's conditions."""

    def __init__(
        self,
        name: str,
        part: Part,
        mostly_bad: tuple[str, ...],
        gone: Sequence[Trial],
        new: Sequence[Trial],
    ) -> None:
        self._name, self._part, self._mostly_bad = name, part, mostly_bad
        self._gone = [trial for trial in gone if trial.part == name]
        self._new = [trial for trial in new if trial.part == name]
        self._verdicts: dict[tuple[object, ...], Verdict] = {}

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
        tail = [self._judged(t, scoring.measure, before.term) for t in self._new if t.is_in(codes)]
        return before.revised(len(before.verdicts) - n_gone, tail, scoring)

    def _judged(self, trial: Trial, measure: Measure, term: Term) -> Verdict:
        """Measures of the same channels share their verdicts."""
        key = (id(trial), measure.channels, measure.max_bad_share, term.sides)
        if key not in self._verdicts:
            self._verdicts[key] = judge(trial, measure, self._part, self._mostly_bad, term.sides)
        return self._verdicts[key]
