"""A simulated child in an eight-channel cap. It runs on its own clock and does no I/O."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from toddlerp.erp.arrays import Floats
from toddlerp.paradigms import codes
from toddlerp.simulation.background import Background
from toddlerp.simulation.behaviour import BLINK_S, Behaviour
from toddlerp.simulation.responses import CHANNELS, GAINS_BY_CODE, RESPONSE_S, Responses

EEG_RATE_HZ = 500.0
_BLINK_UV = {"Fpz": 220.0, "Fz": 80.0, "Cz": 25.0, "C3": 20.0, "C4": 20.0}
_TRIAL_GAIN_SD = 0.2


class _Transient(NamedTuple):
    start_s: float
    duration_s: float
    waveform_uv: Callable[[Floats], Floats]  # from seconds since its start to (times, channels)


class SimulatedChild:
    """``seed`` says who the child is, and ``run`` gives the same child fresh noise."""

    def __init__(self, seed: int, run: int = 1, mains_hz: float = 50.0) -> None:
        traits = np.random.default_rng(seed)
        for_behaviour, for_background, self._random = np.random.default_rng([seed, run]).spawn(3)
        self.responses = Responses.of_random_child(traits)
        self.behaviour = Behaviour(traits.uniform(8, 16), traits.uniform(2, 4), for_behaviour)
        self._background = Background(traits.uniform(10, 16), EEG_RATE_HZ, mains_hz, for_background)
        self._transients: list[_Transient] = []
        self._n_samples = self._n_blinks = self._n_squirms = 0

    def see(self, code: int, time_s: float) -> None:
        """React to what a marker says has appeared. A stimulus that is not seen evokes nothing."""
        if code in (codes.ATTENTION_PICTURE, codes.ATTENTION_SOUND):
            self.behaviour.notice_attention_getter(time_s)
        elif code in GAINS_BY_CODE and self.behaviour.was_looking(time_s):
            gain = self._random.normal(1, _TRIAL_GAIN_SD)
            self._transients.append(
                _Transient(
                    time_s, RESPONSE_S, lambda s: gain * self.responses.waveform_uv(code, s * 1000)
                )
            )

    def eeg_until(self, until_s: float) -> tuple[Floats, Floats]:
        """The new samples' times and (samples, channels) in µV. Run the gaze that far first."""
        times_s = np.arange(self._n_samples, math.floor(until_s * EEG_RATE_HZ) + 1) / EEG_RATE_HZ
        if not len(times_s):
            return times_s, np.empty((0, len(CHANNELS)))
        self._n_samples += len(times_s)
        self._take_up_artefacts()
        eeg_uv = self._background.at(times_s)
        for start_s, duration_s, waveform_uv in self._transients:
            during = slice(*np.searchsorted(times_s, [start_s, start_s + duration_s]))
            eeg_uv[during] += waveform_uv(times_s[during] - start_s)
        self._transients = [t for t in self._transients if t.start_s + t.duration_s > until_s]
        return times_s, eeg_uv

    def _take_up_artefacts(self) -> None:
        for start_s in self.behaviour.blinks_s[self._n_blinks :]:
            sizes_uv = np.array([_BLINK_UV.get(channel, 0.0) for channel in CHANNELS])
            self._transients.append(_swell(start_s, 2.5 * BLINK_S, sizes_uv, n_swings=1))
        for start_s in self.behaviour.squirms_s[self._n_squirms :]:
            tugged = self._random.random(len(CHANNELS)) < 0.5
            sizes_uv = (
                tugged
                * self._random.choice([-1, 1])
                * self._random.uniform(250, 600, len(CHANNELS))
            )
            self._transients.append(
                _swell(start_s, self._random.uniform(0.4, 1.0), sizes_uv, n_swings=4)
            )
        self._n_blinks, self._n_squirms = (
            len(self.behaviour.blinks_s),
            len(self.behaviour.squirms_s),
        )


def _swell(start_s: float, duration_s: float, sizes_uv: Floats, n_swings: int) -> _Transient:
    def waveform_uv(since_s: Floats) -> Floats:
        phase = np.pi * since_s / duration_s
        return np.outer(np.sin(phase) * np.sin(n_swings * phase), sizes_uv)

    return _Transient(start_s, duration_s, waveform_uv)
