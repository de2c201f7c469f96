"""A condition's trials at every channel, for MNE's files and for spectra.csv."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from toddlerp.erp.arrays import Flags, Floats
from toddlerp.erp.log_power import log_bias_db
from toddlerp.erp.settings.analysis import Part
from toddlerp.erp.trials.trial import (
    Trial,
    behaviour_fault,
    faults_of,
    reference_of,
    reference_weights,
)
from toddlerp.erp.visit_scores import VisitScores


@dataclass(frozen=True)
class ScalpAverage:
    n_presented: int
    trials: list[Trial]  # those kept
    values: Floats  # (channels, times) in µV, or (channels, frequencies) in µV²
    bad: Flags  # channels that were good in no trial


def shared_labels(trials: Sequence[Trial]) -> list[str]:
    """The channels that every run has."""
    runs = list({trial.epoch.channels: None for trial in trials if trial.epoch})
    return [c for run in runs[:1] for c in run.labels if all(c in other.labels for other in runs)]


class WholeScalp:
    """One part of an analysis in one visit."""

    def __init__(self, name: str, part: Part, scores: VisitScores, labels: list[str]) -> None:
        self.part, self.labels = part, labels
        self.mostly_bad = scores.mostly_bad_by_part[name]
        self._trials = [trial for trial in scores.trials if trial.part == name]
        self._terms = [
            t for result in scores.conditions if result.part == name for t in result.terms
        ]

    def averages(self) -> Iterator[tuple[str, ScalpAverage]]:
        """Each channel is averaged over the kept trials in which it is good itself."""
        for condition, codes in self.part.conditions.items():
            presented = [trial for trial in self._trials if trial.is_in(codes)]
            kept = self._kept(condition, presented)
            total: Any = 0.0
            n_good = np.zeros(len(self.labels))
            for trial in kept:
                values, good = self.referenced(trial)
                values = np.abs(values) ** 2 if self.part.segments else values
                total = total + np.where(good[:, None], values, 0.0).astype(np.float64)
                n_good += good
            mean = total / np.maximum(n_good, 1)[:, None]
            yield condition, ScalpAverage(len(presented), kept, mean, n_good == 0)

    def log_bias_db(self, kept: Sequence[Trial]) -> Floats:
        """(channels, frequencies): by how much the log of these segments' mean power is off."""
        referenced = map(self.referenced, kept)
        powers = [np.where(good[:, None], np.abs(uv) ** 2, np.nan) for uv, good in referenced]
        return log_bias_db(np.array(powers))

    def referenced(self, trial: Trial) -> tuple[NDArray[Any], Flags]:
        """A kept trial, re-referenced, and which of its channels are good."""
        epoch = trial.epoch
        assert epoch is not None
        faults, repair = faults_of(epoch, self.part, self.mostly_bad)
        eeg_uv = repair.applied(epoch.eeg_uv) if repair else epoch.eeg_uv
        rows, _ = reference_of(epoch, self.part, faults)
        weights = reference_weights(epoch, self.part, rows, faults)[rows].astype(np.float32)
        values = eeg_uv - weights @ eeg_uv[rows]
        if [*epoch.channels.labels] != self.labels:
            values = values[[epoch.channels.labels.index(label) for label in self.labels]]
        return values, np.array([label not in faults for label in self.labels])

    def _kept(self, condition: str, presented: list[Trial]) -> list[Trial]:
        """Those that any measure keeps; if no measure uses the condition, any with a reference."""
        if terms := [term for term in self._terms if term.term.condition == condition]:
            kept = {id(v.trial) for term in terms for v in term.verdicts if v.kept}
            return [trial for trial in presented if id(trial) in kept]
        return [
            trial
            for trial in presented
            if trial.epoch
            and not behaviour_fault(trial, self.part.artifacts)
            and not reference_of(
                trial.epoch, self.part, faults_of(trial.epoch, self.part, self.mostly_bad)[0]
            )[1]
        ]
