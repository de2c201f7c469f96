"""Cutting one run into cleaned trials.

Offline, a run is added in one piece; live, in thousands. The final trials are the same.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from toddlerp.acquisition.onsets import OUTSIDE, WAITING, Placement, place
from toddlerp.acquisition.recording import EegLayout, EegSamples, Marker, Recording
from toddlerp.acquisition.rig import Rig
from toddlerp.acquisition.sample_buffer import SampleBuffer
from toddlerp.acquisition.sites import egi_reference
from toddlerp.acquisition.timeline import Timeline
from toddlerp.erp.analysis import Analysis
from toddlerp.erp.cleaning import CleanEpoch, clean_trial
from toddlerp.erp.epoch_grid import PADDING_S, EpochGrid
from toddlerp.erp.trial import Trial
from toddlerp.errors import UserError, listing

_HELD_S = 150  # bounds the monitor's memory, and leaves a marker over 100 s to arrive


class _RunEeg:
    """The recent EEG of the channels that an analysis needs."""

    def __init__(self, first: EegSamples, analysis: Analysis, rig: Rig) -> None:
        layout = first.layout
        _require_band_below_nyquist(analysis, layout)
        self._analysis = analysis
        self._mains_hz = analysis.filter.mains_hz or rig.eeg.mains_hz
        self._columns = [layout.column(name) for name in analysis.channels]
        reference_name = rig.eeg.reference_channel or egi_reference(layout.channels)
        reference = reference_name and layout.column(reference_name)
        self._flat_rows = frozenset(i for i, c in enumerate(self._columns) if c == reference)
        self._values_uv = SampleBuffer()
        self.start_s = float(first.times_s[0])
        self.grid = EpochGrid(analysis.epoch.window_ms, layout.rate_hz)
        self.timeline = Timeline(layout.rate_hz)

    def extend(self, eeg: EegSamples) -> None:
        self._values_uv.extend(eeg.values_uv[:, self._columns])
        self.timeline.extend(eeg)

    def forget_old(self) -> None:
        n_held = round(_HELD_S * self.grid.rate_hz) + self.grid.last - self.grid.first
        self._values_uv.keep_last(n_held)
        self.timeline.keep_last(n_held)

    def clean(self, placed: Placement) -> CleanEpoch:
        return clean_trial(
            self._values_uv[placed.stretch.start : placed.stretch.stop].T,
            placed.onset - placed.stretch.start,
            self.grid.rate_hz,
            self._analysis,
            self._mains_hz,
            self._flat_rows,
        )


class RunTrials:
    """A run's trials so far. Each appears when its epoch ends, and settles when its stretch has."""

    def __init__(self, run: int, analysis: Analysis, rig: Rig) -> None:
        self.run = run
        self.trials: list[Trial] = []
        self.onset_markers: list[Marker] = []  # one a trial
        self.marker_counts: Counter[str] = Counter()
        self.revision = 0  # rises whenever the trials change
        self._analysis, self._rig = analysis, rig
        self._eeg: _RunEeg | None = None
        self._unsettled: list[int] = []

    @property
    def rate_hz(self) -> float | None:
        return self._eeg.grid.rate_hz if self._eeg else None

    def add(self, piece: Recording, last: bool = False) -> None:
        """Take in the next piece of the run. After the ``last``, every trial is settled."""
        self._add_markers(piece.markers)
        if piece.eeg:
            self._eeg = self._eeg or _RunEeg(piece.eeg, self._analysis, self._rig)
            self._eeg.extend(piece.eeg)
        if self._eeg:
            if last:
                self._eeg.timeline.end()
            self._unsettled = [i for i in self._unsettled if not self._update(i, self._eeg, last)]
            self._eeg.forget_old()
        if last:
            self.trials = [
                replace(trial, reason=OUTSIDE) if trial.reason == WAITING else trial
                for trial in self.trials
            ]
            self.revision += 1

    def _add_markers(self, markers: Sequence[Marker]) -> None:
        self.marker_counts.update(marker.code for marker in markers)
        codes = self._analysis.codes
        for marker in (marker for marker in markers if marker.code in codes):
            if self.onset_markers and marker.stream != self.onset_markers[0].stream:
                # NIC echoes the markers that it receives, which would count each trial twice.
                raise UserError(
                    f"The streams '{self.onset_markers[0].stream}' and '{marker.stream}' both "
                    "carry the analysis's codes. Choose one with markers.stream in a rig (--rig)."
                )
            self._unsettled.append(len(self.trials))
            self.onset_markers.append(marker)
            self.trials.append(
                Trial(self.run, len(self.trials) + 1, marker.code, None, None, WAITING)
            )
            self.revision += 1

    def _update(self, index: int, eeg: _RunEeg, last: bool) -> bool:
        """Bring one trial up to date, and say whether it is now settled."""
        marker, trial = self.onset_markers[index], self.trials[index]
        if trial.epoch and not last and not self._may_settle(marker, eeg):
            return False
        placed = place(marker, self._delay_s(marker), eeg.timeline, eeg.grid)
        settled = last or placed.settled_at <= eeg.timeline.decided
        if settled or placed.reason != trial.reason:
            self.trials[index] = replace(
                trial,
                onset_s=round(marker.time_s + self._delay_s(marker) - eeg.start_s, 6),
                epoch=None if placed.reason else eeg.clean(placed),
                reason=placed.reason,
            )
            self.revision += 1
        return settled

    def _delay_s(self, marker: Marker) -> float:
        return (self._analysis.epoch.marker_delay_ms + self._rig.delay_ms_of(marker.code)) / 1000

    def _may_settle(self, marker: Marker, eeg: _RunEeg) -> bool:
        """A cheap test that spares fitting a line for every shown trial at every piece."""
        decided_s = eeg.timeline.time_s(eeg.timeline.decided - 1)
        return abs(decided_s - marker.time_s - self._delay_s(marker)) > PADDING_S


def shared_rate_hz(runs: Sequence[RunTrials]) -> float | None:
    """The sampling rate of a visit. Runs at different rates cannot be averaged."""
    rates_hz = {run.run: run.rate_hz for run in runs if run.rate_hz and run.trials}
    if len(set(rates_hz.values())) > 1:
        found = listing(f"run {run} at {rate_hz:g} Hz" for run, rate_hz in rates_hz.items())
        raise UserError(
            f"The runs have different sampling rates: {found}. Analyse each run's file by itself."
        )
    return next(iter(rates_hz.values()), None)


def no_matching_markers(analysis: Analysis, marker_counts: Counter[str]) -> str:
    """The message for an analysis that finds no trial."""

    def in_order(code: str) -> tuple[int, str]:
        return len(code), code

    found = listing(
        f"{code} (×{marker_counts[code]})" for code in sorted(marker_counts, key=in_order)
    )
    remedy = (
        "Correct the codes under [conditions], or choose another analysis."
        if marker_counts
        else "Check that the task was sending markers, and the rig's markers.stream."
    )
    return (
        f"No marker matches the analysis, which looks for: "
        f"{listing(sorted(analysis.codes, key=in_order))}. Markers found: {found}. {remedy}"
    )


def _require_band_below_nyquist(analysis: Analysis, layout: EegLayout) -> None:
    if analysis.filter.band_hz[1] >= layout.rate_hz / 2:
        raise UserError(
            f"filter.band_hz reaches {analysis.filter.band_hz[1]:g} Hz, but EEG sampled at "
            f"{layout.rate_hz:g} Hz holds only what is below {layout.rate_hz / 2:g} Hz. Lower it."
        )
