"""Finding the amplifier's own reference in a recording whose rig does not name it."""

import numpy as np

from toddlerp.erp.arrays import Floats
from toddlerp.erp.settings.analysis import Analysis
from toddlerp.hardware_configs.rig import Rig
from toddlerp.hardware_configs.sites import egi_reference, modern_name
from toddlerp.recordings.recording import EegLayout

_USUAL = ("cz", "fcz", "fz", "cpz", "m1", "m2", "a1", "a2", "tp9", "tp10", "ref", "vref")
_NEAR_ZERO_UV = 1.0  # a file of whole numbers may have no exact zero


class SilentReference:
    """A reference site that has stood at zero since the run began, and is the only one that has.

    A dead electrode gives noise or sits at the amplifier's limit, and one that fails during the
    run was not silent before. The answer for a sample depends on no later one.
    """

    def __init__(self, layout: EegLayout, analysis: Analysis, rig: Rig) -> None:
        references = [part.reference for part in analysis.all_parts.values() if part.reference]
        chosen = [
            r.implicit or r.channels[0] for r in references if r.implicit or not r.channels[1:]
        ]
        likely = {modern_name(name).casefold() for name in (*_USUAL, *chosen, layout.reference)}
        is_known = rig.eeg.reference_channel or egi_reference(layout.channels, layout.net)
        self._labels = layout.channels
        self._columns = [
            column
            for column in layout.scalp
            if not is_known and modern_name(layout.channels[column]).casefold() in likely
        ]
        self._level_uv: Floats | None = None
        self._silent_until = np.zeros(len(self._columns), dtype=int)
        self._n_samples = 0

    def extend(self, values_uv: Floats) -> None:
        """Take in the next (samples, channels)."""
        still = np.flatnonzero(self._silent_until == self._n_samples)
        self._n_samples += len(values_uv)
        if not (len(values_uv) and still.size):
            return
        own_uv = values_uv[:, self._columns]
        if self._level_uv is None:
            self._level_uv = np.where(np.abs(own_uv[0]) < _NEAR_ZERO_UV, own_uv[0], 0)
        # Samples that were lost are lost on every channel, and say nothing.
        is_silent = (own_uv == self._level_uv) | np.isnan(own_uv)
        self._silent_until[still] += np.logical_and.accumulate(is_silent[:, still]).sum(axis=0)

    def column_until(self, stop: int) -> int | None:
        """The one such column in the samples before ``stop``."""
        silent = np.flatnonzero(self._silent_until >= stop)
        return self._columns[silent[0]] if len(silent) == 1 else None

    @property
    def column(self) -> int | None:
        return self.column_until(self._n_samples)

    @property
    def notes(self) -> list[str]:
        if self.column is None:
            return []
        return [
            f"{self._labels[self.column]} is zero from the start, so it was taken for the "
            "amplifier's reference and not for a bad channel. If it was dead, exclude it, or name "
            "the true one in the rig's eeg.reference_channel."
        ]
