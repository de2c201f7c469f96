"""Sorting a recording's markers into the kinds that an analysis could tell apart."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from toddlerp.recordings.markers.matching import json_fields
from toddlerp.recordings.recording import Marker

_MOST_VALUES = 12


@dataclass(frozen=True)
class MarkerKind:
    code: str  # as an analysis would list it
    count: int
    median_spacing_s: float | None  # from one to the next of the kind
    least_spacing_s: float | None
    fields: dict[str, dict[str, int]]  # those that divide the kind: how often each has each value
    other_fields: list[str]  # the same in all, or different in most, as a trial's number is


def marker_kinds(markers: Sequence[Marker]) -> list[MarkerKind]:
    """A kind is a name. A JSON marker has none, so its kind is made of its fields that recur."""
    inner = {marker.code: json_fields(marker.code) for marker in markers}
    counts = _values([inner[marker.code] for marker in markers])
    recurring = {key for key, values in counts.items() if _recur(values)}
    groups: dict[str, list[Marker]] = defaultdict(list)
    for marker in markers:
        pairs = [f"{key}={value}" for key, value in inner[marker.code] if key in recurring]
        groups["/".join(pairs) or marker.code].append(marker)
    kinds = []
    for code in sorted(groups, key=lambda code: (len(code), code)):
        own = groups[code]
        values = _values([(*each.fields, *inner[each.code]) for each in own])
        dividing = {key: dict(v) for key, v in values.items() if len(v) > 1 and _recur(v)}
        others = [key for key in values if key not in dividing and key not in recurring]
        steps_s = np.diff(sorted(each.time_s for each in own if np.isfinite(each.time_s)))
        median_s, least_s = (
            round(float(of(steps_s)), 4) if len(steps_s) else None for of in (np.median, np.min)
        )
        kinds.append(MarkerKind(code, len(own), median_s, least_s, dividing, others))
    return kinds


def counts_by_kind(markers: Sequence[Marker]) -> Counter[str]:
    """Under the codes that an analysis could list."""
    return Counter({kind.code: kind.count for kind in marker_kinds(markers)})


def _values(fields: Sequence[Sequence[tuple[str, str]]]) -> dict[str, Counter[str]]:
    values: dict[str, Counter[str]] = defaultdict(Counter)
    for own in fields:
        for key, value in own:
            values[key][value] += 1
    return values


def _recur(values: Counter[str]) -> bool:
    """A trial's number recurs too, at its onset and its end, but as 1, 2, 3 and so on."""
    numbers = sorted(int(value) for value in values if value.isdecimal() and len(value) < 10)
    is_count = len(numbers) > 3 and numbers[-1] - numbers[0] == len(values) - 1
    is_count &= max(values.values()) <= 3
    return len(values) <= min(_MOST_VALUES, max(values.total() / 2, 1)) and not is_count
