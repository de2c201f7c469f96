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
