"""Making sense of an EEG stream's header, with what the rig knows of the amplifier."""

import numpy as np

from toddlerp.erp.arrays import Floats
from toddlerp.errors import UserError
from toddlerp.hardware_configs import egi
from toddlerp.hardware_configs.rig import Rig
from toddlerp.recordings.recording import EegLayout, channel_labels, microvolt_scales
from toddlerp.recordings.xdf.stream_header import StreamHeader


def eeg_layout(header: StreamHeader, rig: Rig) -> tuple[EegLayout, Floats, list[str]]:
    """The channels, what turns each into µV, and what had to be assumed."""
    if header.format == "string" or not 0 < header.rate_hz < np.inf:
        raise UserError(
            f"The stream '{header.name}' is not EEG: it needs numbers at a regular rate. "
            "Check eeg.stream in the rig."
        )
    require_rigs_rate(header.rate_hz, rig)
    is_egi = rig.eeg.device == "egi" or header.name.startswith(egi.STREAM_PREFIX)
    labels, notes = list(header.labels), []
    if is_egi and not any(labels):
        labels = egi.labels_for(len(labels)) or labels
    if is_egi and header.format == "int32":
        scales, unusable = np.full(len(labels), _uv_per_count(rig)), dict[int, str]()
    else:
        scales, unusable = microvolt_scales(header.units, rig)
        if not (rig.eeg.unit or any(header.units) or is_egi or rig.eeg.device == "enobio"):
            notes.append("The EEG names no unit, so uV was assumed. A rig's eeg.unit sets it.")
    return EegLayout(channel_labels(labels, rig), header.rate_hz, unusable), scales, notes


def require_rigs_rate(rate_hz: float, rig: Rig) -> None:
    """An amplifier's delay depends on its rate, so another rate would shift every latency."""
    if rig.eeg.rate_hz and rate_hz != rig.eeg.rate_hz:
        raise UserError(
            f"The EEG is sampled at {rate_hz:g} Hz, but the rig's eeg.rate_hz is "
            f"{rig.eeg.rate_hz:g}. Set the amplifier and the rig alike."
        )


def _uv_per_count(rig: Rig) -> float:
    if rig.egi.uv_per_count:
        return rig.egi.uv_per_count
    if rig.eeg.device == "egi" and rig.egi.amplifier == "NA400":
        return egi.NA400_UV_PER_COUNT
    raise UserError(
        "The EGI stream is in the amplifier's own counts, whose size is known only for an NA400. "
        'Turn off the app\'s native format, or give a rig with eeg.device = "egi" and either '
        "egi.amplifier or egi.uv_per_count."
    )
