"""Making sense of an EEG stream's header, with what the rig knows of the amplifier."""

from itertools import zip_longest

import numpy as np

from toddlerp.erp.arrays import Floats
from toddlerp.errors import UserError
from toddlerp.hardware_configs import egi
from toddlerp.hardware_configs.rig import Rig
from toddlerp.recordings.markers.trigger_line import is_trigger
from toddlerp.recordings.recording import OTHER_TYPES, EegLayout, channel_labels, microvolt_scales
from toddlerp.recordings.xdf.stream_header import StreamHeader

NO_UNIT = "The EEG names no unit, so uV was assumed. A rig's eeg.unit sets it."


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
        notes.append(NO_UNIT)
    # Some programs give all channels one vague type, which says nothing against any of them.
    kinds = [kind.casefold() for kind in header.kinds]
    not_eeg = {
        column
        for column, kind in enumerate(kinds)
        if kind and "eeg" not in kind and (OTHER_TYPES.search(kind) or "eeg" in kinds)
    }
    layout = EegLayout(
        channel_labels(labels, rig),
        header.rate_hz,
        unusable,
        tuple(sorted(not_eeg.union(trigger_columns(header, rig)))),
        tuple(labels) if rig.eeg.channels else (),
        units=_units(header, rig),
        reference=header.reference,
        net=rig.eeg.net,
    )
    return layout, scales, notes


def stream_labels(header: StreamHeader, rig: Rig) -> list[str]:
    is_bare_net = _is_egi(header, rig) and not any(header.labels)
    return (is_bare_net and egi.labels_for(len(header.labels))) or list(header.labels)


def stream_scales(header: StreamHeader, rig: Rig) -> tuple[Floats, dict[int, str]]:
    if _is_egi(header, rig) and header.format == "int32":
        return np.full(len(header.labels), _uv_per_count(rig)), {}
    scales, unusable = microvolt_scales(_units(header, rig))
    factors = np.array(header.factors or 1.0)
    for column in np.flatnonzero(np.isnan(factors)).tolist():
        unusable[column] = "its scaling_factor is no number. Correct the program that sends it."
    scales *= np.nan_to_num(factors, nan=1)
    scales[trigger_columns(header, rig)] = 1
    return scales, unusable


def trigger_columns(header: StreamHeader, rig: Rig) -> list[int]:
    """The channels that carry codes."""
    labels = rig.eeg.channels if len(rig.eeg.channels or ()) == len(header.labels) else None
    pairs = zip_longest(labels or header.labels, header.kinds, fillvalue="")
    return [column for column, (label, kind) in enumerate(pairs) if is_trigger(label, kind)]


def _units(header: StreamHeader, rig: Rig) -> tuple[str, ...]:
    return tuple(rig.eeg.unit or unit or "uV" for unit in header.units)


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
