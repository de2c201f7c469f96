"""Where channels are on the head, and which of an EGI net's are the usual sites."""

import re
from collections.abc import Sequence
from functools import cache

EGI_128 = (*(f"E{number}" for number in range(1, 129)), "Cz")
_ON_EGI_128 = {
    **{"fpz": "E15", "fz": "E11", "pz": "E62", "oz": "E75", "c3": "E36", "c4": "E104"},
    **{"p7": "E58", "p8": "E96", "fp1": "E22", "fp2": "E9", "f3": "E24", "f4": "E124"},
    **{"f7": "E33", "f8": "E122", "t7": "E45", "t8": "E108", "p3": "E52", "p4": "E92"},
    **{"o1": "E70", "o2": "E83", "fcz": "E6"},
}
_MODERN_NAMES = {"t3": "T7", "t4": "T8", "t5": "P7", "t6": "P8"}
_DECORATED = re.compile(r"(?:EEG[ _-]*)?(.+?)(?:-(?:Ref|LE|AVG?|A[12]|M[12]))?\.*", re.IGNORECASE)
_EGI_VERTEX_NAMES = ("Cz", "VREF", "E129", "Vertex Reference")


def modern_name(label: str) -> str:
    """A channel's site as it is named today: T5 is P7, and EDF's "EEG Oz-Ref" is Oz."""
    site = match[1] if (match := _DECORATED.fullmatch(label.strip())) else label
    return _MODERN_NAMES.get(site.casefold(), site)


def is_egi_128(channels: Sequence[str]) -> bool:
    """A 256-channel net has the same names in other places."""
    return "E128" in channels and "E130" not in channels


def egi_reference(channels: Sequence[str]) -> str | None:
    """The vertex of an EGI net, which is its reference and so is always zero."""
    is_net = "E1" in channels and "E32" in channels
    return next((name for name in _EGI_VERTEX_NAMES if is_net and name in channels), None)


def channel_at(site: str, channels: Sequence[str]) -> str | None:
    """The channel of an EGI net that lies at a 10-20 site."""
    if site.casefold() == "cz":
        return egi_reference(channels)
    return _ON_EGI_128.get(site.casefold()) if is_egi_128(channels) else None


def positions_m(channels: Sequence[str]) -> dict[str, tuple[float, float, float]]:
    """Right, front and up from between the ears, for the channels whose place is known."""
    if not is_egi_128(channels):
        known = _montage("colin27_1005")
        sites = {name: modern_name(name).casefold() for name in channels}
        return {name: known[site] for name, site in sites.items() if site in known}
    known, vertex = _montage("GSN-HydroCel-129"), egi_reference(channels)
    keys = {name: "cz" if name == vertex else name.casefold() for name in channels}
    return {name: known[key] for name, key in keys.items() if key in known}


@cache
def _montage(name: str) -> dict[str, tuple[float, float, float]]:
    import mne

    montage = mne.channels.transform_to_head(mne.channels.make_standard_montage(name))
    places = montage.get_positions()["ch_pos"]
    return {label.casefold(): tuple(place.tolist()) for label, place in places.items()}
