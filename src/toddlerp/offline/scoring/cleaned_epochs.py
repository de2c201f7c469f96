"""Trials from epochs that another program has cleaned: MNE's, or EEGLAB's from HAPPE or MADE."""

import re
import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import numpy as np

from toddlerp.erp.cleaning import finish_epoch
from toddlerp.erp.epoch_grid import nearest_sample
from toddlerp.erp.settings.analysis import Analysis, Part, marker_code
from toddlerp.erp.trial import Trial
from toddlerp.errors import UserError, cause_of, listing
from toddlerp.hardware_configs.rig import Rig
from toddlerp.recordings.recording import EegLayout, LoggedEvent, channel_labels
from toddlerp.recordings.trials.run_eeg import channel_rows
from toddlerp.recordings.trials.run_trials import RunTrials
from toddlerp.recordings.trials.stimuli_shown import Shown, shown_by_trial
from toddlerp.recordings.verdict import RunChecks

_MNE_EPOCHS = re.compile(r"[-_]epo\.fif(\.gz)?$", re.IGNORECASE)


@dataclass(frozen=True)
class CleanedRun:
    trials: list[Trial]
    rate_hz: float
    marker_counts: Counter[str]
    notes: list[str]
    shown: dict[int, Shown] = field(default_factory=dict)  # by trial
    checks: RunChecks = field(default_factory=RunChecks)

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
        checks = RunChecks.of(run, protocol)
        told = [*checks.timing.repairs, *checks.timing.doubts] if checks.timing else []
        shown = shown_by_trial(run, events)
        return cls(run.trials, run.rate_hz or 0, counts, [*notes, *told], shown, checks)


def holds_epochs(path: Path) -> bool:
    if path.suffix.lower() != ".set":
        return bool(_MNE_EPOCHS.search(path.name))
    try:
        return int(_eeglab_fields(path, ["trials"])["trials"]) > 1
    except Exception:  # the reader of continuous recordings says what is wrong with it
        return False


def read_cleaned_epochs(path: Path, run: int, analysis: Analysis, rig: Rig) -> CleanedRun:
    """The filter is not applied again. The baseline, the threshold and the reference are."""
    epochs, names = _load(path)
    rate_hz = float(epochs.info["sfreq"])
    layout = EegLayout(channel_labels(epochs.ch_names, rig), rate_hz)
    values_uv = epochs.get_data(copy=False) * 1e6
    marked = {layout.channels[epochs.ch_names.index(name)] for name in epochs.info["bads"]}
    codes = [_code(known_as, analysis) for known_as in names]
    found = []
    for name, part in analysis.all_parts.items():
        own = [index for index, code in enumerate(codes) if code in part.codes]
        if not own:
            continue
        columns, channels = channel_rows(layout, part, analysis, rig, every_channel=True)
        for index in own:
            delay_ms = part.epoch.marker_delay_ms + rig.delay_ms_of(codes[index])
            epoch_uv = values_uv[index, columns, _window(epochs.times, rate_hz, part, delay_ms)]
            epoch = finish_epoch(epoch_uv, epoch_uv, part.grid(rate_hz), part, channels, None)
            epoch.bad.update(dict.fromkeys(marked & set(channels.labels), "marked bad in the file"))
            found.append(Trial(run, index + 1, codes[index], None, epoch, part=name))
    notes = []
    if n_dropped := sum(bool(why) and "IGNORED" not in why for why in epochs.drop_log):
        notes.append(f"{n_dropped} epochs were dropped before it was saved, and are not counted.")
    return CleanedRun(sorted(found, key=lambda t: t.number), rate_hz, Counter(codes), notes)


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


def _code(known_as: list[list[str]], analysis: Analysis) -> str:
    """The first kind of name that the analysis knows an epoch by."""
    for names in known_as:
        matches = sorted(analysis.codes.intersection(map(marker_code, names)))
        if len(matches) > 1:
            raise UserError(
                f"An epoch has several of the analysis's codes: {listing(matches)}. Use one kind "
                "of label under [conditions], such as the events' full names."
            )
        if matches:
            return matches[0]
    return "/".join(known_as[0]) or "none"


def _load(path: Path) -> tuple[Any, list[list[list[str]]]]:
    import mne

    try:
        with warnings.catch_warnings(action="ignore"), mne.use_log_level("error"):
            if path.suffix.lower() == ".set":
                epochs, names = _load_eeglab(path)
            else:
                epochs = mne.read_epochs(path)
                name_of = {number: name for name, number in epochs.event_id.items()}
                names = [
                    [[name_of[number]], name_of[number].split("/")]
                    # An event called "2" may be number 1, which must not pass for code 1.
                    + ([] if name_of[number].split("/")[-1].isdecimal() else [[str(number)]])
                    for number in epochs.events[:, 2]
                ]
            return epochs.pick("eeg", exclude=()), names
    except Exception as error:  # MNE's readers raise every kind of error on a bad file
        cause = cause_of(error)
        raise UserError(
            f"Its epochs cannot be read ({cause}). Check that it was copied in full, with its "
            ".fdt file if it has one."
        ) from error


def _load_eeglab(path: Path) -> tuple[Any, list[list[list[str]]]]:
    """MNE names an epoch after every event in it. Only the one at time zero is its stimulus."""
    import mne

    fields = _eeglab_fields(path, ["epoch", "srate"])
    names = []
    for kinds, times_ms in zip(
        *(fields["epoch"][k] for k in ("eventtype", "eventlatency")), strict=True
    ):
        at_zero = np.abs(np.atleast_1d(times_ms).astype(float)) < 1000 / float(fields["srate"])
        names.append([[marker_code(kind) for kind in np.atleast_1d(kinds)[at_zero]]])
    events = np.column_stack([np.arange(len(names)), np.zeros(len(names)), np.ones(len(names))])
    return mne.read_epochs_eeglab(path, events.astype(int), {"epoch": 1}), names


def _eeglab_fields(path: Path, names: list[str]) -> dict[str, Any]:
    from pymatreader import read_mat

    with warnings.catch_warnings(action="ignore"):
        fields: dict[str, Any] = read_mat(path, variable_names=[*names, "EEG"])
    return dict(fields.get("EEG", fields))
