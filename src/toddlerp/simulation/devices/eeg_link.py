"""What a link and its program do to an amplifier's samples: delay, lose, fill and stamp them."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, Self

import numpy as np

from toddlerp.erp.arrays import Flags, Floats
from toddlerp.simulation.faults import Fault

_GOLDEN = 0.618  # its multiples spread evenly
# Of each fault that loses samples now and then: how often, the shortest and the longest, in s.
_LOSSES = {"dropouts": (3.0, 0.1, 0.4), "losses": (9.0, 0.06, 0.12), "filled": (4.0, 0.15, 0.3)}


class Packet(NamedTuple):
    arrives_s: float
    stamps_s: Floats
    values_uv: Floats


@dataclass(frozen=True)
class LinkHabits:
    # "arrival" dates a chunk back from its last sample; "clumped" gives its samples one time.
    stamping: Literal["device", "arrival", "clumped", "counting"] = "device"
    chunk: int = 0  # samples; 0 passes on whatever it is given
    jitter_s: float = 0.0  # the SD of a device's stamps
    lateness_s: float = 0.0  # the mean
    stalls_per_s: float = 0.0
    longest_stall_s: float = 0.25
    is_lost: Callable[[Floats], Flags] = lambda times_s: np.zeros(len(times_s), dtype=bool)
    filling: Literal["held", "zero", "line"] | None = None

    @classmethod
    def of_faults(cls, faults: Sequence[Fault], rate_hz: float) -> Self:
        kinds = {fault.kind for fault in faults}
        is_late = "arrival" in kinds
        return cls(
            "arrival" if is_late else "counting" if "counting" in kinds else "device",
            chunk=round(0.032 * rate_hz) * is_late,
            lateness_s=0.02 * is_late,
            stalls_per_s=0.3 * is_late,
            is_lost=lambda times_s: _lost(times_s, faults),
            filling="held" if "filled" in kinds else None,
        )


class EegLink:
    def __init__(self, habits: LinkHabits, rate_hz: float, random: np.random.Generator) -> None:
        self._habits, self._rate_hz, self._random = habits, rate_hz, random
        self._waiting: Floats | None = None  # rows of a true time, whether lost, and the values
        self._packets: deque[Packet] = deque()
        self._last_uv: Floats | None = None
        self._n_counted, self._first_s, self._free_s = 0, math.nan, -math.inf

    def send(self, times_s: Floats, values_uv: Floats) -> None:
        """Take in new samples, with the times at which they were really taken."""
        habits, lost = self._habits, self._habits.is_lost(times_s)
        if not (habits.filling or habits.chunk):
            if not lost.all():
                self._post(times_s[~lost], values_uv[~lost])
            return
        rows = np.column_stack([times_s, lost, values_uv])[slice(None) if habits.filling else ~lost]
        rows = rows if self._waiting is None else np.vstack([self._waiting, rows])
        # A loss is filled once the sample after it has come.
        n_known = int(np.flatnonzero(rows[:, 1] == 0).max(initial=-1)) + 1
        self._fill(rows[:n_known])
        size = habits.chunk or max(n_known, 1)
        n_due = n_known // size * size
        for start in range(0, n_due, size):
            self._post(rows[start : start + size, 0], rows[start : start + size, 2:])
        self._waiting, self._last_uv = rows[n_due:], rows[n_due - 1, 2:] if n_due else self._last_uv

    def arrived(self, now_s: float) -> list[Packet]:
        packets = []
        while self._packets and self._packets[0].arrives_s <= now_s:
            packets.append(self._packets.popleft())
        return packets

    def _fill(self, rows: Floats) -> None:
        edges = np.flatnonzero(np.diff(rows[:, 1], prepend=0))
        for start, stop in edges.reshape(-1, 2):
            after_uv = rows[stop, 2:]
            before_uv = rows[start - 1, 2:] if start else self._last_uv
            before_uv = after_uv if before_uv is None else before_uv
            line_uv = np.linspace(before_uv, after_uv, stop - start + 2)[1:-1]
            fillings = {"held": before_uv, "zero": 0 * before_uv, "line": line_uv}
            rows[start:stop, 1], rows[start:stop, 2:] = 0, fillings[str(self._habits.filling)]

    def _post(self, times_s: Floats, values_uv: Floats) -> None:
        habits, random, n_samples = self._habits, self._random, len(times_s)
        late_s = random.exponential(habits.lateness_s)
        if random.random() < habits.stalls_per_s * n_samples / self._rate_hz:
            late_s += random.uniform(0.2, 1) * habits.longest_stall_s
        arrives_s = self._free_s = max(times_s[-1] + late_s, self._free_s)  # none overtakes another
        if not self._n_counted:
            self._first_s = times_s[0]
        counted_s = (self._n_counted + np.arange(n_samples)) / self._rate_hz
        self._n_counted += n_samples
        stamps_s = {
            "device": times_s + random.normal(0, habits.jitter_s),
            "arrival": arrives_s + counted_s - counted_s[-1],
            "clumped": np.full(n_samples, arrives_s),
            "counting": self._first_s + counted_s,
        }[habits.stamping]
        self._packets.append(Packet(arrives_s, stamps_s, values_uv))


def _lost(times_s: Floats, faults: Sequence[Fault]) -> Flags:
    lost = np.zeros(len(times_s), dtype=bool)
    for fault in faults:
        during = (times_s >= fault.start_s) & (times_s < fault.end_s)
        if fault.kind in _LOSSES:
            every_s, shortest_s, longest_s = _LOSSES[fault.kind]
            number, since_s = np.divmod(times_s - fault.start_s, every_s)
            lost |= during & (
                since_s < shortest_s + (longest_s - shortest_s) * (number * _GOLDEN % 1)
            )
        elif fault.kind in ("stall", "vanish", "restart"):
            lost |= during
    return lost
