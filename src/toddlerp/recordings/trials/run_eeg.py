"""The recent EEG of one run, and each part's channels in it."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from toddlerp.erp.adjustment.practice import Practice
from toddlerp.erp.adjustment.predictors import LEVEL_S, Signals
from toddlerp.erp.settings.analysis import Analysis, Part
from toddlerp.erp.trials.channel_rows import ChannelRows
from toddlerp.erp.trials.cleaning import CleanEpoch, clean_trial
from toddlerp.erp.trials.compaction import Compactor
from toddlerp.errors import UserError
from toddlerp.hardware_configs.rig import Rig
from toddlerp.hardware_configs.sites import channels_at, egi_reference, positions_m
from toddlerp.recordings.contact import ContactWatch
from toddlerp.recordings.recording import EegLayout, EegSamples
from toddlerp.recordings.timing.evidence import TimingSurvey
from toddlerp.recordings.timing.onsets import Placement
from toddlerp.recordings.timing.sample_buffer import SampleBuffer
from toddlerp.recordings.timing.timeline import Timeline
from toddlerp.recordings.trials.run_practice import RunPractice
from toddlerp.recordings.trials.silent_reference import SilentReference

# These bound the monitor's memory. A marker has over 100 s to arrive; on a dense net, over 80.
_HELD_S, _LEAST_HELD_S, _HELD_BYTES = 150, 40, 48_000_000
_LEAST_FOR_ICA = 19


def channel_rows(
    layout: EegLayout,
    part: Part,
    analysis: Analysis,
    rig: Rig,
    every_channel: bool,
    silent: int | None = None,
) -> tuple[list[int], ChannelRows]:
    """The recording's columns that a part cleans, and what each is to the analysis.

    ``silent`` is the column that `SilentReference` has found.
    """
    named = {name: layout.column(name) for name in part.channels}
    implicit = part.reference and part.reference.implicit
    if implicit and channels_at(implicit, layout.channels, layout.net):
        named[implicit] = layout.column(implicit)
    left_out = {layout.column(name) for name in analysis.not_scalp or ()}
    scalp = [column for column in layout.scalp if column not in left_out]
    if part.uses_whole_scalp:
        for column in scalp:
            layout.column(layout.channels[column])  # refuses a label that two channels have
    elif every_channel:
        scalp = [c for c in scalp if layout.channels.count(layout.channels[c]) == 1]
    else:
        scalp = []
    columns = sorted({*named.values(), *scalp})
    reference_name = rig.eeg.reference_channel or egi_reference(layout.channels, layout.net)
    reference = layout.column(reference_name) if reference_name else silent
    return columns, ChannelRows(
        tuple(layout.channels[column] for column in columns),
        {name: columns.index(column) for name, column in named.items()},
        tuple(columns.index(column) for column in scalp),
        columns.index(reference) if reference is not None and reference in columns else None,
        positions_m(layout.channels, layout.net) if len(scalp) else {},
    )


class RunEeg:
    def __init__(
        self,
        first: EegSamples,
        analysis: Analysis,
        rig: Rig,
        every_channel: bool,
        apart: Collection[str],
    ) -> None:
        layout, self._parts, self._rig = first.layout, analysis.all_parts, rig
        for part in self._parts.values():
            _require_band_below_nyquist(part, layout)
        if analysis.ica and analysis.ica.enabled:  # before a visit starts, not after it
            require_channels_for_ica(len(layout.scalp))
        found = {
            name: channel_rows(layout, part, analysis, rig, every_channel)
            for name, part in self._parts.items()
        }
        adjusted = {
            name: _signals(layout, part, analysis, rig)
            for name, part in self._parts.items()
            if part.adjusted_measures
        }
        held = sorted({c for columns, _ in (*found.values(), *adjusted.values()) for c in columns})
        self._held = _as_slice(held)
        self._columns = {n: _as_slice([held.index(c) for c in f[0]]) for n, f in found.items()}
        self._analysis, self._every_channel, self._apart = analysis, every_channel, apart
        self._rows: dict[tuple[str, int | None], tuple[ChannelRows, Compactor]] = {}
        self.silent = SilentReference(layout, analysis, rig)
        self._values_uv = SampleBuffer()
        self.layout, self.rate_hz = layout, layout.rate_hz
        self.start_s = float(first.times_s[0])
        self.grids = {name: part.grid(self.rate_hz) for name, part in self._parts.items()}
        self.timeline = Timeline(self.rate_hz)
        self.survey, self.contact = TimingSurvey(self.timeline), ContactWatch(layout)
        self._practices = {
            name: RunPractice(
                Practice(self._parts[name], signals),
                self._values_uv,
                _as_slice([held.index(column) for column in columns]),
                self.timeline,
            )
            for name, (columns, signals) in adjusted.items()
        }
        self._n_lead_up = round(LEVEL_S * self.rate_hz) if adjusted else 0
        fits_s = _HELD_BYTES / (max(len(held), 1) * first.values_uv.itemsize * self.rate_hz)
        longest = max(grid.last - grid.first for grid in self.grids.values()) + self._n_lead_up
        self._n_held = round(min(max(fits_s, _LEAST_HELD_S), _HELD_S) * self.rate_hz) + longest
        self._n_times_held = round(_HELD_S * self.rate_hz) + longest

    @property
    def end_s(self) -> float:
        """When the next sample is due."""
        return self.timeline.time_s(self.timeline.times_s.stop - 1) + 1 / self.rate_hz

    def extend(self, eeg: EegSamples) -> None:
        self._values_uv.extend(eeg.values_uv[:, self._held])
        self.silent.extend(eeg.values_uv)
        self.timeline.extend(eeg)
        self.survey.update()
        self.contact.add(eeg.values_uv)

    def practise(self, last: bool) -> bool:
        """Learn from the new EEG for adjusted scores, and say whether that changes them."""
        return sum(practice.update(last) for practice in self._practices.values()) > 0

    def forget_old(self) -> None:
        self._values_uv.keep_last(self._n_held)
        self.timeline.keep_last(self._n_times_held)

    def holds(self, placed: Placement) -> bool:
        first = min(placed.stretch.start, max(placed.onset - self._n_lead_up, 0))
        return first >= self._values_uv.start

    def clean(self, name: str, placed: Placement, settled: bool) -> CleanEpoch:
        part = self._parts[name]
        # A first look stops at the epoch's end: a stretch of fixed length is far cheaper.
        stop = placed.stretch.stop if settled else placed.onset + self.grids[name].last + 1
        channels, compactor = self._rows_of(name, self.silent.column_until(stop))
        epoch = clean_trial(
            self._values_uv[placed.stretch.start : stop][:, self._columns[name]].T,
            placed.onset - placed.stretch.start,
            self.rate_hz,
            part,
            channels,
            part.filter.mains_hz or self._rig.eeg.mains_hz,
        )
        if name in self._practices:
            epoch = replace(epoch, lead_up=self._practices[name].lead_up(placed.onset))
        return compactor.compacted(epoch) if settled and not self._every_channel else epoch

    def _rows_of(self, name: str, silent: int | None) -> tuple[ChannelRows, Compactor]:
        if (name, silent) not in self._rows:
            part, settings = self._parts[name], (self._analysis, self._rig, self._every_channel)
            _, channels = channel_rows(self.layout, part, *settings, silent)
            self._rows[name, silent] = channels, Compactor(part, channels, self._apart)
        return self._rows[name, silent]


def _signals(
    layout: EegLayout, part: Part, analysis: Analysis, rig: Rig
) -> tuple[list[int], Signals]:
    """The signals that adjust a part's scores, and their columns: the same live and offline."""
    columns, channels = channel_rows(layout, part, analysis, rig, every_channel=True)
    signals = Signals(part, channels, layout.rate_hz)
    return [columns[row] for row in signals.rows], signals


def _as_slice(columns: Sequence[int]) -> slice | Sequence[int]:
    """Neighbouring columns can be taken without a copy."""
    is_run = columns and columns[-1] - columns[0] + 1 == len(columns)
    return slice(columns[0], columns[-1] + 1) if is_run else columns


def _require_band_below_nyquist(part: Part, layout: EegLayout) -> None:
    if part.filter.band_hz[1] >= layout.rate_hz / 2:
        raise UserError(
            f"filter.band_hz reaches {part.filter.band_hz[1]:g} Hz, but EEG sampled at "
            f"{layout.rate_hz:g} Hz holds only what is below {layout.rate_hz / 2:g} Hz. Lower it."
        )


def require_channels_for_ica(n_channels: int) -> None:
    if n_channels < _LEAST_FOR_ICA:
        raise UserError(
            f"ICA needs {_LEAST_FOR_ICA} scalp channels or more, and this EEG has {n_channels}. "
            "With fewer it would take brain activity out with the eyes'. Analyse it without [ica]."
        )
