"""Telling whether two files hold the same EEG, whatever their formats, rates and references.

Two true runs can share their schedule, their response and their mains hum. What they cannot
share is the part of each sample that the ones before it do not predict, so that is compared.
"""

from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from toddlerp.erp.arrays import Floats
from toddlerp.hardware_configs.sites import modern_name
from toddlerp.recordings.recording import EegLayout

_RATE_HZ = 250
_TOP_HZ = 20  # below any low-pass filter that a copy has been through
_SPACING, _ORDER = 5, 6  # of the earlier samples that predict one
_MOST_CHANNELS = 6
_PROBE_S, _SHORTEST_PROBE_S, _N_PROBES = 4.0, 0.3, 7
_SAME, _ALIKE = 0.9, 0.6  # correlations. Two true runs reach neither
_MOST_GAIN = 1.18
MOST_PLACES = 0.7  # a cut or an artefact may spoil the others


class Overlap(NamedTuple):
    share: float  # of the second file that is in the first
    start_s: float  # where that part is in the second file's samples, pauses left out
    end_s: float
    lag_s: float  # how much later it is in the first file


@dataclass(frozen=True)
class Trace:
    """Enough of a recording to know it again."""

    waves: dict[str, Floats]  # by site
    n_epochs: int = 0  # that lie end to end in it; 0 if it is continuous

    @classmethod
    def of(cls, values_uv: Floats, layout: EegLayout, n_epochs: int = 0) -> Self:
        from scipy import signal

        ratio = Fraction(_RATE_HZ / layout.rate_hz).limit_denominator(1000)
        low_pass = signal.butter(4, _TOP_HZ, fs=_RATE_HZ, output="sos")
        sites = {modern_name(layout.channels[column]).casefold(): column for column in layout.scalp}
        waves: dict[str, Floats] = {}
        for site in sorted(sites) if ratio and len(values_uv) > 1 else ():
            wave = values_uv[:, sites[site]].astype(np.float64)
            wave = np.where(np.abs(wave) < 1e12, wave, 0)
            if np.ptp(wave) > 0:
                wave = signal.resample_poly(
                    wave - wave[0], ratio.numerator, ratio.denominator, padtype="edge"
                )
                waves[site] = signal.sosfilt(low_pass, wave).astype(np.float32)
            if len(waves) == _MOST_CHANNELS:
                break
        return cls(waves, n_epochs)

    @property
    def length_s(self) -> float:
        return len(next(iter(self.waves.values()), ())) / _RATE_HZ


def overlap(first: Trace, second: Trace) -> Overlap | None:
    """How much of ``second`` is also in ``first``, judged at several places."""
    return compare(first, second)[0]


def compare(first: Trace, second: Trace) -> tuple[Overlap | None, bool]:
    """The `overlap`; and whether the two are more alike than two runs are, as after a cleaning."""
    from scipy import signal

    sites = [site for site in first.waves if site in second.waves][:4]
    n_second = round(second.length_s * _RATE_HZ)
    settling = _SPACING * (_ORDER + 2)
    if second.n_epochs:
        length = n_second / second.n_epochs
        epochs = np.unique(np.linspace(0, second.n_epochs - 1, _N_PROBES).round())
        starts, n_probe = (epochs * length).astype(int) + settling, int(length) - settling
    else:
        n_probe = min(round(_PROBE_S * _RATE_HZ), n_second // 2)
        starts = np.linspace(settling, n_second - n_probe, _N_PROBES).astype(int)
    if not sites or not _SHORTEST_PROBE_S * _RATE_HZ < n_probe < first.length_s * _RATE_HZ:
        return None, False
    (whole, whole_uv), (own, own_uv) = _surprises(first, sites), _surprises(second, sites)
    energy = np.cumsum(np.append(0, (whole**2).sum(axis=0)))
    sizes = np.sqrt(np.maximum(energy[n_probe:] - energy[:-n_probe], 1))
    lags, n_alike = [], 0
    for start in starts:
        probe = own[:, start : start + n_probe]
        products = signal.oaconvolve(whole, probe[:, ::-1], "valid", axes=1).sum(axis=0)
        likeness = products / sizes / max(float(np.linalg.norm(probe)), 1)
        best = int(np.argmax(likeness))
        # A short probe of few channels is like some other place by chance.
        chance = min(6 / np.sqrt(probe.size / _SPACING), 0.95)
        n_alike += likeness[best] > max(_ALIKE, chance)
        smaller, larger = sorted(
            float(np.median(np.abs(steps_uv[:, at : at + n_probe])))
            for steps_uv, at in ((whole_uv, best), (own_uv, start))
        )
        if likeness[best] > max(_SAME, chance) and larger <= _MOST_GAIN * smaller:
            lags.append(best - int(start))
    is_alike = bool(n_alike >= MOST_PLACES * len(starts))
    if not lags:
        return None, is_alike
    lag_s = float(np.median(lags)) / _RATE_HZ
    start_s, end_s = max(0, -lag_s), min(second.length_s, first.length_s - lag_s)
    is_within = (starts >= start_s * _RATE_HZ) & (starts + n_probe <= end_s * _RATE_HZ + 1)
    if len(lags) < is_within.sum() / 2:
        return None, is_alike
    return Overlap(len(lags) / len(starts), start_s, end_s, lag_s), is_alike


def _surprises(trace: Trace, sites: list[str]) -> tuple[Floats, Floats]:
    """What is not predicted, and the steps in µV, each as (pairs, samples).

    The difference of two channels is the same under any reference.
    """
    from scipy import linalg, signal

    waves: list[Floats] = [trace.waves[a] - trace.waves[b] for a, b in pairwise(sites)]
    waves = waves or [trace.waves[sites[0]]]
    rows = []
    steps_uv = np.array(
        [np.append(np.zeros(_SPACING), w[_SPACING:] - w[:-_SPACING]) for w in waves]
    )
    for steps in (_limited(each, 5) for each in steps_uv):
        lags = range(0, (_ORDER + 1) * _SPACING, _SPACING)
        lagged = [steps[lag:] @ steps[: len(steps) - lag] for lag in lags]
        taps = np.zeros(_ORDER * _SPACING + 1)
        taps[0], lagged[0] = 1, lagged[0] * 1.0001 + 1e-9
        taps[_SPACING::_SPACING] = -linalg.solve_toeplitz(lagged[:-1], lagged[1:])
        rows.append(_limited(signal.lfilter(taps, 1, steps), 1.5))
    return np.array(rows), steps_uv


def _limited(wave: Floats, most: float) -> Floats:
    """In units of its usual size, so that no artefact outweighs the rest."""
    usual = float(np.median(np.abs(wave))) or float(np.abs(wave).mean()) or 1.0
    limited: Floats = np.clip(wave / usual, -most, most)
    return limited
