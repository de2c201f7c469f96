"""From a visit's trials to its scores, and to the rows of its tables."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from toddlerp.erp.analysis import Analysis, Measure
from toddlerp.erp.arrays import Floats
from toddlerp.erp.epoch_grid import EpochGrid
from toddlerp.erp.scores import SCORERS, mean_amplitude
from toddlerp.erp.sme import Estimate, estimate_scores
from toddlerp.erp.trial import BAD_SHARE, Trial, Verdict, judge, mostly_bad_channels

Row = dict[str, str | int | float | bool | None]


@dataclass(frozen=True)
class ConditionScores:
    """One measure in one condition."""

    measure: Measure
    condition: str
    verdicts: tuple[Verdict, ...]
    kept_uv: Floats  # (kept trials, times)
    estimates: tuple[Estimate, ...]

    @property
    def average_uv(self) -> Floats | None:
        return self.kept_uv.mean(axis=0) if len(self.kept_uv) else None

    @property
    def standard_error_uv(self) -> Floats | None:
        n_kept = len(self.kept_uv)
        return self.kept_uv.std(axis=0, ddof=1) / np.sqrt(n_kept) if n_kept > 1 else None


@dataclass(frozen=True)
class VisitScores:
    grid: EpochGrid
    mostly_bad: tuple[str, ...]
    conditions: tuple[ConditionScores, ...]

    @property
    def notes(self) -> list[str]:
        return [
            f"{name} was bad in {BAD_SHARE:.0%} or more of the trials, so it counts as bad in all."
            for name in self.mostly_bad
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
                "n_kept": len(result.kept_uv),
                "note": estimate.note,
                "draws_without_score": estimate.draws_without_score,
            }
            for result in self.conditions
            for estimate in result.estimates
        ]

    def trial_rows(self, subject: str, session: str) -> list[Row]:
        """A row for each trial in each measure and condition that it belongs to, in time order."""
        judged = [(verdict, result) for result in self.conditions for verdict in result.verdicts]
        judged.sort(key=lambda pair: (pair[0].trial.run, pair[0].trial.number))
        return [
            {
                "subject": subject,
                "session": session,
                "run": verdict.trial.run,
                "trial": verdict.trial.number,
                "onset_s": verdict.trial.onset_s,
                "condition": result.condition,
                "measure": result.measure.name,
                "value": self._single_trial_uv(verdict, result.measure),
                "kept": verdict.waveform_uv is not None,
                "reason": verdict.reason,
                "looking": verdict.trial.looking,
                "code": verdict.trial.code,
            }
            for verdict, result in judged
        ]

    def _single_trial_uv(self, verdict: Verdict, measure: Measure) -> float | None:
        if verdict.waveform_uv is None:
            return None
        return float(mean_amplitude(verdict.waveform_uv[None], self.grid, measure)[0])


def score_visit(
    trials: Sequence[Trial], analysis: Analysis, rate_hz: float, earlier: VisitScores | None = None
) -> VisitScores:
    """Score every measure in each of its conditions.

    ``earlier``, a result under the same analysis, only saves time: a condition whose kept
    trials have not changed is not bootstrapped again.
    """
    grid = EpochGrid(analysis.epoch.window_ms, rate_hz)
    mostly_bad = mostly_bad_channels(trials, analysis)
    results: list[ConditionScores] = []
    for measure in analysis.measures:
        for condition in measure.conditions:
            codes = analysis.conditions[condition]
            verdicts = [judge(t, measure, analysis, mostly_bad) for t in trials if t.code in codes]
            kept = [v.waveform_uv for v in verdicts if v.waveform_uv is not None]
            kept_uv = np.array(kept).reshape(len(kept), len(grid.times_ms))
            before = earlier.conditions[len(results)] if earlier else None
            if before and np.array_equal(before.kept_uv, kept_uv):
                estimates = before.estimates
            else:
                estimates = estimate_scores(kept_uv, grid, measure, condition, analysis.bootstrap)
            results.append(ConditionScores(measure, condition, tuple(verdicts), kept_uv, estimates))
    return VisitScores(grid, mostly_bad, tuple(results))
