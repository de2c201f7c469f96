"""One presented stimulus, and whether a measure can use it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from toddlerp.erp.analysis import Analysis, Measure
from toddlerp.erp.arrays import Floats
from toddlerp.erp.cleaning import CleanEpoch

BAD_SHARE = 0.8
_LEAST_TRIALS_TO_CONDEMN = 10


@dataclass(frozen=True)
class Trial:
    run: int
    number: int  # from 1 in each run
    code: str
    onset_s: float | None  # from the run's first EEG sample
    epoch: CleanEpoch | None
    reason: str = ""  # why there is no epoch
    looking: float | None = None


@dataclass(frozen=True)
class Verdict:
    """A trial as one measure sees it: the waveform that it adds, or why it is rejected."""

    trial: Trial
    waveform_uv: Floats | None
    reason: str = ""


def mostly_bad_channels(trials: Sequence[Trial], analysis: Analysis) -> tuple[str, ...]:
    """Channels so often bad in a visit that their few passes are not to be trusted."""
    bad = [[bool(fault) for fault in trial.epoch.faults] for trial in trials if trial.epoch]
    if len(bad) < _LEAST_TRIALS_TO_CONDEMN:
        return ()
    shares = zip(analysis.channels, np.mean(bad, axis=0), strict=True)
    return tuple(name for name, share in shares if share >= BAD_SHARE)


def judge(trial: Trial, measure: Measure, analysis: Analysis, mostly_bad: Sequence[str]) -> Verdict:
    """Reject a trial for a measure, or give the mean of its channels, re-referenced if asked."""
    if trial.epoch is None:
        return Verdict(trial, None, trial.reason)
    channels = analysis.channels
    eeg_uv = dict(zip(channels, trial.epoch.eeg_uv, strict=True))
    faults = dict.fromkeys(mostly_bad, "bad in most trials")
    faults |= {name: why for name, why in zip(channels, trial.epoch.faults, strict=True) if why}

    def spoiled(names: Sequence[str]) -> str:
        return "; ".join(f"{name} {faults[name]}" for name in names if name in faults)

    def mean_uv(names: Sequence[str]) -> Floats:
        mean: Floats = sum((eeg_uv[name] for name in names), np.zeros(1)) / len(names)
        return mean

    if reason := spoiled(measure.channels):
        return Verdict(trial, None, reason)
    reference = analysis.reference
    if reference is None:
        return Verdict(trial, mean_uv(measure.channels))
    for names in (reference.channels, reference.fallback):
        if names and not spoiled(names):
            return Verdict(trial, mean_uv(measure.channels) - mean_uv(names))
    tried = [*reference.channels, *(reference.fallback or ())]
    return Verdict(trial, None, f"no reference: {spoiled(tried)}")
