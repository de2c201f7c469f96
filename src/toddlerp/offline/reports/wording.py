"""Numbers, units and names as a reader would write them."""

import math
from collections.abc import Iterable
from typing import Any

from toddlerp.erp.settings.analysis import Measure
from toddlerp.erp.settings.sections import ALL

MISSING = "–"
_UNITS = {"uV": "µV", "uV2": "µV²", "ratio": ""}
_SCORES = {
    "area_latency": "50% area latency",
    "braintools_peak_amplitude": "Braintools peak amplitude",
    "braintools_peak_latency": "Braintools peak latency",
    "dtw_direction": "DTW direction",
}


def is_missing(value: Any) -> bool:
    return value is None or not math.isfinite(value)


def number(value: Any, digits: int = 2) -> str:
    return MISSING if is_missing(value) else f"{value:z.{digits}f}"


def unit_name(unit: Any) -> str:
    return _UNITS.get(str(unit or ""), str(unit or ""))


def amount(value: Any, unit: Any) -> str:
    if is_missing(value):
        return MISSING
    digits = 1 if unit == "ms" else 3 if 0 < abs(value) < 0.1 else 2
    return f"{number(value, digits)} {unit_name(unit)}".strip()


def percent(share: Any) -> str:
    return MISSING if is_missing(share) else f"{share:z.0%}"


def interval(value: Any, lower: Any, upper: Any, digits: int = 2) -> str:
    if is_missing(value) or is_missing(lower) or is_missing(upper):
        return number(value, digits)
    return f"{number(value, digits)} [{number(lower, digits)}, {number(upper, digits)}]"


def p_value(p: Any) -> str:
    return MISSING if is_missing(p) else "< .001" if p < 0.001 else f"{p:.3f}".removeprefix("0")


def score_name(score: Any) -> str:
    return _SCORES.get(str(score), str(score).replace("_", " "))


def session_name(session: str) -> str:
    return session if session.casefold().startswith(("visit", "ses")) else f"session {session}"


def span(pair: tuple[float, float], unit: str) -> str:
    return f"{pair[0]:g} to {pair[1]:g} {unit}"


def joined(names: Iterable[object], word: str = "and") -> str:
    *others, last = [str(name) for name in names] or [""]
    return f"{', '.join(others)} {word} {last}" if others else last


def counted(n: int, one: str, many: str = "") -> str:
    return f"{n:,} {one if n == 1 else many or one + 's'}"


def where(measure: Measure) -> str:
    channels = "all channels" if measure.channels == ALL else ", ".join(measure.channels)
    return f"{channels}; {span(measure.span, 'Hz' if measure.band_hz else 'ms')}"
