"""Simulated amplifiers on real LSL outlets, with the quirks of their makers' programs."""

from collections.abc import Sequence

import numpy as np

from toddlerp.acquisition import lsl
from toddlerp.erp.arrays import Floats
from toddlerp.hardware_configs.egi import UNMEASURED_KOHM
from toddlerp.hardware_configs.rig import Rig
from toddlerp.recordings import codes
from toddlerp.simulation.child.cap import Cap
from toddlerp.simulation.child.simulated_child import SENSOR_DELAYS_S

_JITTER_S = 0.002
_EGI_CHUNK = 32


class Amplifier:
    """One that labels its channels and moves them when it restarts."""

    def __init__(self, rig: Rig, cap: Cap, n_restarts: int) -> None:
        self._turn, name, layout = n_restarts, rig.streams["eeg"], cap.layout
        labels = np.roll(layout.channels, n_restarts).tolist()
        self._eeg = lsl.Outlet(
            name, "EEG", labels, layout.rate_hz, unit="microvolts", source_id=name
        )

    def send(self, eeg_uv: Floats, stamps_s: Floats) -> None:
        self._eeg.push(np.roll(eeg_uv, self._turn, axis=1), stamps_s)

    def hear(self, code: int, stamp_s: float) -> None:
        """A marker has come from the task."""

    def each_second(self, stamp_s: float, poor_columns: Sequence[int]) -> None:
        """Report on the electrodes, of which some are loose."""


class Nic(Amplifier):
    """Its header has no wrapper and no sites, its stamps jitter, and it echoes the markers."""

    def __init__(self, rig: Rig, cap: Cap, n_restarts: int) -> None:
        streams, self._labels = rig.streams, [f"Ch{i + 1}" for i in range(len(cap.layout.channels))]
        self._eeg = lsl.Outlet(
            streams["eeg"], "EEG", self._labels, cap.layout.rate_hz, header="nic"
        )
        self._quality = lsl.Outlet(streams["quality"], "Quality", self._labels, 1, header="nic")
        self._motion = lsl.Outlet(
            streams["accelerometer"], "Accelerometer", "xyz", 100, header="bare"
        )
        self._echo = lsl.Outlet(
            streams["eeg"].removesuffix("-EEG") + "-Markers", "Markers", ["code"], 0, "int32"
        )
        self._random = np.random.default_rng(0)

    def send(self, eeg_uv: Floats, stamps_s: Floats) -> None:
        self._eeg.push(eeg_uv, stamps_s + self._random.normal(0, _JITTER_S))

    def hear(self, code: int, stamp_s: float) -> None:
        self._echo.push_one(code, stamp_s)

    def each_second(self, stamp_s: float, poor_columns: Sequence[int]) -> None:
        quality = np.where(np.isin(np.arange(len(self._labels)), poor_columns), 1.0, 0.2)
        self._quality.push(quality[None], np.array([stamp_s]))
        self._motion.push(
            np.tile([0.0, 0.0, 9810.0], (100, 1)), stamp_s - np.arange(100)[::-1] / 100
        )


class AmpServer(Amplifier):
    """As version 1.13: no labels, and chunks of 32. DIN1 has a photodiode, DIN2 the sound."""

    def __init__(self, rig: Rig, cap: Cap, n_restarts: int) -> None:
        streams, self._labels, self._reference = (
            rig.streams,
            cap.layout.channels,
            cap.reference_column,
        )
        self._eeg = lsl.Outlet(
            streams["eeg"], "EEG", self._labels, cap.layout.rate_hz, header="bare"
        )
        self._din = lsl.Outlet(streams["din"], "Markers", ["DIN"], 0, "int32")
        self._impedance = lsl.Outlet(
            streams["impedance"], "Impedance", self._labels, 1, unit="kohms"
        )
        self._waiting = np.empty((0, len(self._labels) + 1))
        self._in_task = False

    def send(self, eeg_uv: Floats, stamps_s: Floats) -> None:
        waiting = np.vstack([self._waiting, np.column_stack([stamps_s, eeg_uv])])
        due, self._waiting = np.split(waiting, [len(waiting) // _EGI_CHUNK * _EGI_CHUNK])
        self._eeg.push(np.ascontiguousarray(due[:, 1:]), due[:, 0])

    def hear(self, code: int, stamp_s: float) -> None:
        self._in_task = True
        if code in SENSOR_DELAYS_S:
            self._din.push_one(
                1 if code == codes.TEST_FLASH else 2, stamp_s + SENSOR_DELAYS_S[code]
            )
            self._din.push_one(0, stamp_s + SENSOR_DELAYS_S[code] + 0.1)

    def each_second(self, stamp_s: float, poor_columns: Sequence[int]) -> None:
        if not self._in_task:  # measuring it would spoil the EEG
            kohm = np.where(np.isin(np.arange(len(self._labels)), poor_columns), 600.0, 35.0)
            if self._reference is not None:
                kohm[self._reference] = UNMEASURED_KOHM
            self._impedance.push(kohm[None], np.array([stamp_s]))


AMPLIFIERS: dict[str, type[Amplifier]] = {"generic": Amplifier, "enobio": Nic, "egi": AmpServer}
