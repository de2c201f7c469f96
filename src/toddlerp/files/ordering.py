"""The order in which people expect names to stand."""

import re

_FIRST_VISIT_WORDS = ("baseline", "pre", "test", "first")


def natural_order(text: str) -> list[tuple[int, str]]:
    """Puts run2 before run10, and pre before post."""
    parts = re.split(r"([0-9]+)", "" if text.casefold() in _FIRST_VISIT_WORDS else text)
    return [*((int(part), "") if i % 2 else (0, part) for i, part in enumerate(parts)), (-1, text)]
