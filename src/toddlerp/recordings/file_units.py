"""Settling the unit of a file's samples: from the file, the rig and the size of the EEG."""

import math
from collections.abc import Sequence

import numpy as np

from toddlerp.erp.arrays import Floats
from toddlerp.hardware_configs.rig import Rig
from toddlerp.hardware_configs.units import microvolts_per
from toddlerp.recordings.recording import microvolt_scales

_USUAL_UV = 30.0  # by which EEG at most changes in 50 ms
LEAST_CHANGE_UV = 0.3
_STEP_S, _MOST_STEPS = 0.05, 4000


def large_change(values: Floats, columns: Sequence[int], rate_hz: float) -> float:
    """The size of the EEG in its own unit, whatever its offset: a step that 1 in 100 exceeds.

    0 if no channel keeps changing as EEG does, for then the size says nothing of the unit.
    """
    apart = max(round(_STEP_S * rate_hz), 1)
    rows = np.arange(0, len(values) - apart, len(values) // _MOST_STEPS + 1)
    if not len(rows) or not len(columns):
        return 0.0
    with np.errstate(all="ignore"):
        steps = np.abs(values[rows + apart].astype(np.float64) - values[rows])[:, columns]
    usual, large = np.quantile(np.where(steps < 1e30, steps, 0), [0.5, 0.99], axis=0)
    return float(np.median(live)) if len(live := large[usual > large / 200]) else 0.0


def likeliest_unit(change: float, among: Sequence[str]) -> str:
    """The unit in which a `large_change` is most like EEG's; the first, if there is none."""

    def unlikeness(unit: str) -> float:
        return abs(math.log((microvolts_per(unit) or 1) * change / _USUAL_UV)) if change else 0

    return min(among, key=unlikeness)


def assumed_note(unit: str) -> str:
    return (
        f"It names no unit, and its EEG has the size of {unit}, so that was assumed. "
        "A rig's eeg.unit sets it."
    )


def settle_units(
    values: Floats, stated: Sequence[str], scalp: Sequence[int], rate_hz: float, rig: Rig
) -> tuple[list[str], dict[int, str], list[str]]:
    """Turn ``values`` into µV. Returns each channel's unit, those that are unusable, and notes.

    A rig's unit is that of a live stream, and the amplifier's files may be in another. So it
    replaces a unit that the file states only if it makes better sense of the samples.
    """
    units, notes = list(stated), []
    for unit in dict.fromkeys(stated):
        columns = [column for column, own in enumerate(stated) if own == unit]
        judged = [column for column in columns if column in scalp]
        change = large_change(values, judged, rate_hz) if rig.eeg.unit or not unit else 0
        chosen = unit
        if rig.eeg.unit and not microvolts_per(unit):
            chosen = rig.eeg.unit
        elif rig.eeg.unit:
            chosen = likeliest_unit(change, [unit, rig.eeg.unit])
            if microvolts_per(chosen) != microvolts_per(unit):
                notes.append(f"It says {unit}, but was read in the rig's eeg.unit, {chosen}.")
        elif not unit and not 0 < change < LEAST_CHANGE_UV:
            chosen = "uV"
        elif not unit:
            chosen = likeliest_unit(change, ["mV", "V"])
            notes.append(assumed_note(chosen))
        for column in columns:
            units[column] = chosen
    scales, unusable = microvolt_scales(units)
    if (scales != 1).any():
        with np.errstate(all="ignore"):
            values *= scales
    return units, unusable, notes
