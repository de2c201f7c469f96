"""Keeping Python's garbage collector off the libraries, which live as long as the process does.

Left alone, it walks SciPy's, pandas' and matplotlib's objects again and again while they load,
and takes them apart at the exit. That is a fifth of the time of `analyze` on one visit.
"""

import atexit
import gc
from collections.abc import Iterator
from contextlib import contextmanager

_ALLOCATIONS_BETWEEN_COLLECTIONS = 100_000  # Python's own choice is 700


def collect_rarely() -> None:
    """For a command. A visit's processes cannot afford the longer pauses, and use `loading`."""
    gc.set_threshold(_ALLOCATIONS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)


@contextmanager
def loading() -> Iterator[None]:
    """Collect nothing in this block, and never again look at what exists when it ends."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
