"""What a study's overview needs to know of a visit, besides its scores."""

import json
from collections import Counter
from collections.abc import Iterator, Mapping
from statistics import median
from typing import Any

from toddlerp.erp.visit_scores import VisitScores
from toddlerp.offline.review.record import ReviewRecord
from toddlerp.offline.scoring.visit_trials import VisitTrials
from toddlerp.recordings.visit_folder import RunRecord

_FAILING_SHARE, _BEYOND_OTHERS = 0.5, 0.4
# What differs from room to room, and changes no number.
_NOT_COMPARED = {"stream", "wait_s", "number", "net_station", "tobii", "camera", "second_copy"}


def visit_facts(found: VisitTrials, scores: VisitScores) -> dict[str, Any]:
    verdicts = [verdict for result in scores.conditions for verdict in result.verdicts]
    labels = {
        label
        for t in found.trials[:: len(found.trials) // 20 + 1]
        if t.epoch
        for label in t.epoch.channels.labels
    }
    review = ReviewRecord.of(found.visit)
    facts: dict[str, Any] = {
        "n_scored": len({(v.trial.run, v.trial.number) for v in verdicts}),
        "n_kept": len({(v.trial.run, v.trial.number) for v in verdicts if v.kept}),
        "n_channels": len(labels),
        "failing_channels": _failing_channels(scores, len(labels)),
        "looking_sources": dict(
            Counter(t.looking_source for t in found.trials if t.looking_source)
        ),
        "reviewed": review.finish.time[:10] if review.finish else "",
        "n_unblinded": review.n_unblinded,
        "review": review.sentence,
        "ica": found.ica,
    }
    if records := found.records:
        last = records[-1]
        rig = (found.rigs[-1] if found.rigs else last.rig).model_dump(mode="json")
        setup = {"rig": rig, "protocol": last.protocol, "toddlerp": last.software_version}
        facts |= {
            "started": records[0].started,
            "participant": last.participant,
            "setup": json.dumps(dict(flattened(setup))),
            "has_second_copy": all(record.second_copy for record in records),
            "calibration_deg": _calibration_deg(records),
        }
    return facts


def flattened(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each setting under its dotted name. A measure goes by its own name."""
    for key, value in settings.items():
        if key == "measures" and isinstance(value, list):
            yield f"{prefix}{key}", [measure["name"] for measure in value]
            value = {measure["name"]: measure for measure in value}
        if key in _NOT_COMPARED:
            continue
        if isinstance(value, dict):
            yield from flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _failing_channels(scores: VisitScores, n_channels: int) -> list[str]:
    """Those that were bad in most trials, and not merely because the child moved."""
    counts = scores.bad_counts.values()
    if (n_trials := sum(each.n_trials for each in counts)) < 10:
        return []
    bad = sum((each.by_label for each in counts), Counter[str]())
    usual = median([*bad.values(), *[0] * (n_channels - len(bad))] or [0])
    least = max(_FAILING_SHARE * n_trials, usual + _BEYOND_OTHERS * n_trials)
    return [label for label, n_bad in bad.items() if n_bad >= least]


def _calibration_deg(records: list[RunRecord]) -> float | None:
    """The last calibration's median error over its points, in each point's better eye."""
    calibrations = [each for record in records for each in record.calibrations]
    errors_deg = [
        min(eyes)
        for point in (calibrations[-1].get("points", []) if calibrations else [])
        if (eyes := [point[eye]["accuracy_deg"] for eye in ("left", "right") if point.get(eye)])
    ]
    return float(median(errors_deg)) if errors_deg else None
