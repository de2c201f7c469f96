"""A run's trials as review shows them, each judged as `analyze` would judge it."""

from typing import Any

from toddlerp.erp.trials.trial import BadCounts, Trial, judge
from toddlerp.offline.review.traces import RunTraces
from toddlerp.offline.scoring.visit_trials import VisitTrials


def shown_trials(
    found: VisitTrials, run: int, traces: RunTraces, is_blind: bool
) -> list[dict[str, Any]]:
    """While review is blind, a trial is judged for every measure of its task, since the measures
    that it really belongs to would name its condition.
    """
    rows = []
    for name, part in found.analysis.all_parts.items():
        own = [trial for trial in found.trials if trial.part == name]
        mostly_bad = BadCounts().revised((), own).mostly_bad
        window_ms = part.grid(found.rate_hz).window_ms
        for trial in (trial for trial in own if trial.run == run):
            conditions = [c for c, marked in part.conditions.items() if trial.is_in(marked)]
            judged = {
                (measure.name, terms[0].sides): measure
                for measure in part.measures
                for terms in map(part.terms, measure.conditions)
                if is_blind or any(term.condition in conditions for term in terms)
            }
            reasons = {
                measure.name: judge(trial, measure, part, mostly_bad, sides).reason
                for (_, sides), measure in judged.items()
            }
            onset_s = _onset_s(trial, traces)
            rows.append(
                {
                    "number": trial.number,
                    "onset_s": onset_s,
                    "window_s": [onset_s + ms / 1000 for ms in window_ms],
                    "rejected": {measure: why for measure, why in reasons.items() if why},
                    "kept": not reasons or not all(reasons.values()),
                    "bad": sorted({*mostly_bad, *(trial.epoch.bad if trial.epoch else ())}),
                    "looking": trial.looking,
                    "looking_source": trial.looking_source,
                    "conditions": [] if is_blind else conditions,
                }
            )
    return sorted(rows, key=lambda row: row["number"])


def _onset_s(trial: Trial, traces: RunTraces) -> float:
    """Another program's epochs have no time of their own, and are shown end to end."""
    if trial.onset_s is not None:
        return trial.onset_s
    return traces.onset_s(traces.markers[min(trial.number, len(traces.markers)) - 1])
