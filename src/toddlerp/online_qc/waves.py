"""What the page shows of each measure in each condition."""

import math
from collections import Counter
from typing import Any

import numpy as np

from toddlerp.erp.arrays import Floats
from toddlerp.erp.condition_scores import ConditionScores
from toddlerp.erp.sme_bound import widening
from toddlerp.erp.trials.looking import ATTENDED_SHARE
from toddlerp.erp.trials.trial import Verdict
from toddlerp.online_qc.targets import n_trials_of
from toddlerp.recordings.timing.onsets import WAITING

_MOST_POINTS = 180
_MOST_HISTORY = 80
_OPEN_TRIALS = 64  # the last ones, which may still change


class WaveView:
    def __init__(self) -> None:
        self.state: dict[str, Any] = {}
        self._result: ConditionScores | None = None
        self._history: dict[str, list[list[float]]] = {}
        self._tallies: dict[int, tuple[int, Verdict | None, Counter[str]]] = {}

    def update(self, result: ConditionScores) -> None:
        if result is self._result:
            return
        self._result = result
        self._extend_history(result)
        tally = sum(
            (self._tally(i, term.verdicts) for i, term in enumerate(result.terms)), Counter[str]()
        )
        n_attended, has_gaze = tally.pop("attended", 0), tally.pop("gaze", 0)
        step = math.ceil(len(result.grid.axis) / _MOST_POINTS)
        digits = 4 if result.measure.band_hz else 2  # power is drawn on a log scale
        self.state = {
            "measure": result.measure.name,
            "part": result.part,
            "condition": result.condition,
            "channels": result.measure.channels,
            "is_spectrum": bool(result.measure.band_hz),
            "window": result.measure.span,
            "axis": rounded(result.grid.axis[::step]),
            "average": rounded(result.average_uv, step, digits),
            "standard_error": rounded(result.standard_error_uv, step, digits),
            "n_presented": sum(len(term.verdicts) for term in result.terms),
            "n_attended": n_attended if has_gaze else None,
            "n_kept": result.n_kept,
            "rejected": dict(tally.most_common(5)),
            "sme_history": {score: list(points) for score, points in self._history.items()},
        }

    def _extend_history(self, result: ConditionScores) -> None:
        """Points of trials, SME, and the ends of its 90% interval."""
        n_trials = n_trials_of(result)
        for estimate in result.estimates:
            points = [p for p in self._history.get(estimate.score, []) if p[0] < n_trials]
            if len(points) > _MOST_HISTORY:  # keep the whole course, more thinly
                points = list(
                    {int(p[0] * _MOST_HISTORY / 2 / n_trials): p for p in points}.values()
                )
            if estimate.sme is not None:
                factors = (1, widening(n_trials, 0, 0.05), widening(n_trials, 0, 0.95))
                points.append([n_trials, *(float(f"{estimate.sme * f:.3g}") for f in factors)])
            self._history[estimate.score] = points

    def _tally(self, term: int, verdicts: tuple[Verdict, ...]) -> Counter[str]:
        """Counts settled trials once, so that an hour's trials cost no more than a minute's."""
        n_counted, last, counts = self._tallies.get(term, (0, None, Counter()))
        if n_counted > len(verdicts) or (n_counted and verdicts[n_counted - 1] is not last):
            n_counted, counts = 0, Counter()  # they have all been judged again
        if (n_settled := len(verdicts) - _OPEN_TRIALS) > n_counted:
            counts += _counted(verdicts[n_counted:n_settled])
            n_counted = n_settled
        self._tallies[term] = (n_counted, verdicts[n_counted - 1] if n_counted else None, counts)
        return counts + _counted(verdicts[n_counted:])


def _counted(verdicts: tuple[Verdict, ...]) -> Counter[str]:
    counts = Counter(verdict.reason for verdict in verdicts if verdict.reason not in ("", WAITING))
    shares = [v.trial.looking for v in verdicts if v.trial.looking is not None]
    counts.update(gaze=len(shares), attended=sum(share >= ATTENDED_SHARE for share in shares))
    return counts


def rounded(values: Floats | None, step: int = 1, digits: int = 2) -> list[float] | None:
    if values is None:
        return None
    finite: list[float] = (
        np.nan_to_num(values[::step].astype(np.float64), posinf=0, neginf=0).round(digits).tolist()
    )
    return finite
