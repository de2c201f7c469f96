"""One stream of an XDF file, moved onto the recorder's clock as it is read."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from toddlerp.erp.arrays import Floats
from toddlerp.recordings.timing.clock_offsets import RESET_S, ClockOffsets
from toddlerp.recordings.xdf.stream_header import StreamHeader


class Timed(NamedTuple):
    values: NDArray[Any]
    stamps_s: Floats
    times_s: Floats


@dataclass
class TimedStream:
    """Each sample is timed by the clock offsets that precede it in the file."""

    header: StreamHeader
    role: str
    clock: ClockOffsets = field(default_factory=ClockOffsets)
    n_added: int = 0
    _timed: list[Timed] = field(default_factory=list)
    _awaiting_offset: list[tuple[NDArray[Any], Floats]] = field(default_factory=list)
    _last_stamp_s: float = -np.inf

    def add(self, values: NDArray[Any], stamps_s: Floats) -> None:
        # Before the first offset, and after the source's clock is reset, times are unknown.
        self.n_added += len(stamps_s)
        n_usable = 0
        if self.clock.known and not self._awaiting_offset:
            before_s = np.concatenate([[self._last_stamp_s], stamps_s[:-1]])
            (resets,) = (stamps_s - before_s < -RESET_S).nonzero()
            n_usable = int(resets[0]) if len(resets) else len(stamps_s)
        if n_usable:
            self._time(values[:n_usable], stamps_s[:n_usable])
        if n_usable < len(stamps_s):
            self._awaiting_offset.append((values[n_usable:], stamps_s[n_usable:]))
        self._last_stamp_s = stamps_s[-1]

    def release(self) -> None:
        for values, stamps_s in self._awaiting_offset:
            self._time(values, stamps_s)
        self._awaiting_offset.clear()

    def take(self) -> Timed | None:
        timed, self._timed = self._timed, []
        return Timed(*map(np.concatenate, zip(*timed, strict=True))) if timed else None

    def _time(self, values: NDArray[Any], stamps_s: Floats) -> None:
        self._timed.append(Timed(values, stamps_s, self.clock.apply(stamps_s)))
