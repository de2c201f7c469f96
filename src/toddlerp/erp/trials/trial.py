"""One presented stimulus, and whether a measure can use it."""

from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from itertools import chain, compress

import numpy as np

from toddlerp.erp.arrays import Floats
from toddlerp.erp.settings.analysis import Measure, Part
from toddlerp.erp.settings.sections import ALL, Artifacts
from toddlerp.erp.trials.cleaning import CleanEpoch
from toddlerp.erp.trials.interpolation import Repair, repair_of
from toddlerp.erp.trials.whole_head import head_weights, ready_made

BAD_SHARE = 0.8
LEAST_TRIALS_TO_CONDEMN = 10
MOSTLY_BAD = "bad in most trials"
LOOKED_AWAY, NO_GAZE = "not looking", "no gaze recorded"
_MOST_NAMED = 5


@dataclass(frozen=True, slots=True)
class Trial:
    run: int
    number: int  # from 1 in each run
    code: str
    onset_s: float | None  # from the run's first EEG sample
    epoch: CleanEpoch | None
    reason: str = ""  # why there is no epoch
    looking: float | None = None
    part: str = ""
    shown_ms: float | None = None  # until the next offset marker, if the analysis names any
    aliases: tuple[str, ...] = ()  # the analysis's other codes that its marker answers to
    looking_source: str = ""  # "tracker", "hand", or what a coder named
    after_code: str = ""  # of any marker shortly before it

    def is_in(self, codes: Collection[str]) -> bool:
        return self.code in codes or any(code in codes for code in self.aliases)


@dataclass(frozen=True, slots=True, eq=False)
class Verdict:
    """A trial as one measure sees it: the channels that it adds, or why it is rejected."""

    trial: Trial
    reason: str = ""
    # Weights on the epoch's rows. The waveform is made on demand, as it is far larger.
    measured: Floats | None = None
    reference: Floats | None = None
    summed_but_bad: tuple[str, ...] = ()
    fell_back: bool = False  # to the reference's fallback
    repair: Repair | None = None

    @property
    def kept(self) -> bool:
        return self.measured is not None

    @property
    def interpolated(self) -> list[str]:
        """Those of the measure's and the reference's channels that were estimated."""
        if self.repair is None or self.measured is None or self.reference is None:
            return []
        is_used = ((self.measured != 0) | (self.reference != 0))[self.repair.rows]
        return list(compress(self.repair.labels, is_used))

    @property
    def waveform_uv(self) -> Floats | None:
        """The re-referenced mean of the channels; for a segment, their mean power in µV²."""
        epoch, measured, reference = self.trial.epoch, self.measured, self.reference
        if epoch is None or measured is None or reference is None:
            return None
        rows, reference_rows = measured.nonzero()[0], reference.nonzero()[0]
        eeg_uv = self.repair.applied(epoch.eeg_uv) if self.repair else epoch.eeg_uv
        reference_uv = reference[reference_rows] @ eeg_uv[reference_rows]
        if eeg_uv.dtype.kind == "c":
            power_uv2: Floats = measured[rows] @ np.abs(eeg_uv[rows] - reference_uv) ** 2
            return power_uv2
        wave_uv: Floats = measured[rows] @ eeg_uv[rows] - reference_uv
        return wave_uv


@dataclass(frozen=True)
class BadCounts:
    """How often each channel was bad in a part's trials."""

    n_trials: int = 0
    by_label: Counter[str] = field(default_factory=Counter)

    def revised(self, gone: Iterable[Trial], new: Iterable[Trial]) -> "BadCounts":
        less, more = (
            [trial.epoch.bad for trial in trials if trial.epoch] for trials in (gone, new)
        )
        by_label = self.by_label.copy()
        by_label.update(chain.from_iterable(more))
        by_label.subtract(chain.from_iterable(less))
        return BadCounts(self.n_trials + len(more) - len(less), by_label)

    @property
    def mostly_bad(self) -> tuple[str, ...]:
        """Channels so often bad that their few passes are not to be trusted."""
        if self.n_trials < LEAST_TRIALS_TO_CONDEMN:
            return ()
        often = (label for label, n in self.by_label.items() if n / self.n_trials >= BAD_SHARE)
        return tuple(sorted(often, key=lambda label: (len(label), label)))


def judge(
    trial: Trial,
    measure: Measure,
    part: Part,
    mostly_bad: Collection[str],
    sides: tuple[int, int] | None = None,
) -> Verdict:
    """Reject a trial for a measure, or say which channels it adds and against what reference."""
    epoch = trial.epoch
    if epoch is None:
        return Verdict(trial, trial.reason)
    if reason := behaviour_fault(trial, part.artifacts):
        return Verdict(trial, reason)
    faults, repair = faults_of(epoch, part, mostly_bad)
    names, groups = measure.channels, measure.sides(sides)
    chosen = [_good_rows(epoch, group, faults, measure.max_bad_share) for group, _ in groups]
    if reason := "; ".join(why for _, why in chosen if why):
        return Verdict(trial, reason)
    reference_rows, reason = reference_of(epoch, part, faults)
    if reason:
        return Verdict(trial, reason)

    measured = np.zeros(len(epoch.eeg_uv))
    for (rows, _), (_, weight) in zip(chosen, groups, strict=True):
        if names == ALL and not part.reference:  # unless re-referenced, it holds nothing
            rows = [row for row in rows if row != epoch.channels.flat_by_design] or rows
        measured += weight * _mean_weights(epoch, rows)
    # In one side's voltage less the other's, the reference cancels. In their powers it does not.
    cancels = sides is not None and sum(sides) == 0 and not part.segments
    reference = reference_weights(epoch, part, [] if cancels else reference_rows, faults)
    summed_but_bad: tuple[str, ...] = ()
    if mostly_bad and (sums := epoch.sum_of_row) is not None:
        used = (measured != 0) | (reference != 0)
        labels = epoch.channels.labels
        passed = [label for label in mostly_bad if label in labels and label not in epoch.bad]
        is_average = bool(part.reference and part.reference.is_average and not cancels)
        summed_but_bad = tuple(
            label
            for label in passed
            if label not in epoch.apart and (is_average or used[sums[labels.index(label)]])
        )
    named = part.reference if part.reference and part.reference.fallback else None
    fell_back = named is not None and reference_rows != epoch.channels.rows(named.channels)
    return Verdict(trial, "", measured, reference, summed_but_bad, fell_back, repair)


def faults_of(
    epoch: CleanEpoch, part: Part, mostly_bad: Collection[str]
) -> tuple[dict[str, str], Repair | None]:
    """Why each channel that stays bad is bad, and the interpolation of the others."""
    faults = dict.fromkeys(mostly_bad, MOSTLY_BAD) | epoch.bad
    if part.artifacts.interpolate and (repair := repair_of(epoch.channels, frozenset(faults))):
        return {label: why for label, why in faults.items() if label not in repair.labels}, repair
    return faults, None


def behaviour_fault(trial: Trial, artifacts: Artifacts) -> str:
    """Why a trial is rejected whatever its EEG."""
    if artifacts.min_looking and (trial.looking or 0) < artifacts.min_looking:
        return NO_GAZE if trial.looking is None else LOOKED_AWAY
    low_ms, high_ms = artifacts.offset_ms
    if artifacts.offset_codes and (
        trial.shown_ms is None or not low_ms <= trial.shown_ms <= high_ms
    ):
        return f"no offset marker at {low_ms:g} to {high_ms:g} ms"
    return ""


def reference_of(epoch: CleanEpoch, part: Part, faults: dict[str, str]) -> tuple[list[int], str]:
    """The rows that make this trial's reference, or why it has none."""
    reference = part.reference
    if reference is None:
        return [], ""
    share = reference.max_bad_share if reference.is_average else 0
    reasons = []
    for names in filter(None, (reference.channels, reference.fallback)):
        rows, reason = _good_rows(epoch, names, faults, share)
        if not reason:
            return rows, ""
        reasons.append(reason)
    return [], f"no reference: {'; '.join(reasons)}"


def reference_weights(
    epoch: CleanEpoch, part: Part, rows: list[int], faults: Collection[str]
) -> Floats:
    """The reference as weights on the epoch's rows, given the rows from `reference_of`."""
    reference, channels = part.reference, epoch.channels
    if not (reference and rows):
        return np.zeros(len(epoch.eeg_uv))
    if not reference.is_average:
        # A channel that the recording lacks, being its reference, is a zero in the mean.
        has_implicit = rows == channels.rows(reference.channels)
        return _mean_weights(epoch, rows) * (
            len(rows) / len(reference.channels) if has_implicit else 1
        )
    if epoch.sum_of_row is None:
        return head_weights(channels, frozenset(faults))
    bad = frozenset(epoch.bad)
    kept = ready_made(channels, bad, epoch.apart)
    wanted = head_weights(channels, bad.union(set(epoch.apart).intersection(faults)))
    weights = np.zeros(len(epoch.eeg_uv))
    weights[-len(kept) :] = np.linalg.lstsq(kept.T, wanted)[0]
    return weights


def _good_rows(
    epoch: CleanEpoch, names: tuple[str, ...], faults: dict[str, str], max_bad_share: float
) -> tuple[list[int], str]:
    rows, labels = epoch.channels.rows(names), epoch.channels.labels
    good = [row for row in rows if labels[row] not in faults] if faults else rows
    if good and len(rows) - len(good) <= max_bad_share * len(rows) + 1e-9:
        return good, ""
    called = names if len(names) == len(rows) else [labels[row] for row in rows]
    spoiled = [
        f"{name} {faults[labels[row]]}"
        for name, row in zip(called, rows, strict=True)
        if labels[row] in faults
    ]
    if len(spoiled) > _MOST_NAMED:
        return [], f"over {max_bad_share:.0%} of {len(rows)} channels bad"
    return [], "; ".join(spoiled) or "no scalp channel"


def _mean_weights(epoch: CleanEpoch, rows: list[int]) -> Floats:
    weights = np.zeros(len(epoch.eeg_uv))
    if rows and epoch.sum_of_row is None:
        np.add.at(weights, rows, 1 / len(rows))  # two names may be one channel
    elif rows and epoch.sum_of_row is not None:
        weights[epoch.sum_of_row[rows]] = 1
        weights /= weights[epoch.sum_of_row[epoch.sum_of_row >= 0]].sum()
    return weights
