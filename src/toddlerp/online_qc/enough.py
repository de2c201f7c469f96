"""Whether a visit has enough data. Counts alone do not earn that: a response must be visible."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

from toddlerp.erp.sure_response import LEAST_TRIALS, Response
from toddlerp.online_qc.targets import TargetStatus

Level = Literal["no_targets", "not_yet", "no_response", "enough"]
NO_RESPONSE = "Enough trials, but no response is visible: check the cap and the markers."


def enough(statuses: Sequence[TargetStatus], response: Response | None) -> Level:
    """``response`` is None where the analysis measures nothing that is sure."""
    if not statuses:
        return "no_targets"
    if not all(status.met for status in statuses):
        return "not_yet"
    if response is None or response.seen:
        return "enough"
    return "no_response" if response.n_trials >= LEAST_TRIALS else "not_yet"


def earned(statuses: Sequence[TargetStatus], response: Response | None) -> list[TargetStatus]:
    """What adaptive mode acts on: the sure response's own targets stay unmet until it is seen."""
    unseen = response.measure if response and not response.seen else None
    return [replace(s, trials_needed=None) if s.target.measure == unseen else s for s in statuses]
