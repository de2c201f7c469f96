"""The simulated child's cap, and how each source of signal spreads over it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from toddlerp.erp.arrays import Floats
from toddlerp.erp.settings.analysis import Analysis
from toddlerp.hardware_configs.rig import Rig
from toddlerp.hardware_configs.sites import EGI_128, egi_reference, positions_m
from toddlerp.recordings.recording import EegLayout

BRAINTOOLS_SITES = ("Fpz", "Fz", "Cz", "Oz", "C3", "C4", "P7", "P8")
_SPREAD_M = 0.03
_CENTRE_M = (0.0, 0.015, 0.04)  # of the head, from between the ears
# Right, front and up. They spare the usual cap the second that MNE takes to load.
_DIRECTIONS = {
    **{"Fpz": (0, 1, 0), "Fz": (0, 0.71, 0.71), "Cz": (0, 0, 1), "Oz": (0, -1, 0)},
    **{
        "C3": (-0.71, 0, 0.71),
        "C4": (0.71, 0, 0.71),
        "P7": (-0.81, -0.59, 0),
        "P8": (0.81, -0.59, 0),
    },
}


def simulated_rig(rig: Rig, analysis: Analysis) -> Rig:
    """The rig, simulated. If it names no cap and the analysis needs an EGI net, it gets one."""
    table = rig.model_dump()
    table["eeg"]["simulated"], table["net_station"] = True, None
    needs_net = any(name in EGI_128[:-1] for name in analysis.channels)
    if needs_net and rig.eeg.device == "generic" and not rig.eeg.channels:
        table["eeg"] |= {"device": "egi", "rate_hz": rig.eeg.rate_hz or 250}
        table["egi"]["filter_delay"] = "removed"
    return Rig.model_validate(table)


@dataclass(frozen=True)
class Cap:
    layout: EegLayout
    true_rate_hz: float

    @classmethod
    def of_rig(cls, rig: Rig) -> Self:
        channels = rig.eeg.channels or (EGI_128 if rig.eeg.device == "egi" else BRAINTOOLS_SITES)
        rate_hz = rig.eeg.rate_hz or 500.0
        return cls(
            EegLayout(channels, rate_hz),
            rate_hz * (499.83 / 500 if rig.eeg.device == "enobio" else 1),
        )

    @property
    def reference_column(self) -> int | None:
        name = egi_reference(self.layout.channels)
        return self.layout.column(name) if name else None

    @property
    def directions(self) -> Floats:
        """(channels, 3): unit vectors from the head's centre; zero where the place is unknown."""
        channels = self.layout.channels
        if set(channels) <= set(_DIRECTIONS):
            return np.array([_DIRECTIONS[name] for name in channels], dtype=float)
        places = positions_m(channels)
        offsets_m = np.array([places.get(name, _CENTRE_M) for name in channels]) - _CENTRE_M
        units: Floats = offsets_m / np.maximum(np.linalg.norm(offsets_m, axis=1)[:, None], 1e-9)
        return units

    def spread(self, by_site: Mapping[str, float]) -> Floats:
        """A weight for each channel, from those at a few of Braintools' sites."""
        channels = self.layout.channels
        weights = np.array([by_site.get(name, 0.0) for name in channels])
        if others := [name for name in channels if name not in BRAINTOOLS_SITES]:
            places, sites = positions_m(channels), positions_m(BRAINTOOLS_SITES)
            for name in set(others) & set(places):
                distances_m = [np.linalg.norm(np.subtract(places[name], sites[s])) for s in by_site]
                nearness = np.exp(-0.5 * (np.array(distances_m) / _SPREAD_M) ** 2)
                weights[channels.index(name)] = np.max(nearness * list(by_site.values()))
        return weights
