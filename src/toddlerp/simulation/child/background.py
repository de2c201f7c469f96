"""Ongoing EEG: 1/f noise, alpha, mains and electrode offsets."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal

from toddlerp.erp.arrays import Floats
from toddlerp.simulation.child.cap import Cap

# Poles and zeros that alternate evenly in log frequency give a slope of 1/f.
_POLES_HZ = np.array([0.1, 0.4, 1.6, 6.4, 25.6])
_ALPHA_HZ = 8.0  # a toddler's is slower than an adult's
_ALPHA_BANDWIDTH_HZ = 2.0
_ALPHA_UV = {"Oz": 5.0, "P7": 3.0, "P8": 3.0}  # RMS, on top of 2 everywhere
_SHARED_VARIANCE = 0.3  # of the noise, common to all channels through the reference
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
        self._noise_uv, self._mains_hz, self._random = noise_uv, mains_hz, random
        zeros, poles = (np.exp(-2 * np.pi * hz / rate_hz) for hz in (2 * _POLES_HZ[:-1], _POLES_HZ))
        self._pink = _FilteredNoise(zeros, poles, n_channels + 1, rate_hz)
        pole = np.exp((-np.pi * _ALPHA_BANDWIDTH_HZ + 2j * np.pi * _ALPHA_HZ) / rate_hz)
        self._alpha = _FilteredNoise([], [pole, pole.conjugate()], 1, rate_hz)
        mains_uv, phases = (
            random.uniform(5, 40, n_channels),
            random.uniform(0, 2 * np.pi, n_channels),
        )
        # What each of the signals that all channels share adds to each.
        self._shared_uv = np.array(
            [
                np.full(n_channels, noise_uv * np.sqrt(_SHARED_VARIANCE)),
                2 + cap.spread(_ALPHA_UV),
                mains_uv * np.sin(phases),
                mains_uv * np.cos(phases),
                random.uniform(-50_000, 50_000, n_channels),
            ]
        )
        self.at(np.zeros(round(_SETTLING_S * rate_hz)))  # the filters start from silence

    def at(self, times_s: Floats) -> Floats:
        """(samples, channels) for the next, consecutive samples."""
        pink = self._pink.next(len(times_s), self._random)
        alpha, phases = (
            self._alpha.next(len(times_s), self._random),
            2 * np.pi * self._mains_hz * times_s,
        )
        shared = np.column_stack(
            [pink[:, 0], alpha, np.cos(phases), np.sin(phases), np.ones(len(times_s))]
        )
        eeg_uv: Floats = shared @ self._shared_uv
        eeg_uv += self._noise_uv * np.sqrt(1 - _SHARED_VARIANCE) * pink[:, 1:]
        return eeg_uv
