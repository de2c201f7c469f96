"""Measuring how long after its marker a stimulus reached a sensor."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from toddlerp.erp.arrays import Floats
from toddlerp.errors import UserError
from toddlerp.hardware_configs.rig import Rig
from toddlerp.recordings import codes
from toddlerp.recordings.readers import read_recording
from toddlerp.recordings.recording import Recording
from toddlerp.recordings.timing.timeline import aligned_times_s

DIN = re.compile(r"DIN ?(\d+)", re.IGNORECASE)
_BASELINE_S, _SEARCH_S = (-0.15, -0.05), (-0.05, 0.35)
_LEAST_SIGNAL_TO_NOISE = 8
_LEAST_SHARE_FOUND = 0.8


@dataclass(frozen=True)
class Delay:
    channel: str
    median_ms: float
    sd_ms: float
    range_ms: tuple[float, float]
    n_found: int
    n_presented: int


def measure_delays(
    path: Path, rig: Rig, light: str | None, sound: str | None
) -> Iterator[tuple[str, Delay]]:
    """The delay of each sensor that `timing` recorded, with its section in the rig."""
    recording = read_recording(path, rig)
    if light:
        yield "screen", _measure_delay(recording, codes.TEST_FLASH, light, rig)
    if sound:
        yield "sound", _measure_delay(recording, codes.TEST_CLICK, sound, rig)


def _measure_delay(recording: Recording, code: int, channel: str, rig: Rig) -> Delay:
    """The delay of the screen or speaker alone: the amplifier's own is taken off."""
    marked_s = [marker.time_s for marker in recording.markers if marker.code == str(code)]
    if din := DIN.fullmatch(channel):
        found_s = _din_delays_s(recording, int(din[1]), marked_s)  # DIN passes no filter
    else:
        eeg = recording.require_eeg()
        times_s, values_uv = aligned_times_s(eeg), eeg.values_uv[:, eeg.layout.column(channel)]
        edges_s = (_edge_s(times_s - time_s, values_uv) for time_s in marked_s)
        found_s = [
            edge_s - rig.amplifier_delay_ms / 1000 for edge_s in edges_s if edge_s is not None
        ]
    if len(found_s) < max(_LEAST_SHARE_FOUND * len(marked_s), 3):
        raise UserError(
            f"{channel} answered only {len(found_s)} of {len(marked_s)} stimuli. Check that the "
            "sensor is on that channel, and that the screen is bright or the sound loud enough."
        )
    found_ms = 1000 * np.array(found_s)
    span_ms = (float(found_ms.min()), float(found_ms.max()))
    return Delay(
        channel,
        float(np.median(found_ms)),
        float(found_ms.std(ddof=1)),
        span_ms,
        len(found_s),
        len(marked_s),
    )


def _edge_s(times_s: Floats, values_uv: Floats) -> float | None:
    """When the signal first gets halfway to its furthest from the baseline, either way up."""
    baseline, search = (slice(*np.searchsorted(times_s, span)) for span in (_BASELINE_S, _SEARCH_S))
    if min(baseline.stop - baseline.start, search.stop - search.start) < 3:
        return None
    away_uv = np.abs(values_uv[search] - values_uv[baseline].mean())
    half_uv = away_uv.max() / 2
    after = int(np.argmax(away_uv >= half_uv))
    if not after or not 2 * half_uv > _LEAST_SIGNAL_TO_NOISE * values_uv[baseline].std():
        return None
    return float(
        np.interp(half_uv, away_uv[after - 1 : after + 1], times_s[search][after - 1 : after + 1])
    )


def _din_delays_s(recording: Recording, pin: int, marked_s: list[float]) -> list[float]:
    din = recording.sides.get("din")
    if din is None or not 1 <= pin <= 16:
        raise UserError(
            f'DIN{pin} was not recorded. It needs a rig with eeg.device = "egi", a pin from 1 '
            "to 16, and the app's DIN stream."
        )
    levels = din.values[:, 0].astype(np.int64) >> (pin - 1) & 1
    # The stream may send every sample, or only the changes; then its first is a change too.
    changed = np.diff(levels, prepend=1 - levels[0]) != 0
    changes_s = np.append(din.times_s[changed], np.inf)
    delays_s = changes_s[np.searchsorted(changes_s, np.add(marked_s, _SEARCH_S[0]))] - marked_s
    return [float(delay_s) for delay_s in delays_s if delay_s < _SEARCH_S[1]]
