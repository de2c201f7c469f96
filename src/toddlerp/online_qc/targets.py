"""Whether each score has enough data. Only counts and precision matter, never an effect's size."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from weakref import WeakKeyDictionary

from toddlerp.erp.condition_scores import ConditionScores
from toddlerp.erp.settings.analysis import Analysis, Target
from toddlerp.erp.sme import Estimate
from toddlerp.erp.sme_bound import Bound, sme_bound, widening
from toddlerp.erp.visit_scores import VisitScores

_MOST_FORECAST = 100_000
# A latency's bound takes a bootstrap, and is asked for more often than its trials change.
_BOUNDS: WeakKeyDictionary[Estimate, dict[float, Bound]] = WeakKeyDictionary()


@dataclass(frozen=True)
class StoppingRule:
    """Stopping on a lucky low SME would bias it, so an upper bound must reach the target."""

    least_trials: int = 15
    confidence: float = 0.9


def n_trials_of(result: ConditionScores) -> int:
    """A difference has as many as its smaller term."""
    return min(len(term.values) for term in result.terms)


@dataclass(frozen=True)
class TargetStatus:
    target: Target
    result: ConditionScores
    n_kept: int
    sme: float | None
    sme_upper: float | None
    trials_needed: int | None  # still; None while that cannot be forecast
    note: str = ""  # why not, or why the bound is in doubt

    @property
    def met(self) -> bool:
        return self.trials_needed == 0

    @property
    def label(self) -> str:
        return (
            f"{self.target.measure} {self.target.score.replace('_', ' ')} ({self.target.condition})"
        )


def target_statuses(
    scores: VisitScores, analysis: Analysis, rule: StoppingRule
) -> list[TargetStatus]:
    results = {(result.measure.name, result.condition): result for result in scores.conditions}
    return [_status(t, results[t.measure, t.condition], rule) for t in analysis.targets]


def _status(target: Target, result: ConditionScores, rule: StoppingRule) -> TargetStatus:
    n_kept = n_trials_of(result)
    estimate = next(each for each in result.estimates if each.score == target.score)
    bound = _bound(estimate, result, rule.confidence)
    total: int | None = max(target.trials or 0, n_kept)
    if target.sme:
        by_sme = _trials_for(target.sme, bound, n_kept, rule)
        total = by_sme and max(by_sme, target.trials or 0)
    elif total == n_kept and estimate.value is None:  # enough trials, but they give no score
        total = None
    needed = None if total is None else total - n_kept
    return TargetStatus(target, result, n_kept, estimate.sme, bound.upper, needed, bound.note)


def _bound(estimate: Estimate, result: ConditionScores, confidence: float) -> Bound:
    known = _BOUNDS.setdefault(estimate, {})
    if confidence not in known:
        terms = result.terms_of(estimate.score)
        known[confidence] = sme_bound(estimate, terms, result.scoring, confidence)
    return known[confidence]


def _trials_for(wanted_sme: float, bound: Bound, n_kept: int, rule: StoppingRule) -> int | None:
    """The count at which the upper bound would reach the target, if the trials stay as they are."""
    if bound.upper is None:
        return None

    def shrinking(n_trials: int) -> float:
        return widening(n_trials, bound.kurtosis, rule.confidence) / math.sqrt(n_trials)

    total, now = max(n_kept, rule.least_trials), shrinking(n_kept)
    while total < _MOST_FORECAST and bound.upper * shrinking(total) / now > wanted_sme:
        total += 1 + total // 200
    return total


def adaptive_command(statuses: Sequence[TargetStatus], analysis: Analysis) -> dict[str, object]:
    """The codes that need no more trials, and those that do. One without a target is in neither."""

    def codes(met: bool) -> set[int]:
        return {
            int(code)
            for status in statuses
            if status.met == met
            for term in status.result.terms
            for code in analysis.all_conditions[term.term.condition]
            if code.isdecimal()
        }

    reasons = [
        f"{s.label} is met with {s.n_kept} trials"
        + (f", and an SME of at most {s.sme_upper:.3g}" if s.target.sme else "")
        for s in statuses
        if s.met
    ]
    return {
        "kind": "targets",
        "met": sorted(codes(True) - codes(False)),
        "unmet": sorted(codes(False)),
        "reasons": reasons,
    }
