"""Marker codes, as files and settings spell them."""

from contextlib import suppress
from typing import Annotated

from pydantic import BeforeValidator, Field


def marker_code(value: object) -> str:
    """One spelling for a code, so that 310, 310.0 and " 310" are the same marker."""
    text = str(value).strip()
    whole, _, fraction = text.partition(".")
    if whole.lstrip("+-").isdecimal() and not fraction.strip("0"):
        with suppress(ValueError):
            return str(int(whole))
    return text


def _code_setting(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        raise ValueError("a marker code is a number or a text")
    return marker_code(value)


Codes = Annotated[tuple[Annotated[str, BeforeValidator(_code_setting)], ...], Field(min_length=1)]
