"""A simulated child's true evoked responses."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from toddlerp.erp.arrays import Floats
from toddlerp.paradigms import codes

CHANNELS = ("Fpz", "Fz", "Cz", "Oz", "C3", "C4", "P7", "P8")
RESPONSE_S = 0.8

# How strongly each stimulus drives P1, N290 and P400.
GAINS_BY_CODE = {
    codes.CHECKERBOARD_ON: (1.0, 0.1, 0.2),
    **dict.fromkeys(codes.FACES_UPRIGHT, (0.6, 1.0, 1.0)),
    **dict.fromkeys(codes.FACES_INVERTED, (0.6, 0.8, 1.15)),
    **dict.fromkeys((codes.ANIMAL_UPRIGHT, codes.ANIMAL_INVERTED), (0.5, 0.3, 0.4)),
}


@dataclass(frozen=True)
class Component:
    """A Gaussian bump. It is absent from the central channels, so re-referencing keeps its size."""

    amplitude_uv: float
    latency_ms: float
    width_ms: float
    weights: dict[str, float]


@dataclass(frozen=True)
class Responses:
    p1: Component
    n290: Component
    p400: Component

    @classmethod
    def of_random_child(cls, random: np.random.Generator) -> Self:
        def varied(amplitude_uv: float, latency_ms: float) -> tuple[float, float]:
            return amplitude_uv * random.lognormal(0, 0.25), latency_ms * random.normal(1, 0.04)

        occipital = {"Oz": 1.0, "P7": 0.3, "P8": 0.3}
        temporal = {"Oz": 0.4, "P7": 1.0, "P8": 1.0}
        return cls(
            Component(*varied(24, 120), 20, occipital),
            Component(*varied(-14, 270), 28, temporal),
            Component(*varied(14, 420), 55, temporal),
        )

    def waveform_uv(self, code: int, times_ms: Floats) -> Floats:
        """(times, channels): the response to a stimulus that the child sees."""
        total_uv = np.zeros((len(times_ms), len(CHANNELS)))
        for gain, part in zip(GAINS_BY_CODE[code], (self.p1, self.n290, self.p400), strict=True):
            bump = np.exp(-0.5 * ((times_ms - part.latency_ms) / part.width_ms) ** 2)
            weights = [part.weights.get(channel, 0.0) for channel in CHANNELS]
            total_uv += gain * part.amplitude_uv * np.outer(bump, weights)
        return total_uv
