"""Whether each score has enough data. Only counts and precision matter, never an effect's size."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from scipy.special import chdtri

from toddlerp.erp.condition_scores import ConditionScores
from toddlerp.erp.settings.analysis import Analysis, Target
from toddlerp.erp.visit_scores import VisitScores

_MOST_FORECAST = 100_000


@dataclass(frozen=True)
class StoppingRule:
    """Stopping on a lucky low SME would bias it, so an upper bound must reach the target."""

    least_trials: int = 15
    confidence: float = 0.9


@lru_cache(maxsize=4096)
def bound_factor(n_trials: int, confidence: float) -> float:
    """What turns an SME into its one-sided confidence bound, from the chi-square of a variance.

    It is exact for a mean of normal trials, and an approximation for bootstrapped scores.
    """
    return math.sqrt((n_trials - 1) / chdtri(n_trials - 1, confidence))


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
    trials_needed: int | None  # still; None while the SME cannot be forecast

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
    sme = next(estimate.sme for estimate in result.estimates if estimate.score == target.score)
    upper = None if sme is None else sme * bound_factor(n_kept, rule.confidence)
    total = target.trials or 0
    if target.sme:
        if sme is None:
            return TargetStatus(target, result, n_kept, sme, upper, None)
        total = max(total, _trials_for(target.sme, sme, n_kept, rule))
    return TargetStatus(target, result, n_kept, sme, upper, max(total - n_kept, 0))


def _trials_for(wanted_sme: float, sme: float, n_kept: int, rule: StoppingRule) -> int:
    """The count at which the upper bound would reach the target, if the SD stays as it is."""
    total = max(n_kept, rule.least_trials, math.floor(n_kept * (sme / wanted_sme) ** 2))
    while (
        total < _MOST_FORECAST
        and sme * math.sqrt(n_kept / total) * bound_factor(total, rule.confidence) > wanted_sme
    ):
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
