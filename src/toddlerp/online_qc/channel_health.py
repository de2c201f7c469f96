"""Each channel's signal, judged every two seconds. It needs no task, so it works during capping."""

from collections import deque
from dataclasses import dataclass

import numpy as np
from scipy import fft

from toddlerp.erp.arrays import Flags, Floats
from toddlerp.erp.trials.filtering import detrended
from toddlerp.hardware_configs.rig import Rig
from toddlerp.hardware_configs.sites import egi_reference
from toddlerp.recordings.doubts import unit_doubt
from toddlerp.recordings.recording import EegLayout, EegSamples
from toddlerp.recordings.timing.sample_buffer import SampleBuffer

WINDOW_S = 2.0
# Above the first figure a channel is fair, and above the second poor. These limits are ours.
NOISE_UV, MAINS_UV, OFFSET_MV = (40, 80), (75, 150), (200, 280)
_BAND_HZ = (1, 40)
_MOMENTS = 8  # in a window
_WILD_UV = 200  # from peak to peak, within a moment
_FLAT_UV = 1e-4
_RAILED_MV = 100
_WINDOWS_KEPT = 4


@dataclass(frozen=True)
class HealthWindow:
    """An entry a channel."""

    noise_uv: Floats  # RMS, from 1 to 40 Hz
    mains_uv: Floats  # RMS, within 1 Hz of the mains
    offset_mv: Floats
    flat: Flags
    wild: Flags  # (moments, channels)


class ChannelHealth:
    def __init__(self, layout: EegLayout, rig: Rig, mains_hz: float | None) -> None:
        self.layout = layout
        self.windows: deque[HealthWindow] = deque(maxlen=_WINDOWS_KEPT)
        self.unit_doubt: str | None = None
        reference = rig.eeg.reference_channel or egi_reference(layout.channels)
        self.judged = np.isin(np.arange(len(layout.channels)), layout.scalp)
        if reference:
            self.judged[layout.column(reference)] = False
        self._mains_choices_hz = [mains_hz] if mains_hz else [50.0, 60.0]
        self._length = round(WINDOW_S * layout.rate_hz)
        self._values_uv, self._next = SampleBuffer(), 0

    def add(self, eeg: EegSamples) -> None:
        self._values_uv.extend(eeg.values_uv)
        if (n_due := (self._values_uv.stop - self._next) // self._length) == 0:
            return
        for number in range(max(n_due - _WINDOWS_KEPT, 0), n_due):
            start = self._next + number * self._length
            self.windows.append(self._judge(self._values_uv[start : start + self._length]))
        self._next += n_due * self._length
        self._values_uv.keep_last(3 * self._length)

    def recent_uv(self, columns: list[int], seconds: float) -> Floats:
        held = self._values_uv
        start = max(held.stop - round(seconds * self.layout.rate_hz), held.start)
        return held[start : held.stop][:, columns]

    def statuses(self) -> list[str]:
        if not self.windows:
            return ["unjudged"] * len(self.judged)
        now = self.windows[-1]
        figures = (
            (now.noise_uv, NOISE_UV),
            (now.mains_uv, MAINS_UV),
            (np.abs(now.offset_mv), OFFSET_MV),
        )
        worst = np.max([np.searchsorted(limits, values) for values, limits in figures], axis=0)
        statuses = np.array(["good", "fair", "poor"], dtype=object)[worst]
        statuses[now.flat] = np.where(np.abs(now.offset_mv) > _RAILED_MV, "railed", "flat")[
            now.flat
        ]
        statuses[~self.judged] = "unjudged"
        return list(statuses)

    def _judge(self, values_uv: Floats) -> HealthWindow:
        times_s = np.empty(0)
        self.unit_doubt = unit_doubt(EegSamples(self.layout, values_uv, times_s, times_s))
        signals_uv = np.array(values_uv.T, dtype=np.float64, order="C")
        signals_uv[~np.isfinite(signals_uv).all(axis=1)] = 0  # then it counts as flat
        spectra = fft.rfft(detrended(signals_uv)) / self._length
        hz = fft.rfftfreq(self._length, 1 / self.layout.rate_hz)
        power_uv2 = 2 * np.abs(spectra) ** 2
        in_band = (hz >= _BAND_HZ[0]) & (hz <= _BAND_HZ[1])
        mains_uv2 = [power_uv2[:, np.abs(hz - m) <= 1].sum(axis=1) for m in self._mains_choices_hz]
        n_points = _MOMENTS * 32
        slow_uv = fft.irfft((spectra * in_band)[:, : n_points // 2], n_points) * n_points
        return HealthWindow(
            noise_uv=np.sqrt(power_uv2[:, in_band].sum(axis=1)),
            mains_uv=np.sqrt(np.max(mains_uv2, axis=0)),
            offset_mv=signals_uv.mean(axis=1) / 1000,
            flat=np.ptp(signals_uv, axis=1) < _FLAT_UV,
            wild=np.ptp(slow_uv.reshape(len(slow_uv), _MOMENTS, -1), axis=2).T > _WILD_UV,
        )
