"""Making sense of an EEG stream's header, with what the rig knows of the amplifier."""

import re

import numpy as np

from toddlerp.erp.arrays import Floats
from toddlerp.errors import UserError
from toddlerp.hardware_configs import egi
from toddlerp.hardware_configs.rig import Rig
from toddlerp.recordings.recording import EegLayout, channel_labels, microvolt_scales
from toddlerp.recordings.xdf.stream_header import StreamHeader

_OTHER_KINDS = re.compile(r"e[ocmk]g|acc|aux|gyro|misc|stim|trig|marker|din|resp|gsr|ppg|count")


def eeg_layout(header: StreamHeader, rig: Rig) -> tuple[EegLayout, Floats, list[str]]:
    """The channels, what turns each into µV, and what had to be assumed."""
    if header.format == "string" or not 0 < header.rate_hz < np.inf:
        raise UserError(
            f"The stream '{header.name}' is not EEG: it needs numbers at a regular rate. "
            "Check eeg.stream in the rig."
        )
    require_rigs_rate(header.rate_hz, rig)
    labels, (scales, unusable), notes = stream_labels(header, rig), stream_scales(header, rig), []
    is_known = rig.eeg.unit or any(header.units) or rig.eeg.device == "enobio"
    if not (is_known or _is_egi(header, rig)):
        notes.append("The EEG names no unit, so uV was assumed. A rig's eeg.unit sets it.")
    # Some programs give all channels one vague type, which says nothing against any of them.
    kinds = [kind.casefold() for kind in header.kinds]
    not_eeg = tuple(
        column
        for column, kind in enumerate(kinds)
        if kind and "eeg" not in kind and (_OTHER_KINDS.search(kind) or "eeg" in kinds)
    )
    replaced = tuple(labels) if rig.eeg.channels else ()
    layout = EegLayout(channel_labels(labels, rig), header.rate_hz, unusable, not_eeg, replaced)
    return layout, scales, notes


def stream_labels(header: StreamHeader, rig: Rig) -> list[str]:
    is_bare_net = _is_egi(header, rig) and not any(header.labels)
    return (is_bare_net and egi.labels_for(len(header.labels))) or list(header.labels)


def stream_scales(header: StreamHeader, rig: Rig) -> tuple[Floats, dict[int, str]]:
    if _is_egi(header, rig) and header.format == "int32":
        return np.full(len(header.labels), _uv_per_count(rig)), {}
    return microvolt_scales(header.units, rig)


def _is_egi(header: StreamHeader, rig: Rig) -> bool:
    return rig.eeg.device == "egi" or header.name.startswith(egi.STREAM_PREFIXES)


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
