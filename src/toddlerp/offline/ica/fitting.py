"""Fitting ICA to a high-passed copy of a visit's EEG."""

import math
import warnings
from collections.abc import Collection, Iterator, Sequence

import numpy as np
from scipy import signal

from toddlerp.erp.arrays import Flags, Floats, Indices
from toddlerp.erp.settings.sections import Ica
from toddlerp.errors import UserError, listing
from toddlerp.hardware_configs.sites import egi_reference
from toddlerp.offline.ica.decomposition import Component, Decomposition
from toddlerp.offline.ica.eye_components import eye_components
from toddlerp.offline.review.traces import RunTraces, columns_of
from toddlerp.offline.scoring.exclusions import Exclusion
from toddlerp.recordings.trials.run_eeg import require_channels_for_ica

LEAST_RANK = 15
LEAST_S, _MOST_S = 120, 600
_FIT_HZ, _TOP_HZ, _READ_S = 125, 40, 20
_SAMPLES_PER_WEIGHT, _MOST_COMPONENTS = 20, 40
_FLAT_UV, _WILD_UV = 0.01, 700  # the range in a second; a child's blink stays under the latter
_MOST_SPOILED_SHARE = 0.3
_LEAST_TO_AVERAGE = 10
_INFOMAX = {"w_change": 1e-7}  # where EEGLAB stops too
_NO_SIGNAL = 1e-4  # of the median direction's variance; rounding to 16 bits stays below it


class TooLittleEegError(UserError):
    """This visit cannot have ICA, though others with its cap can."""


def fit_ica(
    runs: Sequence[RunTraces],
    settings: Ica,
    exclusions: Sequence[Exclusion] = (),
    not_scalp: Collection[str] = (),
) -> Decomposition:
    """Decompose the EEG as it was recorded, before any reference or interpolation of ours.

    Those that the file has had already are found from the data's rank.
    """
    labels = _scalp_labels(runs, not_scalp)
    step = max(int(runs[0].layout.rate_hz // _FIT_HZ), 1)
    rate_hz = runs[0].layout.rate_hz / step
    found = list(_seconds(runs, labels, settings, exclusions, step))
    _require_seconds(len(found))
    seconds, moments = zip(*found, strict=True)
    by_hand = {
        runs[0].layout.column(each.channel)
        for each in exclusions
        if each.channel and each.trial is None and each.span_s is None
    }
    by_hand |= {
        runs[0].layout.column(span.channel)
        for run in runs
        for span in run.bad_spans
        if span.channel in labels and math.isinf(span.end_s)
    }
    ranges_uv = np.array([np.ptp(second, axis=1) for second in seconds])
    spoiled = ~((ranges_uv > _FLAT_UV) & (ranges_uv < _WILD_UV))
    good = _good_channels(spoiled) & ~np.isin(columns_of(runs[0].layout, labels), list(by_hand))
    used = np.flatnonzero(~spoiled[:, good].any(axis=1))
    clean = [seconds[i][good] for i in used]
    channels, left_out = (np.array(labels)[chosen].tolist() for chosen in (good, ~good))
    if len(channels) < LEAST_RANK:
        raise TooLittleEegError(
            f"ICA needs {LEAST_RANK} good channels, but this visit has {len(channels)}. These are "
            f"bad: {listing(left_out)}."
        )
    _require_seconds(len(clean))
    values_uv = np.concatenate(clean, axis=1, dtype=np.float64)
    _subtract_evoked(values_uv, np.concatenate([moments[i] for i in used]))
    values_uv -= values_uv.mean(axis=1, keepdims=True)
    covariance_uv2 = values_uv @ values_uv.T / values_uv.shape[1]
    variances = np.linalg.eigvalsh(covariance_uv2)
    floor_uv2 = max(_NO_SIGNAL * np.median(variances), 1e-9 * variances.max())
    if (rank := int((variances > floor_uv2).sum())) < LEAST_RANK:
        raise TooLittleEegError(
            f"ICA needs {LEAST_RANK} independent channels, but these {len(channels)} hold only "
            f"{rank} signals. They may be bridged, or have been interpolated."
        )
    n_components = min(
        rank, _MOST_COMPONENTS, math.isqrt(values_uv.shape[1] // _SAMPLES_PER_WEIGHT)
    )
    courses = _courses(values_uv, rate_hz, n_components, settings.seed)
    maps_uv = values_uv @ courses.T / courses.shape[1]
    signs = np.sign(maps_uv[np.abs(maps_uv).argmax(axis=0), range(n_components)])
    order = np.argsort(-(maps_uv**2).sum(axis=0))
    maps_uv, courses = (maps_uv * signs)[:, order], (courses * signs[:, None])[order]
    frequencies_hz, power = signal.welch(courses, rate_hz, nperseg=clean[0].shape[1], noverlap=0)
    shown = (frequencies_hz > 0) & (frequencies_hz <= _TOP_HZ)
    cap = list(runs[0].layout.channels)
    eyes = eye_components(values_uv, courses, maps_uv, channels, cap, rate_hz, settings)
    return Decomposition(
        settings=settings,
        runs=[run.path.name for run in runs],
        cap=cap,
        channels=channels,
        left_out=left_out,
        fitted_s=values_uv.shape[1] / rate_hz,
        rank=rank,
        floor_uv2=floor_uv2,
        covariance_uv2=covariance_uv2.tolist(),
        frequencies_hz=frequencies_hz[shown].round(2).tolist(),
        components=[
            Component(
                map_uv=map_uv.tolist(),
                spectrum_db=(10 * np.log10(spectrum[shown])).round(1).tolist(),
                variance_share=map_uv @ map_uv / np.trace(covariance_uv2),
                eye=kind,
                eye_correlation=round(correlation, 2),
            )
            for map_uv, spectrum, (kind, correlation) in zip(maps_uv.T, power, eyes, strict=True)
        ],
        removed=[number for number, (kind, _) in enumerate(eyes, 1) if kind],
    )


def _scalp_labels(runs: Sequence[RunTraces], not_scalp: Collection[str]) -> list[str]:
    """Those that every run has, less the amplifier's own reference."""
    layout = runs[0].layout
    others = columns_of(layout, list(not_scalp))
    labels = [layout.channels[column] for column in layout.scalp if column not in others]
    labels = [label for label in labels if all(label in run.layout.channels for run in runs)]
    require_channels_for_ica(len(labels))
    if len({run.layout.rate_hz for run in runs}) > 1:
        raise UserError("The runs have different sampling rates. Analyse them apart.")
    reference = runs[0].rig.eeg.reference_channel or egi_reference(layout.channels, layout.net)
    flat = layout.channels[layout.column(reference)] if reference else None
    return [label for label in labels if label != flat]


def _seconds(
    runs: Sequence[RunTraces],
    labels: Sequence[str],
    settings: Ica,
    exclusions: Sequence[Exclusion],
    step: int,
) -> Iterator[tuple[Floats, Indices]]:
    """(channels, samples) of unbroken, unexcluded seconds, spread evenly over a long visit.

    With each comes every sample's moment: a number for the last marker's code and the time since.
    """
    codes = {code: i for i, code in enumerate(sorted({m.code for r in runs for m in r.markers}), 1)}
    stride_s = _READ_S * max(sum(run.duration_s for run in runs) / _MOST_S, 1)
    for run in runs:
        columns, length = columns_of(run.layout, labels), round(run.layout.rate_hz / step)
        own = [e for e in exclusions if e.is_of(run.path) and e.trial is None]
        if any(not each.channel and not each.span_s for each in own):
            continue
        spans_s = [*run.gaps_s(), *(each.span_s for each in own if each.span_s)]
        marked = (span for span in run.bad_spans if math.isfinite(span.end_s))
        spans_s += [(span.start_s - run.origin_s, span.end_s - run.origin_s) for span in marked]
        onsets = sorted((run.onset_s(marker), codes[marker.code]) for marker in run.markers)
        onsets_s, kinds = map(np.array, zip((-2.0, 0), *onsets, strict=True))
        band_hz = (settings.high_pass_hz, _TOP_HZ)
        for start_s in np.arange(0, run.duration_s, stride_s):
            for times_s, values_uv in run.stretches(start_s, start_s + _READ_S, band_hz):
                times_s, values_uv = times_s[::step], values_uv[columns, ::step].astype(np.float32)
                last = np.maximum(np.searchsorted(onsets_s, times_s, "right") - 1, 0)
                lags = np.rint((times_s - onsets_s[last]) * length).astype(np.intp)
                moments = np.where((lags >= 0) & (lags < length), kinds[last] * length + lags, 0)
                for at in range(0, len(times_s) - length + 1, length):
                    if not any(a < times_s[at] + 1 and b > times_s[at] for a, b in spans_s):
                        yield values_uv[:, at : at + length], moments[at : at + length]


def _subtract_evoked(values_uv: Floats, moments: Indices) -> None:
    """Take each marker's mean response out of the copy that is fitted.

    Blinks that follow the stimulus are not independent of the brain's response to it, and ICA
    would take part of that response for theirs. Moment 0 is over a second from any marker.
    """
    _, groups, counts = np.unique(moments, return_inverse=True, return_counts=True)
    is_known = (counts[groups] >= _LEAST_TO_AVERAGE) & (moments > 0)
    for row in values_uv:
        row -= is_known * (np.bincount(groups, row) / counts)[groups]


def _good_channels(spoiled: Flags) -> Flags:
    """A second in which most channels are spoiled is the child's doing, and no electrode's."""
    calm = spoiled[spoiled.mean(axis=1) < 0.5]
    good: Flags = (calm if len(calm) else spoiled).mean(axis=0) < _MOST_SPOILED_SHARE
    return good


def _require_seconds(n_seconds: int) -> None:
    if n_seconds < LEAST_S:
        raise TooLittleEegError(
            f"ICA needs {LEAST_S} s of unbroken EEG without gross artefacts, but this visit has "
            f"{n_seconds} s."
        )


def _courses(values_uv: Floats, rate_hz: float, n_components: int, seed: int) -> Floats:
    """(components, samples), each with an SD of 1."""
    import mne

    with warnings.catch_warnings(action="ignore"), mne.use_log_level("error"):
        raw = mne.io.RawArray(values_uv * 1e-6, mne.create_info(len(values_uv), rate_hz, "eeg"))
        ica = mne.preprocessing.ICA(n_components, method="infomax", rng=seed, fit_params=_INFOMAX)
        courses: Floats = ica.fit(raw).get_sources(raw).get_data()
    return np.asarray(courses / courses.std(axis=1, keepdims=True))
