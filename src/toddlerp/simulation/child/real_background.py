"""A real recording as the simulated child's ongoing EEG."""

from collections import Counter
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Self

import numpy as np
from scipy import signal

from toddlerp.erp.arrays import Floats
from toddlerp.errors import UserError, listing
from toddlerp.files.text import blaming
from toddlerp.hardware_configs.sites import modern_name, positions_m
from toddlerp.recordings.readers import read_recording
from toddlerp.recordings.recording import NOT_SCALP, EegSamples
from toddlerp.recordings.timing.timeline import Timeline
from toddlerp.recordings.visit_folder import rig_for
from toddlerp.simulation.child.cap import Cap

_SHORTEST_S, _LONGEST_S = 5, 3600
_MOST_PAIRS_NAMED = 12


@dataclass(frozen=True, eq=False)
class RealEeg:
    """A recording at the cap's rate, as a loop whose ends meet."""

    name: str
    rate_hz: float
    values_uv: Floats  # (samples, sources)
    sources: list[int]  # of each of the cap's channels
    notes: list[str]

    @classmethod
    def read(cls, path: Path, cap: Cap) -> Self:
        with blaming(path):
            recording = read_recording(path, rig_for(path, None))
            real = cls.of(recording.require_eeg(), path.name, cap)
        real.notes.extend(f"The background {path.name}: {note}" for note in recording.notes)
        return real

    @classmethod
    def of(cls, eeg: EegSamples, name: str, cap: Cap) -> Self:
        labels, values_uv = _usable(eeg)
        stand_ins = _stand_ins(labels, cap)
        if cap.reference_column is not None:  # as that amplifier would have recorded it
            reference = stand_ins[cap.reference_column]
            values_uv = values_uv - values_uv[:, [reference]]
            others = [i for i in range(len(labels)) if i != reference]
            if not others:
                raise UserError("It has one channel, and this rig's reference needs another.")
            values_uv, labels = values_uv[:, others], [labels[i] for i in others]
            stand_ins = _stand_ins(labels, cap)
        used = sorted(set(stand_ins))
        ratio = Fraction(cap.layout.rate_hz / eeg.layout.rate_hz).limit_denominator(1000)
        # With the line between its ends taken out, the loop has no step where it closes.
        loop_uv = values_uv[:, used]
        loop_uv -= np.linspace(loop_uv[0], loop_uv[-1], len(loop_uv))
        loop_uv = signal.resample_poly(loop_uv, *ratio.as_integer_ratio(), padtype="wrap")
        notes = _site_notes(name, [labels[i] for i in stand_ins], cap)
        sources = [used.index(source) for source in stand_ins]
        return cls(name, cap.layout.rate_hz, loop_uv.astype(np.float32), sources, notes)


class RealBackground:
    """Plays a `RealEeg` from a random place. ``notes`` grows if it has to be repeated."""

    def __init__(self, real: RealEeg, random: np.random.Generator) -> None:
        self.notes = list(real.notes)
        self._real, self._n_given = real, 0
        # Channels that share a source take it from different times, or they would be identical.
        length, shares, seen = len(real.values_uv), Counter(real.sources), Counter[int]()
        self._starts = np.full(len(real.sources), random.integers(length))
        for channel, source in enumerate(real.sources):
            self._starts[channel] += length * seen[source] // shares[source]
            seen[source] += 1

    def at(self, times_s: Floats) -> Floats:
        """(samples, channels) for the next, consecutive samples."""
        real, length = self._real, len(self._real.values_uv)
        numbers = np.arange(self._n_given, self._n_given + len(times_s))
        if self._n_given <= length < self._n_given + len(times_s):
            self.notes.append(
                f"The background {real.name} lasts only {length / real.rate_hz:.0f} s, and was "
                "repeated. Trials that share their noise make an SME look better than it is."
            )
        self._n_given += len(times_s)
        rows = (numbers[:, None] + self._starts) % length
        return real.values_uv[rows, real.sources].astype(np.float64)


def _usable(eeg: EegSamples) -> tuple[list[str], Floats]:
    """The scalp channels that carry a signal, joined without a step wherever samples are lost."""
    layout = eeg.layout
    values_uv = eeg.values_uv[: round(_LONGEST_S * layout.rate_hz)]
    with np.errstate(invalid="ignore"):
        is_live = (np.abs(np.diff(values_uv, axis=0)) > 0).sum(axis=0) > len(values_uv) / 4
    columns = [
        column
        for column, label in enumerate(layout.channels)
        if is_live[column] and column not in layout.unusable and not NOT_SCALP.search(label)
    ]
    values_uv = values_uv[:, columns].astype(np.float64)
    steps_uv = np.diff(values_uv, axis=0, prepend=values_uv[:1])
    breaks = [span.start for span in Timeline.of_whole(eeg).spans()[1:]]
    steps_uv[[row for row in breaks if row < len(steps_uv)]] = 0
    steps_uv = steps_uv[np.isfinite(steps_uv).all(axis=1)]
    if not columns or len(steps_uv) < _SHORTEST_S * layout.rate_hz:
        raise UserError(
            f"A background needs {_SHORTEST_S} s of a scalp channel that is not flat. "
            "Choose another recording."
        )
    return [layout.channels[column] for column in columns], steps_uv.cumsum(axis=0)


def _stand_ins(labels: list[str], cap: Cap) -> list[int]:
    """For each of the cap's channels: its namesake, else the nearest, else any in turn."""
    places, wanted = positions_m(labels), positions_m(cap.layout.channels)
    folded = [label.casefold() for label in labels]
    chosen = []
    for column, name in enumerate(cap.layout.channels):
        if name in wanted and places:
            away_m = {n: np.linalg.norm(np.subtract(p, wanted[name])) for n, p in places.items()}
            chosen.append(labels.index(min(away_m, key=away_m.__getitem__)))
        elif name.casefold() in folded:
            chosen.append(folded.index(name.casefold()))
        else:
            chosen.append(column % len(labels))
    return chosen


def _site_notes(name: str, sources: list[str], cap: Cap) -> list[str]:
    pairs = [
        f"{source} for {site}"
        for column, (source, site) in enumerate(zip(sources, cap.layout.channels, strict=True))
        if modern_name(source).casefold() != site.casefold() and column != cap.reference_column
    ]
    notes = []
    if pairs:
        more = f", and so on for {n} more" if (n := len(pairs) - _MOST_PAIRS_NAMED) > 0 else ""
        named = listing(pairs[:_MOST_PAIRS_NAMED])
        notes.append(f"In the background {name}, other sites stood in: {named}{more}.")
    if len(set(sources)) < len(sources):
        notes.append(
            f"The background {name} has too few sites, so some serve several channels, each from "
            "another time. Those channels are less alike than on a real head."
        )
    return notes
