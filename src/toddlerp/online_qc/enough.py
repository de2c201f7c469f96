"""Whether a visit has enough data. Counts alone do not earn that: a response must be visible."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

from toddlerp.erp.sure_response import Response
from toddlerp.online_qc.targets import TargetStatus

Level = Literal["no_targets", "not_yet", "no_response", "enough"]
NO_RESPONSE = "Enough trials, but no response is visible: check the cap and the markers."
# Most children's P1 shows by the first count, and nearly all by the second. Until then its absence
# is no alarm. The second serves an analysis that has no targets to say when it is due.
_DUE_TRIALS, _OVERDUE_TRIALS = 25, 60


def enough(statuses: Sequence[TargetStatus], response: Response | None) -> Level:
    """``response`` is None where the analysis measures nothing that is sure."""
    is_unseen = response is not None and not response.seen
    due = _DUE_TRIALS if statuses else _OVERDUE_TRIALS
    if response and is_unseen and response.n_trials >= due and all(map(_has_its_trials, statuses)):
        return "no_response"
    if not statuses:
        return "no_targets"
    return "enough" if all(status.met for status in statuses) and not is_unseen else "not_yet"


def _has_its_trials(status: TargetStatus) -> bool:
    """Noise may have no peak to score, and then reaches a count without meeting its target."""
    return status.met if status.target.sme else status.n_kept >= (status.target.trials or 0)


def earned(statuses: Sequence[TargetStatus], response: Response | None) -> list[TargetStatus]:
    """What adaptive mode acts on: the sure response's own targets stay unmet until it is seen."""
    unseen = response.measure if response and not response.seen else None
    return [replace(s, trials_needed=None) if s.target.measure == unseen else s for s in statuses]
