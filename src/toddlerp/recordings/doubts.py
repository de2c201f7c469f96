"""Signs that a recording, though readable, is not what its labels say."""

import re

import numpy as np

from toddlerp.errors import listing
from toddlerp.hardware_configs.rig import Rig
from toddlerp.hardware_configs.sites import egi_reference, modern_name, net_of
from toddlerp.hardware_configs.units import microvolts_per
from toddlerp.recordings.file_units import LEAST_CHANGE_UV, large_change, likeliest_unit
from toddlerp.recordings.recording import EegLayout, EegSamples, Recording

TOO_SMALL, _TOO_LARGE = "far too small", "far too large"
_LEAST_STEP_UV = 0.01  # from sample to sample; no amplifier is this quiet
_MOST_STEP_UV = 1000.0
_MOST_OFFSET_UV = 3e6  # no amplifier's range reaches 3 V
_SAMPLES_JUDGED = 2000
_SITE = re.compile(r"(Fp|AF|F[CT]?|CP?|TP?|PO?|O|I)(z|[1-9]|10)", re.IGNORECASE)


def unit_doubt(eeg: EegSamples) -> str | None:
    """Volts or nV under the label µV would pass every other check, or fail every trial."""
    middle = max((len(eeg.values_uv) - _SAMPLES_JUDGED) // 2, 0)
    values_uv = eeg.values_uv[middle : middle + _SAMPLES_JUDGED].astype(np.float64)
    values_uv = values_uv[:, np.isfinite(values_uv).all(axis=0)]
    steps_uv = np.abs(np.diff(values_uv, axis=0)).sum(axis=0) / max(len(values_uv) - 1, 1)
    if not (live := steps_uv > 0).any():
        return None
    layout = eeg.layout
    scalp = layout.scalp or list(range(len(layout.channels)))
    change_uv = large_change(eeg.values_uv, scalp, layout.rate_hz)
    if steps_uv.max() < _LEAST_STEP_UV or 0 < change_uv < LEAST_CHANGE_UV:
        size = TOO_SMALL
    elif steps_uv[live].min() > _MOST_STEP_UV or np.median(np.abs(values_uv)) > _MOST_OFFSET_UV:
        size = _TOO_LARGE
    else:
        return None
    step_uv, taken = np.median(steps_uv[live]), layout.units[scalp[0]] if layout.units else "uV"
    scale = microvolts_per(taken) or 1
    others = [
        unit
        for unit in ("nV", "uV", "mV", "V")
        if (ratio := (microvolts_per(unit) or 1) / scale) != 1
        and (ratio > 1) == (size == TOO_SMALL)
    ]
    remedy = "No unit of voltage fits it, so export it again."
    if others:
        unit = likeliest_unit((change_uv or float(step_uv)) / scale, others)
        remedy = f'Give its true unit, perhaps "{unit}", as eeg.unit in the rig.'
    return (
        f"The EEG is {size} to be in {'uV' if scale == 1 else taken}: it changes by "
        f"{step_uv / scale:.2g} a sample. {remedy}"
    )


def filter_delay_doubt(channels: tuple[str, ...], rig: Rig, is_removed: bool = False) -> str | None:
    """``is_removed``: the file says that Net Station has taken the delay out."""
    if is_removed and rig.egi.filter_delay == "in_stream":
        return (
            "Net Station has taken the amplifier's delay out of this file, and the rig takes it "
            'out again. Analyse it with egi.filter_delay = "removed".'
        )
    is_egi = rig.eeg.device == "egi" or egi_reference(channels) or net_of(channels)
    if not is_egi or is_removed or rig.egi.filter_delay or rig.eeg.delay_ms:
        return None
    return (
        "An EGI amplifier's filter delays the EEG by 8 to 112 ms, and the rig does not say "
        'whether that is still in it. Set egi.filter_delay to "in_stream" or "removed".'
    )


def label_doubt(layout: EegLayout) -> str | None:
    """A rig's labels replace the stream's, which is right only if those are not real sites."""
    pairs = list(zip(layout.own_labels, layout.channels, strict=False))
    sites = [(own, given) for own, given in pairs if _SITE.fullmatch(modern_name(own))]
    others = [(a, b) for a, b in sites if modern_name(a).casefold() != modern_name(b).casefold()]
    if not others or len(sites) < len(pairs) / 2:
        return None
    return (
        "The rig's eeg.channels contradict the recording's own labels, and were followed: "
        f"{listing(f'{own} is taken for {given}' for own, given in others)}. If the recording's "
        "labels are right, remove eeg.channels from the rig."
    )


def clock_doubt(what: str, off_s: float) -> str:
    return (
        f"The {what} are stamped {abs(off_s):,.0f} s {'after' if off_s > 0 else 'before'} the EEG, "
        "so they are on another clock. Their program must stamp with LSL's local_clock()."
    )


def doubts_about(recording: Recording, rig: Rig) -> list[str]:
    eeg = recording.require_eeg()
    doubts = [
        unit_doubt(eeg),
        label_doubt(eeg.layout),
        filter_delay_doubt(eeg.layout.channels, rig, eeg.layout.delay_removed),
    ]
    marked_s = np.array([marker.time_s for marker in recording.markers if marker.sample is None])
    off_s = marked_s - np.clip(marked_s, eeg.times_s.min(), eeg.times_s.max())
    if len(off_s) and np.abs(off_s).min() > 10:
        doubts.append(clock_doubt("markers", float(off_s[np.argmin(np.abs(off_s))])))
    return [doubt for doubt in doubts if doubt]
