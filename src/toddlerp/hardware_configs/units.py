"""Voltage units, as rigs and stream headers spell them."""

_MICROVOLTS_PER = {"nv": 1e-3, "uv": 1.0, "mv": 1e3, "v": 1e6}
_SPELLINGS = (
    ("nano", "n"),
    ("micro", "u"),
    ("μ", "u"),
    ("milli", "m"),
    ("volts", "v"),
    ("volt", "v"),
)
# mne-lsl writes the power of ten of a volt.
_POWERS_OF_TEN = {"-9": "nv", "-6": "uv", "-3": "mv", "0": "v"}


def microvolts_per(unit: str) -> float | None:
    """The size of a unit in µV, or None if it is no voltage."""
    text = unit.strip().casefold()  # also turns the micro sign into the Greek letter
    for long, short in _SPELLINGS:
        text = text.replace(long, short)
    return _MICROVOLTS_PER.get(_POWERS_OF_TEN.get(text, text))
