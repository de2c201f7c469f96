"""Trials from epochs that another program has cleaned: MNE's, or EEGLAB's from HAPPE or MADE."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from toddlerp.erp.epoch_grid import nearest_sample
from toddlerp.erp.settings.analysis import Analysis, Part
from toddlerp.erp.trials.cleaning import finish_epoch
from toddlerp.erp.trials.sequence import StimulusOrder
from toddlerp.erp.trials.trial import Trial
from toddlerp.errors import UserError, listing
from toddlerp.hardware_configs.rig import Rig
from toddlerp.recordings.markers.kinds import counts_by_kind
from toddlerp.recordings.markers.matching import CodeMatcher
from toddlerp.recordings.readers.contents import with_stimuli_named_bad
from toddlerp.recordings.readers.epochs import Names, holds_epochs, read_epochs
from toddlerp.recordings.recording import LoggedEvent, Marker, NoEegError, Recording
from toddlerp.recordings.trials.run_eeg import channel_rows
from toddlerp.recordings.trials.run_trials import RunTrials
from toddlerp.recordings.trials.silent_reference import SilentReference
from toddlerp.recordings.trials.stimuli_shown import Shown, shown_by_trial
from toddlerp.recordings.verdict import RunChecks


@dataclass(frozen=True)
class CleanedRun:
    trials: list[Trial]
    rate_hz: float
    marker_counts: Counter[str]
    notes: list[str]
    shown: dict[int, Shown] = field(default_factory=dict)  # by trial
    checks: RunChecks = field(default_factory=RunChecks)
    recording: Recording | None = None  # unless it was read in pieces
    n_epochs: int = 0  # that lie end to end in it

    @classmethod
    def of(
        cls,
        run: RunTrials,
        counts: Counter[str],
        notes: list[str],
        events: Sequence[LoggedEvent],
        protocol: Mapping[str, Any] | None = None,
    ) -> Self:
        """From a continuous recording that has been cut."""
        if run.matcher.doubt:
            raise UserError(run.matcher.doubt)
        checks = RunChecks.of(run, protocol)
        told = [*checks.timing.repairs, *checks.timing.doubts] if checks.timing else []
        told += [*run.reference_notes, *run.marker_notes]
        shown = shown_by_trial(run, events)
        return cls(run.trials, run.rate_hz or 0, counts, [*notes, *told], shown, checks)

    @classmethod
    def cut(
        cls,
        recording: Recording,
        number: int,
        analysis: Analysis,
        rig: Rig,
        protocol: Mapping[str, Any] | None = None,
    ) -> Self:
        """From a whole recording. One without the analysis's markers need not have its channels."""
        recording = with_stimuli_named_bad(recording, analysis.codes)
        run, counts = RunTrials(number, analysis, rig, every_channel=True), Counter[str]()
        if any(marker.code in analysis.codes for marker in run.matcher.matched(recording.markers)):
            try:
                run.add(recording, last=True)
            except UserError as error:
                if not recording.require_eeg().layout.has_eeg:  # as a heart monitor's file
                    raise NoEegError(str(error)) from error
                raise
        if not run.trials:
            counts = counts_by_kind(recording.markers)
        cleaned = cls.of(run, counts, list(recording.notes), recording.events, protocol)
        return replace(cleaned, recording=recording)


def read_cleaned_epochs(path: Path, run: int, analysis: Analysis, rig: Rig) -> CleanedRun:
    """The filter is not applied again. The baseline, the threshold and the reference are."""
    epochs, matcher = read_epochs(path, rig), CodeMatcher(analysis)
    recording, values_uv = epochs.recording, epochs.values_uv
    layout = recording.require_eeg().layout
    rate_hz, marked = layout.rate_hz, {span.channel: span.reason for span in recording.bad_spans}
    markers = [_marker(names, matcher, analysis) for names in epochs.names]
    if matcher.doubt:
        raise UserError(matcher.doubt)
    silent = SilentReference(layout, analysis, rig)
    silent.extend(recording.require_eeg().values_uv)
    dropped = _dropped(epochs.drop_log, markers)
    every_marker = [*markers, *(marker for marker, _ in dropped)]
    reasons = [*epochs.rejections, *(reason for _, reason in dropped)]
    found = []
    for name, part in analysis.all_parts.items():
        order = StimulusOrder(part)
        own = {
            index: codes
            for index, marker in enumerate(every_marker)
            if order.allows(marker.codes)
            and (codes := [c for c in marker.codes if c in part.codes])
        }
        if not own:
            continue
        columns, channels = channel_rows(layout, part, analysis, rig, True, silent.column)
        for index, (code, *aliases) in own.items():
            trial = Trial(run, index + 1, code, None, None, reasons[index], part=name)
            trial = replace(trial, aliases=tuple(aliases))
            if trial.reason:
                found.append(trial)
                continue
            delay_ms = part.epoch.marker_delay_ms + rig.delay_ms_of(code)
            epoch_uv = values_uv[index, _window(epochs.times_s, rate_hz, part, delay_ms)].T[columns]
            epoch = finish_epoch(epoch_uv, epoch_uv, part.grid(rate_hz), part, channels, None)
            epoch.bad.update({label: marked[label] for label in channels.labels if label in marked})
            found.append(replace(trial, epoch=epoch))
    notes = [*recording.notes, *silent.notes]
    if dropped:
        notes.append(
            f"{len(dropped)} of {len(every_marker)} epochs were dropped before it was saved, and "
            "count as rejected. It does not say of which conditions, so each was given its share."
        )
        if any(part.sequence for part in analysis.all_parts.values()):
            notes.append("The sequence rules cannot see those epochs, so they may choose wrongly.")
    found.sort(key=lambda trial: trial.number)
    counts = counts_by_kind(markers)
    return CleanedRun(found, rate_hz, counts, notes, recording=recording, n_epochs=len(markers))


def _dropped(log: Sequence[Sequence[str]], kept: Sequence[Marker]) -> list[tuple[Marker, str]]:
    """MNE keeps why it dropped an epoch, but not its code. They get codes in the kept ones' mix."""
    whys = [why for why in log if why and not {"IGNORED", "EQUALIZED_COUNT"}.intersection(why)]
    in_order = sorted(kept, key=lambda marker: marker.codes)
    return [
        (
            in_order[int((index + 0.5) * len(kept) / len(whys))],
            f"dropped before the file was saved ({listing(why)})",
        )
        for index, why in enumerate(whys if kept else ())
    ]


def _window(times_s: Any, rate_hz: float, part: Part, delay_ms: float) -> slice:
    grid = part.grid(rate_hz)
    onset = 0 if part.segments else nearest_sample((delay_ms / 1000 - times_s[0]) * rate_hz)
    if onset + grid.first < 0 or onset + grid.last >= len(times_s):
        raise UserError(
            f"Its epochs run from {times_s[0] * 1000 - delay_ms:.6g} to "
            f"{times_s[-1] * 1000 - delay_ms:.6g} ms, but the analysis needs {grid.window_ms[0]:g} "
            f"to {grid.window_ms[1]:g} ms. Shorten "
            f"{'segments.length_s' if part.segments else 'epoch.window_ms'} to fit."
        )
    return slice(onset + grid.first, onset + grid.last + 1)


def _marker(names: Names, matcher: CodeMatcher, analysis: Analysis) -> Marker:
    """The first kind of name that the analysis knows an epoch by."""
    for kind in names:
        known = {m.code: m for m in matcher.matched(kind) if m.code in analysis.codes}
        if len(known) > 1:
            raise UserError(
                f"An epoch has several of the analysis's codes: {listing(sorted(known))}. Use one "
                "kind of label under [conditions], such as the events' full names."
            )
        if known:
            return known.popitem()[1]
    return Marker(0, "/".join(marker.code for marker in names[0]) or "none")


__all__ = ["CleanedRun", "holds_epochs", "read_cleaned_epochs"]
