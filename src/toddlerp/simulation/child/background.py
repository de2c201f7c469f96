"""Ongoing EEG: slow waves that wax and wane, alpha, mains and electrode offsets.

The constants put a child between real infants and real schoolchildren: `child_realism` shows it.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal

from toddlerp.erp.arrays import Floats
from toddlerp.simulation.child.cap import Cap

NOISE_UV = (15.0, 31.0)  # the range of children's RMS
# Drift, then level power up to about 3 Hz, then a steep fall.
_POLES_HZ, _ZEROS_HZ = np.array([0.1, 3.5, 7.0]), np.array([0.25, 19.0])
_ALPHA_HZ = 8.0  # a toddler's is slower than an adult's
_ALPHA_BANDWIDTH_HZ = 2.0
_ALPHA_UV = {"Oz": 5.0, "P7": 3.0, "P8": 3.0}  # RMS, on top of 2 everywhere
# Shares of the noise's variance: from the reference, from broad fields, and each channel's own.
_SHARED, _BROAD, _OWN = 0.36, 0.46, 0.18
_FIELD_SIZES = np.array([1.0, 1.5, 0.8, 0.6, 0.5])
_WAXING_HZ, _WAXING_SD = 0.2, 0.25  # of the noise's log size, which gives it heavy tails
_SETTLING_S = 10.0


class _FilteredNoise:
    """Noise of unit variance that carries on from one call to the next."""

    def __init__(self, zeros: ArrayLike, poles: ArrayLike, n_sources: int, rate_hz: float) -> None:
        self._sections = signal.zpk2sos(zeros, poles, 1)
        impulse = signal.unit_impulse(round(_SETTLING_S * rate_hz))
        self._sections[0, :3] /= np.linalg.norm(signal.sosfilt(self._sections, impulse))
        self._state = np.zeros((len(self._sections), 2, n_sources))

    def next(self, n_samples: int, random: np.random.Generator) -> Floats:
        white = random.standard_normal((n_samples, self._state.shape[2]), dtype=np.float32)
        noise: Floats
        noise, self._state = signal.sosfilt(self._sections, white, 0, self._state)
        return noise


class Background:
    notes = ()

    def __init__(
        self, noise_uv: float, cap: Cap, mains_hz: float, random: np.random.Generator
    ) -> None:
        n_channels, rate_hz = len(cap.layout.channels), cap.true_rate_hz
        self._own_uv, self._mains_hz, self._random = noise_uv * np.sqrt(_OWN), mains_hz, random
        common = np.full(n_channels, np.sqrt(_SHARED))
        self._fields_uv = noise_uv * np.vstack([common, np.sqrt(_BROAD) * _fields(cap, random)])
        zeros, poles = (np.exp(-2 * np.pi * hz / rate_hz) for hz in (_ZEROS_HZ, _POLES_HZ))
        self._waves = _FilteredNoise(zeros, poles, len(self._fields_uv) + n_channels, rate_hz)
        self._waxing = _FilteredNoise(
            [], [np.exp(-2 * np.pi * _WAXING_HZ / rate_hz)] * 2, 1, rate_hz
        )
        pole = np.exp((-np.pi * _ALPHA_BANDWIDTH_HZ + 2j * np.pi * _ALPHA_HZ) / rate_hz)
        self._alpha = _FilteredNoise([], [pole, pole.conjugate()], 1, rate_hz)
        mains_uv, phases = (
            random.uniform(5, 40, n_channels),
            random.uniform(0, 2 * np.pi, n_channels),
        )
        # What each of the signals that all channels share adds to each.
        self._shared_uv = np.array(
            [
                2 + cap.spread(_ALPHA_UV),
                mains_uv * np.sin(phases),
                mains_uv * np.cos(phases),
                random.uniform(-50_000, 50_000, n_channels),
            ]
        )
        self.at(np.zeros(round(_SETTLING_S * rate_hz)))  # the filters start from silence

    def at(self, times_s: Floats) -> Floats:
        """(samples, channels) for the next, consecutive samples."""
        waves = self._waves.next(len(times_s), self._random)
        waves *= np.exp(_WAXING_SD * self._waxing.next(len(times_s), self._random) - _WAXING_SD**2)
        alpha, phases = (
            self._alpha.next(len(times_s), self._random),
            2 * np.pi * self._mains_hz * times_s,
        )
        shared = np.column_stack([alpha, np.cos(phases), np.sin(phases), np.ones(len(times_s))])
        n_fields = len(self._fields_uv)
        eeg_uv: Floats = shared @ self._shared_uv
        eeg_uv += waves[:, :n_fields] @ self._fields_uv + self._own_uv * waves[:, n_fields:]
        return eeg_uv


def _fields(cap: Cap, random: np.random.Generator) -> Floats:
    """(fields, channels): smooth patterns over the head, whose variances add up to about 1."""
    right, front, up = cap.directions.T
    shapes = np.array([right, front, 2 * up - 0.8, 2 * right * front, right**2 - front**2])
    fields = shapes * (_FIELD_SIZES * random.lognormal(0, 0.25, len(shapes)))[:, None]
    scaled: Floats = fields / np.sqrt(np.mean(np.sum(fields**2, axis=0)))
    return scaled
