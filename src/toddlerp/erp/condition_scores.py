"""One measure in one condition: its trials, its waveform and its scores."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from toddlerp.erp.arrays import Floats
from toddlerp.erp.epoch_grid import EpochGrid
from toddlerp.erp.scores import SCORERS, Scoring
from toddlerp.erp.settings.analysis import Measure, Term
from toddlerp.erp.settings.sections import ADJUSTED
from toddlerp.erp.sme import Estimate, running_sme
from toddlerp.erp.trials.trial import Verdict


@dataclass(frozen=True, eq=False)
class TermTrials:
    """One condition's judged trials. Running sums spare the monitor a pass over them all."""

    term: Term
    verdicts: tuple[Verdict, ...]
    values: Floats  # the kept trials' single-trial scores
    sum_uv: Floats
    sum_of_squares: Floats
    summed_but_bad: frozenset[str] = frozenset()

    @classmethod
    def empty(cls, term: Term, grid: EpochGrid) -> "TermTrials":
        return cls(term, (), np.empty(0), np.zeros(len(grid.axis)), np.zeros(len(grid.axis)))

    @property
    def kept_uv(self) -> Floats:
        """(kept trials, times), made on demand."""
        return self._stacked(self.verdicts)

    def revised(self, n_same: int, tail: Sequence[Verdict], scoring: Scoring) -> "TermTrials":
        """With ``tail`` in place of all but the first ``n_same`` verdicts."""
        if n_same == len(self.verdicts) and not tail:
            return self
        start = self if n_same else self.empty(self.term, scoring.grid)
        gone_uv, new_uv = self._stacked(start.verdicts[n_same:]), self._stacked(tail)
        new_values = SCORERS[scoring.measure.trial_score].of(new_uv, scoring)
        return TermTrials(
            self.term,
            (*start.verdicts[:n_same], *tail),
            np.concatenate([start.values[: len(start.values) - len(gone_uv)], new_values]),
            start.sum_uv - gone_uv.sum(axis=0) + new_uv.sum(axis=0),
            start.sum_of_squares - (gone_uv**2).sum(axis=0) + (new_uv**2).sum(axis=0),
            start.summed_but_bad.union(*(verdict.summed_but_bad for verdict in tail)),
        )

    def _stacked(self, verdicts: Sequence[Verdict]) -> Floats:
        waves = [verdict.waveform_uv for verdict in verdicts if verdict.kept]
        return np.array(waves).reshape(len(waves), len(self.sum_uv))


@dataclass(frozen=True, eq=False)
class ConditionScores:
    """A difference wave has two terms, and counts the trials of both.

    For rest, each waveform is a spectrum in µV² along ``grid.axis``.
    """

    part: str
    scoring: Scoring
    condition: str
    terms: tuple[TermTrials, ...]
    estimates: tuple[Estimate, ...]
    adjusted_values: tuple[Floats, ...] = ()  # each term's kept trials', if there is that score

    def terms_of(self, score: str) -> tuple[TermTrials, ...]:
        """The terms, with the single-trial values that lie behind this score."""
        if score != ADJUSTED or not self.adjusted_values:
            return self.terms
        pairs = zip(self.terms, self.adjusted_values, strict=True)
        return tuple(replace(term, values=values) for term, values in pairs)

    @property
    def measure(self) -> Measure:
        return self.scoring.measure

    @property
    def grid(self) -> EpochGrid:
        return self.scoring.grid

    @cached_property
    def verdicts(self) -> tuple[Verdict, ...]:
        return sum((term.verdicts for term in self.terms), ())

    @property
    def n_kept(self) -> int:
        return sum(len(term.values) for term in self.terms)

    @property
    def kept_uv(self) -> Floats:
        """(kept trials, times). It costs a pass over the trials: to count them, use `n_kept`."""
        return np.concatenate([term.kept_uv for term in self.terms])

    @property
    def sme_course(self) -> Floats | None:
        """The single-trial score's SME after 2, 3 and more kept trials. A difference has none."""
        is_plain = len(self.terms) == 1 and self.n_kept > 1
        return running_sme(self.terms[0].values) if is_plain else None

    @property
    def average_uv(self) -> Floats | None:
        if not all(len(term.values) for term in self.terms):
            return None
        average: Floats = np.sum([t.term.weight * t.sum_uv / len(t.values) for t in self.terms], 0)
        return average

    @property
    def standard_error_uv(self) -> Floats | None:
        variance = np.zeros(len(self.grid.axis))
        for term in self.terms:
            if (n := len(term.values)) < 2:
                return None
            spread = np.maximum(term.sum_of_squares - term.sum_uv**2 / n, 0)
            variance += term.term.weight**2 * spread / (n * (n - 1))
        return np.sqrt(variance)
