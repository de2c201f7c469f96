"""The filter: detrend, mirror, band-pass forwards and backwards, remove mains, cut out."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from toddlerp.erp.arrays import Floats
from toddlerp.erp.trials.butterworth import BandPass

_MAINS_MULTIPLES = (1, 2, 3)
_MAINS_CHOICES_HZ = (50.0, 60.0)
# The padding reaches an epoch through 8 filter states each way, 2 trend terms and 6 sines.
_PADDING_RANK = 28
_VALUES_IN_CACHE = 32_768


@dataclass(frozen=True)
class StretchFilter:
    """From (channels, samples) of a stretch to (channels, times) of the epoch inside it."""

    n_samples: int
    start: int
    stop: int
    rate_hz: float
    band_hz: tuple[float, float]
    mains_hz: float

    def step_by_step(self, stretch_uv: Floats) -> Floats:
        # SciPy's default padding is far too short for a 0.1 Hz high-pass, hence the whole mirror.
        # This is its sosfiltfilt with padtype="even" and that padlen.
        pad = self.n_samples - 1
        passed = np.pad(_detrended(stretch_uv), [(0, 0), (pad, pad)], "reflect")
        for _ in range(2):  # forwards, then backwards; a pass's lead-in is of no further use
            passed = self._band_pass.forwards(passed - passed[:, :1])[:, pad:][:, ::-1]
        return self._without_mains(np.ascontiguousarray(passed))[:, self.start : self.stop]

    def precomputed(self, stretch_uv: Floats) -> Floats:
        """The same numbers, for a length that recurs.

        Only the bare epoch is filtered. All that the padding adds to it is a matrix of low rank.
        A row with a non-finite value anywhere comes out non-finite.
        """
        into, out_of, reach_of_ones = _padding_operator(self)
        with np.errstate(invalid="ignore"):
            step = max(_VALUES_IN_CACHE // len(stretch_uv), 1)
            reach = np.zeros((len(stretch_uv), _PADDING_RANK))
            for at in range(0, self.n_samples, step):
                reach += stretch_uv[:, at : at + step].astype(np.float64) @ into[at : at + step]
            # Offsets of 100 mV would cost precision, and the filter takes them out anyway.
            offsets_uv = stretch_uv[:, self.start, None].astype(np.float64)
            reach -= offsets_uv * reach_of_ones
            level_uv = np.subtract(stretch_uv[:, self.start : self.stop], offsets_uv, order="C")
            epoch_uv: Floats = reach @ out_of
            epoch_uv += self._bare(level_uv)
            return epoch_uv

    @property
    def _band_pass(self) -> BandPass:
        return _band_pass(self.band_hz, self.rate_hz)

    def _without_mains(self, eeg_uv: Floats) -> Floats:
        basis = _mains_basis(self.n_samples, self.rate_hz, self.mains_hz)
        return eeg_uv - (eeg_uv @ basis) @ basis.T

    def _bare(self, epoch_uv: Floats) -> Floats:
        """Forwards and backwards from rest. As a matrix, this is its own transpose."""
        forwards = self._band_pass.forwards(epoch_uv)
        return self._band_pass.forwards(forwards[:, ::-1])[:, ::-1]

    def _transposed(self, epochs: Floats) -> Floats:
        """The transpose of `step_by_step`: its steps' transposes in reverse order."""
        n, pad = self.n_samples, self.n_samples - 1
        stretch = np.pad(epochs, [(0, 0), (self.start, n - self.stop)])
        mirrored = np.pad(self._without_mains(stretch), [(0, 0), (pad, pad)])
        for _ in range(2):
            # Each pass of a band-pass starts at rest on its input less the first sample.
            mirrored = self._band_pass.forwards(mirrored)[:, ::-1]
            mirrored[:, 0] -= mirrored.sum(axis=1)
        folded = mirrored[:, pad : pad + n].copy()
        folded[:, 1:] += mirrored[:, :pad][:, ::-1]
        folded[:, :-1] += mirrored[:, pad + n :][:, ::-1]
        return _detrended(folded)


@lru_cache(maxsize=16)
def _padding_operator(design: StretchFilter) -> tuple[Floats, Floats, Floats]:
    """(samples, rank), (rank, times), and the first's sum over samples.

    Random probes find the range, which is all they decide.
    """
    inside = slice(design.start, design.stop)
    probes = np.random.default_rng(0).standard_normal((_PADDING_RANK, design.n_samples))
    basis = np.linalg.qr((design.step_by_step(probes) - design._bare(probes[:, inside])).T).Q.T
    into = design._transposed(basis)
    into[:, inside] -= design._bare(basis)
    return np.ascontiguousarray(into.T), np.ascontiguousarray(basis), into.sum(axis=1)


def _detrended(eeg_uv: Floats) -> Floats:
    ramp = np.arange(eeg_uv.shape[1]) - (eeg_uv.shape[1] - 1) / 2
    centred: Floats = eeg_uv - eeg_uv.mean(axis=1, keepdims=True, dtype=np.float64)
    return centred - np.outer(centred @ ramp / (ramp @ ramp), ramp)


def detrended(eeg_uv: Floats) -> Floats:
    """Each row less its straight line. A non-finite value spoils its own row alone."""
    with np.errstate(invalid="ignore"):
        return _detrended(eeg_uv)


def stronger_mains_hz(eeg_uv: Floats, rate_hz: float) -> float:
    # Differences take out offsets and drift, which would leak into the fit.
    slopes = np.diff(eeg_uv[np.isfinite(eeg_uv).all(axis=1)].astype(np.float64))
    return max(
        _MAINS_CHOICES_HZ,
        key=lambda hz: float(np.sum((slopes @ _mains_basis(slopes.shape[1], rate_hz, hz)) ** 2)),
    )


@lru_cache(maxsize=16)
def _mains_basis(n_samples: int, rate_hz: float, mains_hz: float) -> Floats:
    """Orthonormal columns spanning the mains sines: projecting on them is a least-squares fit."""
    frequencies_hz = [k * mains_hz for k in _MAINS_MULTIPLES if k * mains_hz < rate_hz / 2]
    phases = 2 * np.pi * np.outer(np.arange(n_samples) / rate_hz, frequencies_hz)
    return np.linalg.qr(np.hstack([np.sin(phases), np.cos(phases)])).Q


_band_pass = lru_cache(maxsize=8)(BandPass)
