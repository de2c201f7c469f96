"""What `GET /api/state` answers."""

from collections import Counter
from collections.abc import Sequence

from toddlerp.acquisition.onsets import WAITING
from toddlerp.erp.arrays import Floats
from toddlerp.erp.visit_scores import ConditionScores
from toddlerp.online_qc.live_visit import LiveVisit

FORMAT_VERSION = 1


def visit_state(visit: LiveVisit, problems: Sequence[str]) -> dict[str, object]:
    settings, scores = visit.settings, visit.scores
    return {
        "format_version": FORMAT_VERSION,
        "subject": settings.subject,
        "session": settings.session,
        "simulated": settings.simulated,
        "file": visit.run_file.name,
        "status": visit.status,
        "eeg_s": round(visit.eeg_s, 1),
        "warnings": [*problems, *visit.warnings],
        "scores": scores.score_rows(settings.subject, settings.session),
        "times_ms": _rounded(scores.grid.times_ms),
        "erps": [_erp(result) for result in scores.conditions],
    }


def _erp(result: ConditionScores) -> dict[str, object]:
    reasons = Counter(v.reason for v in result.verdicts if v.reason not in ("", WAITING))
    return {
        "measure": result.measure.name,
        "condition": result.condition,
        "channels": result.measure.channels,
        "window_ms": result.measure.window_ms,
        "average_uv": _rounded(result.average_uv),
        "standard_error_uv": _rounded(result.standard_error_uv),
        "rejected": dict(reasons.most_common()),
    }


def _rounded(values: Floats | None) -> list[float] | None:
    return None if values is None else [float(value) for value in values.round(2)]
