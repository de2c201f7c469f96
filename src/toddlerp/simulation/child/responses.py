"""A simulated child's true evoked responses."""

import math
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np

from toddlerp.erp.arrays import Floats
from toddlerp.paradigms.protocol import Protocol
from toddlerp.recordings.code_meanings import Meaning
from toddlerp.simulation.child.cap import Cap

RESPONSE_S = 0.8
_OCCIPITAL = {"Oz": 1.0, "P7": 0.3, "P8": 0.3}
_TEMPORAL = {"Oz": 0.4, "P7": 1.0, "P8": 1.0}
_FRONTAL = {"Fz": 1.0, "Fpz": 0.5}
# Gaussian bumps: the mean size in µV, the mean latency and the width in ms, and where they are.
_COMPONENTS = {
    "P1": (24, 120, 20, _OCCIPITAL),
    "N290": (-14, 270, 28, _TEMPORAL),
    "P400": (14, 420, 55, _TEMPORAL),
    "reversal N1": (-8, 65, 10, _OCCIPITAL),
    "reversal P1": (22, 103, 14, _OCCIPITAL),
    "reversal N2": (-12, 170, 28, _OCCIPITAL),
    "tone P1": (6, 110, 25, _FRONTAL),
    "MMN": (-6, 200, 30, _FRONTAL),
    "P3a": (7, 320, 40, _FRONTAL),
}
_WIDTHS_MS = np.array([component[2] for component in _COMPONENTS.values()])
_AMPLITUDE_CV, _LATENCY_CV = 0.25, 0.04  # between children
_TRIAL_GAIN_SD, _JITTER_WIDTHS = 0.3, 0.5  # of each component, from trial to trial
_FIRST_GAIN, _LAST_GAIN, _FADING_TRIALS = 1.25, 0.85, 30
_UPRIGHT = {"P1": 0.6, "N290": 1.0, "P400": 1.0}
_INVERTED = {"P1": 0.6, "N290": 0.8, "P400": 1.15}
_ANY_PICTURE = {"P1": 1.0, "N290": 0.3, "P400": 0.4}  # of a lab's own task
Gains = dict[int, dict[str, float]]


def picture_gains(protocol: Protocol, task_codes: Mapping[int, Meaning]) -> Gains:
    """How strongly each code's picture drives each component."""
    fast, animal = protocol.fasterp, {"P1": 0.5, "N290": 0.3, "P400": 0.4}
    expressions = {
        condition.code: _INVERTED if condition.rotation_deg else _UPRIGHT | {"N290": 1 + 0.1 * i}
        for i, condition in enumerate(protocol.faces.conditions)
    }
    return {
        fast.checkerboard_code: {"P1": 1.0, "N290": 0.1, "P400": 0.2},
        **dict.fromkeys(fast.upright_face_codes, _UPRIGHT),
        **dict.fromkeys(fast.inverted_face_codes, _INVERTED),
        **dict.fromkeys((fast.upright_animal_code, fast.inverted_animal_code), animal),
        protocol.vep.reversal_code: {"reversal N1": 1, "reversal P1": 1, "reversal N2": 1},
        **expressions,
        **{code: _ANY_PICTURE for code, each in task_codes.items() if each.marks == "picture"},
    }


def sound_gains(protocol: Protocol, task_codes: Mapping[int, Meaning]) -> Gains:
    deviants = {
        tone.code: {"tone P1": 1.0, "MMN": 1.0, "P3a": 0.5 + 0.5 * i}
        for i, tone in enumerate(protocol.oddball.deviants)
    }
    others = [code for code, each in task_codes.items() if each.marks == "sound"]
    return {code: {"tone P1": 1.0} for code in (protocol.oddball.standard.code, *others)} | deviants


@dataclass(frozen=True)
class Responses:
    amplitudes_uv: Floats  # of each component
    latencies_ms: Floats
    weights: Floats  # (components, channels)
    gains: Gains

    @classmethod
    def of_child(
        cls, deviations: Floats, cap: Cap, protocol: Protocol, task_codes: Mapping[int, Meaning]
    ) -> Self:
        """``deviations`` is (2, components): the amplitudes' and the latencies', in SDs."""
        sizes_uv, latencies_ms, _, sites = zip(*_COMPONENTS.values(), strict=True)
        return cls(
            np.array(sizes_uv) * (1 + _AMPLITUDE_CV * deviations[0]),
            np.array(latencies_ms) * (1 + _LATENCY_CV * deviations[1]),
            np.array([cap.spread(by_site) for by_site in sites]),
            picture_gains(protocol, task_codes) | sound_gains(protocol, task_codes),
        )

    @staticmethod
    def draw_deviations(random: np.random.Generator) -> Floats:
        return random.standard_normal((2, len(_COMPONENTS)))

    def waveform_uv(self, code: int, times_ms: Floats) -> Floats:
        """(times, channels): the average response to a stimulus, before any fading."""
        return self._bumps_uv(self._sizes_uv(code), self.latencies_ms, _WIDTHS_MS, times_ms)

    def one_trial(self, code: int, random: np.random.Generator) -> Callable[[Floats], Floats]:
        """One trial's waveform by time in ms. Very many of them average to `waveform_uv`."""
        gains, shifts = random.standard_normal((2, len(_COMPONENTS)))
        narrowing = np.sqrt(1 - _JITTER_WIDTHS**2)  # which the jitter undoes in an average
        sizes_uv = self._sizes_uv(code) * (1 + _TRIAL_GAIN_SD * gains) / narrowing
        latencies_ms = self.latencies_ms + _JITTER_WIDTHS * _WIDTHS_MS * shifts
        return partial(self._bumps_uv, sizes_uv, latencies_ms, narrowing * _WIDTHS_MS)

    def _sizes_uv(self, code: int) -> Floats:
        return self.amplitudes_uv * [self.gains[code].get(name, 0.0) for name in _COMPONENTS]

    def _bumps_uv(
        self, sizes_uv: Floats, latencies_ms: Floats, widths_ms: Floats, times_ms: Floats
    ) -> Floats:
        bumps = np.exp(-0.5 * ((times_ms[:, None] - latencies_ms) / widths_ms) ** 2)
        total_uv: Floats = (bumps * sizes_uv) @ self.weights
        return total_uv


class Fading:
    """Responses shrink as a kind of stimulus is repeated. Codes with the same gains are a kind."""

    def __init__(self, gains: Gains) -> None:
        self._kinds = {code: tuple(each.items()) for code, each in gains.items()}
        self._n_seen: Counter[object] = Counter()
        self._given: dict[int, list[float]] = {}

    def next_gain(self, code: int) -> float:
        left = math.exp(-self._n_seen[self._kinds[code]] / _FADING_TRIALS)
        self._n_seen[self._kinds[code]] += 1
        self._given.setdefault(code, []).append(_LAST_GAIN + (_FIRST_GAIN - _LAST_GAIN) * left)
        return self._given[code][-1]

    def mean_gain(self, code: int) -> float:
        """Over the trials that the child has taken in."""
        return float(np.mean(self._given.get(code, 1.0)))
