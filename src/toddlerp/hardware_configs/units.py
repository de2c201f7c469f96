"""Voltage units, as rigs and stream headers spell them."""

import re

_NO_UNIT = ("n/a", "na", "none", "unknown", "?", "-")
_MICROVOLTS_PER = {"nv": 1e-3, "uv": 1.0, "mv": 1e3, "v": 1e6}
_SPELLINGS = (
    ("nano", "n"),
    ("micro", "u"),
    ("μ", "u"),
    ("?", "u"),  # a micro sign that a code page lacked
    ("milli", "m"),
    ("volts", "v"),
    ("volt", "v"),
)
# mne-lsl writes the power of ten of a volt.
_POWERS_OF_TEN = {"-9": "nv", "-6": "uv", "-3": "mv", "0": "v"}


def microvolts_per(unit: str) -> float | None:
    """The size of a unit in µV, or None if it is no voltage."""
    text = unit.strip("[]() \t\r\n").casefold()  # also turns the micro sign into the Greek letter
    text = re.sub(r"(?<=[a-z])[ _-]", "", text)
    for long, short in _SPELLINGS:
        text = text.replace(long, short)
    return _MICROVOLTS_PER.get(_POWERS_OF_TEN.get(text, text))


def stated_unit(text: str) -> str:
    """A header's unit; empty if it only says that it has none."""
    return "" if text.strip().casefold() in _NO_UNIT else text.strip()
