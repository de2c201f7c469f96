"""Drawing on a head seen from above, nose up."""

import mne
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import Circle

from toddlerp.erp.arrays import Flags, Floats
from toddlerp.offline.cluster.inputs.shared_channels import Cap, directions

COLOUR_MAP = "RdBu_r"
_FEWEST_TO_MAP = 4


class Head:
    """The tested channels whose place is known."""

    def __init__(self, cap: Cap) -> None:
        self._rows = [row for row, name in enumerate(cap.tested) if name in cap.positions]
        self._names = [cap.tested[row] for row in self._rows]
        unit = directions([cap.positions[name] for name in self._names])
        radius = np.arccos(np.clip(unit[:, 2], -1, 1)) / (np.pi / 2)
        angle = np.arctan2(unit[:, 1], unit[:, 0])
        flat = radius[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
        self._xy = flat / max(1.0, 1.05 * radius.max(initial=0))

    @property
    def can_be_mapped(self) -> bool:
        return len(np.unique(self._xy.round(4), axis=0)) == len(self._xy) >= _FEWEST_TO_MAP

    def draw_values(self, axes: Axes, values: Floats, marked: Flags, limit: float) -> None:
        """``values`` is (channels,). A channel gets a star if its row of ``marked`` has any."""
        size = 9 if len(self._rows) < 40 else 5
        mne.viz.plot_topomap(
            np.nan_to_num(values[self._rows]),
            self._xy,
            axes=axes,
            sphere=(0, 0, 0, 1),
            cmap=COLOUR_MAP,
            vlim=(-limit, limit),
            contours=0,
            mask=marked[self._rows].any(axis=1),
            mask_params={"marker": "*", "markersize": size, "markeredgewidth": 0.4},
            show=False,
        )

    def draw_neighbours(self, axes: Axes, links: Flags, names: list[str]) -> None:
        """Without a place for every channel, they all go round a ring."""
        xy = self._xy
        if len(self._rows) < len(names):
            angle = np.linspace(0, 2 * np.pi, len(names), endpoint=False)
            xy = np.column_stack([np.sin(angle), np.cos(angle)])
        else:
            axes.add_patch(Circle((0, 0), 1, fill=False, color="0.6"))
            axes.plot([-0.1, 0, 0.1], [0.995, 1.12, 0.995], color="0.6", linewidth=1)
        pairs = xy[np.argwhere(np.triu(links))]
        axes.add_collection(LineCollection(list(pairs), colors="#0072b2", linewidths=1))
        box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": "0.7"}
        size = 9 if len(names) < 40 else 5
        for name, (x, y) in zip(names, xy, strict=True):
            axes.text(x, y, name, ha="center", va="center", fontsize=size, bbox=box)
        axes.set(xlim=(-1.15, 1.15), ylim=(-1.1, 1.15), aspect="equal")
        axes.set_axis_off()
