"""Counting a recording once, though a folder holds it in parts or in two formats."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np

from toddlerp.erp.trials.trial import Trial
from toddlerp.files.sidecars import entities
from toddlerp.offline.scoring.visits import LeftOut, Visit
from toddlerp.recordings.recording import Recording
from toddlerp.recordings.same_eeg import MOST_PLACES, Overlap, Trace, compare
from toddlerp.recordings.timing.onsets import OUTSIDE

_SLACK_S = 1.0  # EDF pads a recording to whole records
_SAME_ONSET_S = 0.05


@dataclass(frozen=True)
class RunFile:
    """What is kept of a file to compare it with the others."""

    number: int
    path: Path
    trace: Trace
    n_marks: int  # its breaks, bad spans and bad channels
    has_markers: bool
    places_s: dict[int, float]  # of each trial among the samples, by its number

    @classmethod
    def of(
        cls,
        number: int,
        path: Path,
        recording: Recording,
        trials: Sequence[Trial] | None = None,
        n_epochs: int = 0,
    ) -> Self:
        """Without ``trials``, any marker will do."""
        eeg = recording.require_eeg()
        since_s = np.maximum.accumulate(eeg.times_s - eeg.times_s[0])
        places_s = {
            trial.number: int(np.searchsorted(since_s, trial.onset_s)) / eeg.layout.rate_hz
            for trial in trials or ()
            if trial.onset_s is not None
        }
        trace = Trace.of(eeg.values_uv, eeg.layout, n_epochs)
        has_markers = bool(recording.markers if trials is None else trials)
        n_marks = len(eeg.joins) + len(recording.bad_spans)
        return cls(number, path, trace, n_marks, has_markers, places_s)


@dataclass(frozen=True)
class Repeat:
    """A file that holds EEG which is also in its ``original``."""

    file: RunFile
    original: RunFile
    overlap: Overlap

    @property
    def is_whole(self) -> bool:
        trace, shared = self.file.trace, self.overlap
        is_within = shared.end_s - shared.start_s > trace.length_s - _SLACK_S
        return bool(trace.n_epochs) or (shared.share >= MOST_PLACES and is_within)

    @property
    def is_aligned(self) -> bool:
        """Whether times and trials count alike in both files."""
        lengths_s = self.file.trace.length_s, self.original.trace.length_s
        is_as_long = abs(lengths_s[0] - lengths_s[1]) < _SLACK_S and not self.file.trace.n_epochs
        return is_as_long and abs(self.overlap.lag_s) < _SAME_ONSET_S

    @property
    def note(self) -> str:
        name, original = self.file.path.name, self.original.path.name
        if not self.is_whole:
            return f"Part of {name} is the same EEG as in {original}, and counts once."
        lost = " Its own marks were not applied." * (self.file.n_marks > self.original.n_marks)
        return (
            f"{name} holds the same EEG as {original}, and was left out.{lost} To use it "
            "instead, name it alone."
        )


def find_repeats(files: Sequence[RunFile]) -> tuple[list[Repeat], list[str]]:
    """The files that repeat another, and notes. An original is the fullest, then most marked."""
    longest_first = sorted(files, key=lambda file: -file.trace.length_s)

    def rank(file: RunFile) -> tuple[bool, bool, float, int, int]:
        length_s = file.trace.length_s
        as_long = next(f for f in longest_first if f.trace.length_s < length_s + _SLACK_S)
        is_cut = bool(file.trace.n_epochs)
        return not file.has_markers, is_cut, -as_long.trace.length_s, -file.n_marks, file.number

    originals: list[RunFile] = []
    repeats: list[Repeat] = []
    doubts = []
    for file in sorted(files, key=rank):
        found = []
        for original in originals:
            if entities(original.path).get("task") != entities(file.path).get("task"):
                continue
            shared, is_alike = compare(original.trace, file.trace)
            if shared:
                found.append(Repeat(file, original, shared))
            elif is_alike:
                doubts.append(
                    f"{file.path.name} is much like {original.path.name}, but not the same, so "
                    "both count. If one is a cleaned copy, move it to another folder."
                )
        whole = [repeat for repeat in found if repeat.is_whole]
        repeats += whole[:1] or found
        originals += [] if whole else [file]
    return repeats, [*(repeat.note for repeat in repeats), *doubts]


def with_left_out(visit: Visit, repeats: Sequence[Repeat], without_eeg: Sequence[Path]) -> Visit:
    left_out = {path.name: LeftOut() for path in without_eeg}
    for repeat in repeats:
        if repeat.is_whole:
            left_out[repeat.file.path.name] = LeftOut(repeat.original.path, repeat.is_aligned)
    return replace(visit, left_out=left_out)


def once_each(trials: Sequence[Trial], repeats: Sequence[Repeat]) -> list[Trial]:
    """A trial that two files share is the original's, unless that file ends within it."""
    by_number = {(trial.run, trial.number): trial for trial in trials}
    for repeat in repeats:
        theirs = repeat.original.places_s
        for number, place_s in repeat.file.places_s.items():
            place_s += repeat.overlap.lag_s
            own = (repeat.file.number, number)
            for twin in [n for n, at_s in theirs.items() if abs(at_s - place_s) < _SAME_ONSET_S]:
                other = (repeat.original.number, twin)
                if (
                    own in by_number
                    and other in by_number
                    and by_number[own].code == by_number[other].code
                ):
                    del by_number[other if by_number[other].reason == OUTSIDE else own]
    return list(by_number.values())
