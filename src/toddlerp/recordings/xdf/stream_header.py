"""A stream's description, which LSL and XDF share as XML."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Self
from xml.etree import ElementTree

import numpy as np

from toddlerp.hardware_configs.units import stated_unit

# The type of the recorder's own stream: a sample for each chunk of EEG, stamped when it arrived.
ARRIVALS = "Arrivals"
VALUE_TYPES: dict[str, np.dtype[Any]] = {
    "int8": np.dtype("<i1"),
    "int16": np.dtype("<i2"),
    "int32": np.dtype("<i4"),
    "int64": np.dtype("<i8"),
    "float32": np.dtype("<f4"),
    "double64": np.dtype("<f8"),
}


@dataclass(frozen=True)
class StreamHeader:
    name: str
    type: str
    rate_hz: float  # 0 for an irregular stream
    format: str  # "string", or a key of VALUE_TYPES
    labels: tuple[str, ...]  # one a channel; empty where the stream gives none
    units: tuple[str, ...]
    kinds: tuple[str, ...] = ()  # each channel's type
    created_s: float = field(default=math.nan, compare=False)  # on the sender's clock
    factors: tuple[float, ...] = ()  # that turn each channel's numbers into its unit
    reference: str = ""

    @classmethod
    def from_xml(cls, xml: str) -> Self:
        """Raises ValueError if the text describes no stream."""
        try:
            info = ElementTree.fromstring(xml)
        except ElementTree.ParseError as error:
            raise ValueError(f"unreadable stream header: {error}") from error
        n_channels = int(info.findtext("channel_count", "0"))
        value_format = info.findtext("channel_format", "").strip()
        if not 0 < n_channels < 2**16 or value_format not in {"string", *VALUE_TYPES}:
            raise ValueError("a stream header has no channel count or format")
        # NIC leaves out the <channels> wrapper, and says <name> for <label>.
        channels = info.findall("desc/channels/channel") or info.findall("desc/channel")
        if len(channels) != n_channels:  # then no label can be trusted to be in its place
            channels = [ElementTree.Element("channel")] * n_channels
        return cls(
            name=info.findtext("name", ""),
            type=info.findtext("type", "").strip(),
            rate_hz=float(info.findtext("nominal_srate") or 0),
            format=value_format,
            labels=tuple((c.findtext("label") or c.findtext("name", "")).strip() for c in channels),
            units=tuple(stated_unit(c.findtext("unit", "")) for c in channels),
            kinds=tuple(c.findtext("type", "").strip() for c in channels),
            created_s=float(info.findtext("created_at") or 0) or math.nan,
            factors=tuple(_factor(c.findtext("scaling_factor", "")) for c in channels),
            reference=", ".join(
                (e.text or "").strip() for e in info.findall("desc/reference/label")
            ),
        )


def _factor(text: str) -> float:
    """NaN if it is no usable number. C++ programs write it with the computer's decimal mark."""
    try:
        factor = float(text.strip().replace(",", ".") or 1)
    except ValueError:
        return math.nan
    return factor if 0 < abs(factor) < 1e15 else math.nan


def header_xml(
    name: str,
    kind: str,
    labels: Sequence[str],
    rate_hz: float,
    value_format: str,
    unit: str = "",
) -> str:
    """The description of a stream that never was on LSL."""
    info = ElementTree.Element("info")
    fields = {"name": name, "type": kind, "channel_count": len(labels), "nominal_srate": rate_hz}
    for key, value in (fields | {"channel_format": value_format}).items():
        ElementTree.SubElement(info, key).text = str(value)
    channels = ElementTree.SubElement(ElementTree.SubElement(info, "desc"), "channels")
    for label in labels:
        channel = ElementTree.SubElement(channels, "channel")
        ElementTree.SubElement(channel, "label").text = label
        ElementTree.SubElement(channel, "unit").text = unit
    return ElementTree.tostring(info, "unicode")
