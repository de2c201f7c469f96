"""EGI's HydroCel nets: telling which one a recording used, and where its sensors are."""

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cache

import numpy as np

Place = tuple[float, float, float]
OTHER_NET = 0  # the file names a net whose layout is not known here
MONTAGES = {
    32: "GSN-HydroCel-32",
    64: "GSN-HydroCel-65_1.0",
    128: "GSN-HydroCel-129",
    256: "GSN-HydroCel-257",
}
# The sensor at each site, on the nets of 32, 64, 128 and 256.
_SENSORS_AT = {
    "fp1": (1, 10, 22, 37),
    "fp2": (2, 5, 9, 18),
    "fpz": (27, 8, 15, 26),
    "f3": (3, 12, 24, 36),
    "f4": (4, 60, 124, 224),
    "f7": (11, 18, 33, 47),
    "f8": (12, 58, 122, 2),
    "fz": (17, 6, 11, 21),
    "fcz": (28, 4, 6, 15),
    "c3": (5, 20, 36, 59),
    "c4": (6, 50, 104, 183),
    "t7": (13, 24, 45, 69),
    "t8": (14, 52, 108, 202),
    "p3": (7, 28, 52, 87),
    "p4": (8, 42, 92, 153),
    "p7": (15, 30, 58, 96),
    "p8": (16, 44, 96, 170),
    "pz": (19, 34, 62, 101),
    "o1": (9, 35, 70, 116),
    "o2": (10, 39, 83, 150),
    "oz": (20, 37, 75, 126),
}
NET_SITES = frozenset({*_SENSORS_AT, "cz"})
_SENSOR = re.compile(r"e([1-9]\d{0,2})", re.IGNORECASE)
_LEAST_PLACES, _LEAST_LIKENESS = 8, 0.95


def sensor_at(site: str, net: int) -> str | None:
    """The sensor at a 10-20 site."""
    numbers = _SENSORS_AT.get(site.casefold())
    return f"E{numbers[list(MONTAGES).index(net)]}" if numbers and net in MONTAGES else None


def sensor_numbers(names: Iterable[str]) -> set[int]:
    return {int(match[1]) for name in names if (match := _SENSOR.fullmatch(name))}


def net_by_numbers(names: Iterable[str]) -> int | None:
    """The net that sensors' numbers leave no doubt of.

    Only the largest net has numbers above 129. Numbers run around the head, so a larger net that
    looked like most of a smaller one would have lost a whole side. A few could be any net's.
    """
    numbers = sensor_numbers(names)
    net = next((net for net in MONTAGES if max(numbers, default=0) <= net + 1), None)
    return net if net and (net == max(MONTAGES) or len(numbers) > 0.7 * net) else None


def net_by_name(text: str) -> int | None:
    """The net in a name such as "HydroCel GSN 128 1.0". The older nets are laid out otherwise."""
    size = re.search(r"(?<!\d)(32|33|64|65|128|129|256|257)(?!\d)", text)
    if size and re.search("hydrocel|hcgsn", text, re.IGNORECASE):
        return int(size[1]) // 2 * 2
    return OTHER_NET if re.search(r"geodesic sensor net.*2\.\d", text, re.IGNORECASE) else None


def net_by_places(places: Mapping[str, Sequence[float]]) -> int | None:
    """The net whose sensors lie as these do, in whatever unit and frame they are given."""
    own = {
        name.casefold(): place
        for name, place in places.items()
        if _SENSOR.fullmatch(name) and np.isfinite(place).all() and np.any(place)
    }
    if len(own) < _LEAST_PLACES:
        return None

    def distances(among: Mapping[str, Sequence[float]]) -> np.ndarray:
        points = np.array([among[name] for name in own])
        apart: np.ndarray = np.linalg.norm(points[:, None] - points, axis=2)
        return apart[np.triu_indices(len(own), 1)]

    if not np.ptp(found := distances(own)) > 0:
        return None
    alike = [
        net
        for net, name in MONTAGES.items()
        if own.keys() <= montage(name).keys()
        and np.corrcoef(found, distances(montage(name)))[0, 1] > _LEAST_LIKENESS
    ]
    return alike[0] if len(alike) == 1 else None


@cache
def montage(name: str) -> dict[str, Place]:
    """One of MNE's templates, in the head's frame, by label in lower case."""
    import mne

    template = mne.channels.transform_to_head(mne.channels.make_standard_montage(name))
    places = template.get_positions()["ch_pos"]
    return {label.casefold(): tuple(place.tolist()) for label, place in places.items()}
