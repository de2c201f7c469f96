"""A visit's one verdict, the same in the terminal, the page, the report and the study's table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, Self

from toddlerp.erp.inclusion import Inclusion, Tally
from toddlerp.erp.visit_scores import Row, VisitScores
from toddlerp.errors import listing
from toddlerp.recordings.contact import CAP_OFF, Contact
from toddlerp.recordings.timing.evidence import Timing
from toddlerp.recordings.timing.intervals import Interval
from toddlerp.recordings.trials.run_trials import RunTrials

Level = Literal["usable", "doubtful", "unusable"]


@dataclass(frozen=True)
class RunChecks:
    """What is known of a run besides its trials."""

    timing: Timing | None = None
    contact: Contact = field(default_factory=Contact)
    intervals: tuple[Interval, ...] = ()
    doubts: tuple[str, ...] = ()  # about its labels

    @classmethod
    def of(cls, run: RunTrials, protocol: Mapping[str, Any] | None = None) -> Self:
        if not (run.trials and run.contact):
            return cls()
        intervals = tuple(run.intervals.compared(protocol))
        return cls(run.timing(), run.contact.mostly, intervals, run.doubts)


@dataclass(frozen=True)
class VisitVerdict:
    level: Level
    reasons: tuple[str, ...]

    @property
    def text(self) -> str:
        return " ".join([f"The visit is {self.level}.", *self.reasons])


def judge_visit(scores: VisitScores, runs: Sequence[RunChecks], n_unread: int = 0) -> VisitVerdict:
    """Unusable if no score can be trusted, and doubtful if some cannot."""
    judged = [run for run in runs if run.timing]
    grave, doubts = list[str](), list[str]()
    if n_off := sum(run.contact.is_off for run in judged):
        (grave if n_off == len(judged) else doubts).append(CAP_OFF)
    # A difference is as good as its two conditions. Of a condition's measures, the worst counts.
    plain = [result for result in scores.conditions if len(result.terms) == 1] or scores.conditions
    rule = Inclusion()
    failing = [r for r in plain if rule.objection([Tally(r.condition, r.n_kept, len(r.verdicts))])]
    short = {
        result.condition: f"{result.condition} ({result.n_kept} of {len(result.verdicts)})"
        for result in sorted(failing, key=lambda result: -result.n_kept)
    }
    if short:
        (grave if len(failing) == len(plain) else doubts).append(
            f"Under {rule.least_trials} trials, or under {1 - rule.max_rejected:.0%} of those "
            f"shown, were kept in: {listing(short.values())}."
        )
    for run in judged:
        doubts += [*(run.timing.doubts if run.timing else ()), *run.doubts]
        doubts += [run.contact.bridge_text] * bool(run.contact.bridged)
        doubts += [interval.fault for interval in run.intervals if interval.fault]
    doubts += ["A run could not be read."] * bool(n_unread)
    level: Level = "unusable" if grave else "doubtful" if doubts else "usable"
    return VisitVerdict(level, tuple(dict.fromkeys([*grave, *doubts])))


def with_timing_doubts(rows: list[Row], runs: Sequence[RunChecks]) -> list[Row]:
    """The rows of scores.csv, each saying beside its number if the onsets are in doubt."""
    doubts = (doubt for run in runs if run.timing for doubt in run.timing.doubts)
    if not (causes := list(dict.fromkeys(doubt.split(". ")[0] for doubt in doubts))):
        return rows
    return [row | {"note": "; ".join(filter(None, [str(row["note"]), *causes]))} for row in rows]
