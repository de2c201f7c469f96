"""Printing. A closed terminal must not end a recording."""

import sys
from contextlib import suppress


def say(text: str) -> None:
    with suppress(OSError):
        print(text, flush=True)


def warn(text: str) -> None:
    with suppress(OSError):
        print(text, file=sys.stderr, flush=True)
