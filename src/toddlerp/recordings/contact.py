"""Signs that electrodes with a healthy-looking signal are not measuring a child.

A cap that is off the head gives the amplifier's own white noise, where EEG is far stronger at low
frequencies than at high ones. Electrodes that gel or saline has bridged give the same signal.
"""

from collections import Counter, deque
from dataclasses import dataclass
from functools import reduce

import numpy as np

from toddlerp.erp.arrays import Floats
from toddlerp.errors import listing
from toddlerp.recordings.recording import EegLayout

_WINDOW_S = 2.0
_LOW_BANDS_HZ, _FAST_HZ, _BRIDGE_HZ = ((1, 6), (7, 13)), (20, 40), (2, 30)
_WHITE_SLOPE = 0.35  # the log of a low band's density over the fast one's; a child's is over 2
_LEAST_UV2 = 1e-6
# The RMS of two channels' difference, and its share of their power. On an infant's small head two
# neighbours can be very alike, so a pair must be closer than the members of a larger group.
_PAIR_UV, _PAIR_SHARE, _GROUP_UV, _GROUP_SHARE, _GROUP = 0.5, 0.001, 1.5, 0.02, 4
_RECENT = 5  # windows
CAP_OFF = (
    "The EEG is only noise, as from a cap that is off the head: check that the cap is on and "
    "plugged in."
)


@dataclass(frozen=True)
class Contact:
    is_off: bool = False
    bridged: tuple[str, ...] = ()

    @property
    def bridge_text(self) -> str:
        return (
            f"These electrodes are bridged, and give one signal: {listing(self.bridged)}. Dry the "
            "scalp between them, and use less gel or saline."
        )


class ContactWatch:
    """Judges fixed windows, so that it finds the same however the stream was cut up."""

    def __init__(self, layout: EegLayout) -> None:
        self._layout, self._scalp = layout, np.array(layout.scalp, dtype=int)
        # Means over a few samples keep all that is judged, at a fraction of the cost.
        self._step = max(int(layout.rate_hz // 250), 1)
        self._length = round(_WINDOW_S * layout.rate_hz / self._step) * self._step
        taper = np.hanning(self._length // self._step)
        self._taper = taper * np.sqrt(2 / (len(taper) * (taper @ taper)))
        self._waiting: list[Floats] = []
        self._n_waiting = self._n_windows = self._n_off = 0
        self._n_bridged: Counter[str] = Counter()
        self._recent: deque[tuple[Floats, set[int]]] = deque(maxlen=_RECENT)
        self.lately = Contact()

    @property
    def is_judged(self) -> bool:
        return len(self._recent) == _RECENT

    @property
    def mostly(self) -> Contact:
        """What held for over half of the time."""
        half = self._n_windows / 2
        bridged = (label for label in self._layout.channels if self._n_bridged[label] > half)
        return Contact(self._n_off > half, tuple(bridged))

    def add(self, values_uv: Floats) -> None:
        self._waiting.append(values_uv)
        self._n_waiting += len(values_uv)
        if self._n_waiting < self._length:
            return
        held_uv = np.concatenate(self._waiting) if len(self._waiting) > 1 else values_uv
        n_whole = len(held_uv) // self._length * self._length
        for start in range(0, n_whole, self._length):
            self._recent.append(self._judge(held_uv[start : start + self._length]))
            if self.is_judged:
                slopes, bridged = zip(*self._recent, strict=True)
                self.lately = Contact(
                    bool(np.abs(np.mean(slopes, axis=0)).max() < _WHITE_SLOPE),
                    tuple(self._layout.channels[c] for c in sorted(set.intersection(*bridged))),
                )
                self._n_windows += 1
                self._n_off += self.lately.is_off
                self._n_bridged.update(self.lately.bridged)
        self._waiting, self._n_waiting = [held_uv[n_whole:].copy()], len(held_uv) - n_whole

    def _judge(self, values_uv: Floats) -> tuple[Floats, set[int]]:
        """A window's two slopes, and its bridged columns."""
        with np.errstate(invalid="ignore"):
            level_uv = values_uv - values_uv[0]
            sums_uv = reduce(np.add, (level_uv[at :: self._step] for at in range(self._step)))
        signals_uv = sums_uv.T[self._scalp] / self._step
        signals_uv = np.where(np.isfinite(signals_uv), signals_uv, 0)
        signals_uv -= signals_uv.mean(axis=1, keepdims=True)
        spectra = np.fft.rfft(signals_uv * self._taper)

        def band(span_hz: tuple[int, int]) -> np.ndarray:
            return spectra[:, round(span_hz[0] * _WINDOW_S) : round(span_hz[1] * _WINDOW_S) + 1]

        shared = band(_BRIDGE_HZ)
        products_uv2 = (shared @ shared.conj().T).real
        powers_uv2 = np.diag(products_uv2)
        if not (live := powers_uv2 > _LEAST_UV2).any() or not band(_FAST_HZ).size:
            return np.full(2, np.nan), set()
        *low, fast = (np.mean(np.abs(band(hz)[live]) ** 2, 1) for hz in (*_LOW_BANDS_HZ, _FAST_HZ))
        apart_uv2 = powers_uv2[:, None] + powers_uv2 - 2 * products_uv2

        def n_alike(most_uv: float, most_share: float) -> Floats:
            alike = apart_uv2 < np.minimum(most_uv**2, most_share * powers_uv2)
            counts: Floats = (alike & live).sum(axis=1)  # itself included
            return counts

        bridged = (n_alike(_PAIR_UV, _PAIR_SHARE) > 1) | (
            n_alike(_GROUP_UV, _GROUP_SHARE) >= _GROUP
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            slopes = np.median(np.log(low / fast), axis=1)
        return slopes, set(self._scalp[bridged & live].tolist())
