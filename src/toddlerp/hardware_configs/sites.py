"""Where channels are on the head, however a file or a lab spells them."""

import re
from collections.abc import Sequence

from toddlerp.hardware_configs import nets

EGI_128 = (*(f"E{number}" for number in range(1, 129)), "Cz")
_MODERN_NAMES = {"t3": "T7", "t4": "T8", "t5": "P7", "t6": "P8"}
_DECORATED = re.compile(
    r"(?:EEG[ _.:-]*|POL )?(?P<site>.+?)"
    r"(?: ?[-_:/] ?(?P<reference>Ref\d?|RF|LE|LM|AR|AV[EGR]?|CAR|CMS|G2|[AM][12]|A1\+?A2|M1\+?M2))?"
    r"\.*(?: ?[(\[]\w*V[)\]])?",
    re.IGNORECASE,
)
_VERTEX_NAMES = ("cz", "vref", "vertex reference")


def modern_name(label: str) -> str:
    """A channel's site as it is named today: T5 is P7, and EDF's "EEG Oz-Ref" is Oz.

    A bipolar pair, such as "Pz-Oz", is no site and stays as it is.
    """
    site = match["site"] if (match := _DECORATED.fullmatch(label.strip())) else label
    if sensor := re.fullmatch(r"[Ee] ?0*([1-9]\d*)", site):
        return f"E{sensor[1]}"
    return _MODERN_NAMES.get(site.casefold(), site)


def reference_in(label: str) -> str:
    """What a label such as "C3-A2" says that its channel was recorded against, or nothing."""
    return (match["reference"] or "") if (match := _DECORATED.fullmatch(label.strip())) else ""


def net_of(channels: Sequence[str], stated: int | None = None) -> int | None:
    """The size of the EGI net: as the rig or the file states it, or else as the labels show."""
    return nets.net_by_numbers(map(modern_name, channels)) if stated is None else stated


def egi_reference(channels: Sequence[str], net: int | None = None) -> str | None:
    """The vertex of an EGI net, which is its reference and so is always zero."""
    if not (net := net_of(channels, net)) and not {"E1", "E32"} <= set(channels):
        return None
    labels = {modern_name(label).casefold(): label for label in channels}
    names = (*_VERTEX_NAMES, f"e{net + 1}") if net else _VERTEX_NAMES
    return next((labels[name] for name in names if name in labels), None)


def channels_at(name: str, channels: Sequence[str], net: int | None = None) -> list[str]:
    """The channels at the site that ``name`` means: under another spelling, or on an EGI net."""
    site = (_as_sensor(name) if net else modern_name(name)).casefold()
    reference = reference_in(name).casefold()
    sites = {site, (nets.sensor_at(site, net_of(channels, net) or 0) or site).casefold()}
    found = [
        label
        for label in channels
        if (_as_sensor(label) if net else modern_name(label)).casefold() in sites
        and (not reference or reference_in(label).casefold() in ("", reference))
    ]
    vertex = egi_reference(channels, net) if site in _VERTEX_NAMES else None
    return found or ([vertex] if vertex else [])


def _as_sensor(label: str) -> str:
    """Some programs only number a net's sensors, as in "EEG 075". Any cap's may be numbered so."""
    site = modern_name(label)
    return modern_name(f"E{site}") if site.isdecimal() else site


def why_absent(name: str, channels: Sequence[str], net: int | None = None) -> str | None:
    """Why a site that seems to be among the channels was not found, and the remedy."""
    site = modern_name(name).casefold()
    if pairs := [c for c in channels if site in modern_name(c).casefold().split("-")]:
        return (
            f"'{pairs[0]}' is the difference of two sites. To measure that, write its whole label "
            "in the analysis."
        )
    named = _as_sensor if len(channels) >= min(nets.MONTAGES) else modern_name
    if site not in nets.NET_SITES or not nets.sensor_numbers(map(named, channels)):
        return None
    if not (net := net_of(channels, net)):
        return (
            "Its sensors are numbered as on an EGI net, but it is unclear which, and each has that "
            "site elsewhere. For a HydroCel net, give its size (32, 64, 128 or 256) as eeg.net in "
            "a rig (--rig). For another, name its sensors in the analysis."
        )
    sensor = nets.sensor_at(site, net) or "the vertex"
    return f"On a net of {net} that is {sensor}, which is missing. Choose another channel."


def positions_m(channels: Sequence[str], net: int | None = None) -> dict[str, nets.Place]:
    """Right, front and up from between the ears, for the channels whose place is known."""
    known = nets.montage(montage_name(channels, net))
    keys = {name: modern_name(name).casefold() for name in channels}
    if vertex := egi_reference(channels, net):
        keys[vertex] = "cz"
    return {name: known[key] for name, key in keys.items() if key in known}


def montage_name(channels: Sequence[str], net: int | None = None) -> str:
    """MNE's name for the template that the channels are placed by."""
    return nets.MONTAGES.get(net_of(channels, net) or 0, "colin27_1005")
