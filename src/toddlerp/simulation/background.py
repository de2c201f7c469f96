"""Ongoing EEG: 1/f noise, alpha, mains and electrode offsets."""

import numpy as np
from scipy import signal

from toddlerp.erp.arrays import Floats
from toddlerp.simulation.responses import CHANNELS

# Equal low-passed noises with corners evenly spaced in log frequency add up to 1/f.
_CORNERS_HZ = (0.1, 0.4, 1.6, 6.4, 25.6)
_ALPHA_HZ = 8.0  # a toddler's is slower than an adult's
_ALPHA_BANDWIDTH_HZ = 2.0
_ALPHA_UV = {"Oz": 7.0, "P7": 5.0, "P8": 5.0}  # RMS; 2 elsewhere
_SHARED_VARIANCE = 0.3  # of the noise, common to all channels through the reference
_SETTLING_S = 10.0


class _FilteredNoise:
    """Noise of unit variance that carries on from one call to the next."""

    def __init__(self, poles: list[complex], n_sources: int, rate_hz: float) -> None:
        self._denominator = np.poly(poles).real
        impulse = signal.unit_impulse(round(_SETTLING_S * rate_hz))
        self._gain = [1 / np.linalg.norm(signal.lfilter([1], self._denominator, impulse))]
        self._state = np.zeros((len(poles), n_sources))

    def next(self, n_samples: int, random: np.random.Generator) -> Floats:
        white = random.standard_normal((n_samples, self._state.shape[1]))
        noise: Floats
        noise, self._state = signal.lfilter(self._gain, self._denominator, white, 0, self._state)
        return noise


class Background:
    def __init__(
        self, noise_uv: float, rate_hz: float, mains_hz: float, random: np.random.Generator
    ) -> None:
        n_channels = len(CHANNELS)
        self._noise_uv, self._mains_hz, self._random = noise_uv, mains_hz, random
        self._noises = [
            _FilteredNoise([np.exp(-2 * np.pi * hz / rate_hz)], n_channels + 1, rate_hz)
            for hz in _CORNERS_HZ
        ]
        pole = np.exp((-np.pi * _ALPHA_BANDWIDTH_HZ + 2j * np.pi * _ALPHA_HZ) / rate_hz)
        self._alpha = _FilteredNoise([pole, pole.conjugate()], 1, rate_hz)
        self._alpha_uv = np.array([_ALPHA_UV.get(channel, 2.0) for channel in CHANNELS])
        self._mains_uv = random.uniform(5, 40, n_channels)
        self._mains_phases = random.uniform(0, 2 * np.pi, n_channels)
        self._offsets_uv = random.uniform(-30_000, 30_000, n_channels)
        self.at(np.zeros(round(_SETTLING_S * rate_hz)))  # the filters start from silence

    def at(self, times_s: Floats) -> Floats:
        """(samples, channels) for the next, consecutive samples."""
        n_samples = len(times_s)
        sources = np.sum([noise.next(n_samples, self._random) for noise in self._noises], axis=0)
        pink = (
            np.sqrt(1 - _SHARED_VARIANCE) * sources[:, 1:]
            + np.sqrt(_SHARED_VARIANCE) * sources[:, :1]
        )
        mains = np.sin(2 * np.pi * self._mains_hz * times_s[:, None] + self._mains_phases)
        eeg_uv: Floats = (
            self._noise_uv * pink / np.sqrt(len(self._noises))
            + self._alpha_uv * self._alpha.next(n_samples, self._random)
            + self._mains_uv * mains
            + self._offsets_uv
        )
        return eeg_uv
