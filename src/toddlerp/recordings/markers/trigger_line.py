"""From the samples of a trigger channel to the codes that were sent, for every format."""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from toddlerp.erp.arrays import Flags, Floats

Ints = NDArray[np.int64]

_TRIGGER_NAME = re.compile(
    r"(?:(?:eeg|dc)[ _-])?"
    r"(?:status|trig(?:gers?)?|trg|stim(?:ulus)?|sti|markers?|mark|mrk|events?|ttl|digi(?:tal)?)"
    r"(?:[ _-]?(?:channel|code|line|id|in|input|marker|stream|value(?:int)?))?[ _-]?\d*",
    re.IGNORECASE,
)
_SETTLING_S = 0.002  # a port's lines do not all switch within one sample
_BYTE_EDGES = (8, 16)
_OTHER_EDGES = tuple(bit for bit in range(23, 0, -1) if bit not in _BYTE_EDGES)
_LARGEST = 2**32
_LEAST_CHANGES_OF_A_SIGNAL = 200


class Pulse(NamedTuple):
    sample: int
    code: int
    whole: int  # the channel's value then, with the idle lines and any button


def is_trigger(label: str, kind: str = "") -> bool:
    """Whether a channel carries codes, by the type that its file gives it or else by its name."""
    return any(_TRIGGER_NAME.fullmatch(text.strip()) for text in (kind, label))


def settling_samples(rate_hz: float) -> int:
    return max(round(_SETTLING_S * rate_hz), 1)


class TriggerLine:
    """Decodes one channel, whole or piece by piece. It keeps only the changes."""

    def __init__(self, rate_hz: float) -> None:
        self.notes: list[str] = []
        self._n_settling = settling_samples(rate_hz)
        self._starts: Ints = np.empty(0, np.int64)
        self._values: Ints = np.empty(0, np.int64)
        self._n_samples = self._n_decoded = 0
        self._holds_codes = True

    def add(self, samples: Floats | Ints, last: bool = False) -> list[Pulse]:
        """The pulses that have become certain. Their samples count from the channel's first."""
        if self._holds_codes and len(samples):
            self._extend(np.nan_to_num(samples.astype(np.float64), posinf=0, neginf=0))
        if not self._holds_codes:
            self.notes = ["holds a signal and not whole codes, so it gave no markers"]
            return []
        lengths = np.diff(self._starts, append=self._n_samples)
        (steady,) = np.nonzero(lengths > self._n_settling)
        n_runs = len(lengths) if last else int(steady[-1]) + 1 if len(steady) else 0
        if not n_runs or self._starts[n_runs - 1] < self._n_decoded:
            return []
        pulses = self._decode(self._starts[:n_runs], self._values[:n_runs], lengths[:n_runs])
        first, self._n_decoded = self._n_decoded, int(self._starts[n_runs - 1]) + 1
        return [pulse for pulse in pulses if pulse.sample >= first]

    def _extend(self, samples: Floats) -> None:
        values = np.rint(samples.clip(-_LARGEST, _LARGEST)).astype(np.int64)
        before = self._values[-1] if len(self._values) else values[0] + 1
        (changes,) = np.nonzero(np.diff(values, prepend=before))
        self._starts = np.concatenate([self._starts, changes + self._n_samples])
        self._values = np.concatenate([self._values, values[changes]])
        self._n_samples += len(values)
        is_busy = len(self._values) > max(self._n_samples / 3, _LEAST_CHANGES_OF_A_SIGNAL)
        self._holds_codes = not is_busy and bool(np.abs(samples - values).max() < 0.1)

    def _decode(self, starts: Ints, whole: Ints, lengths: Ints) -> list[Pulse]:
        self.notes = []
        rest = _resting_value(whole, lengths)
        if (whole < 0).any() and rest >= -1:  # numbers that a program wrote, and no port's lines
            found = zip(starts.tolist(), whole.tolist(), strict=True)
            return [Pulse(start, code, code) for start, code in found if code not in (0, rest)]
        values = whole ^ rest
        if rest:
            self.notes.append(f"rests at {rest}, so codes are the lines that differ from that")
            values[[0, -1]] *= whole[[0, -1]] != 0  # the port was not yet, or no longer, driven
        starts, kept = _settled(starts, values, lengths <= self._n_settling)
        values, whole = values[kept], whole[kept]
        groups = _independent_lines(values)
        if len(groups) > 1:
            lowest = ", ".join(str(mask & -mask) for mask in groups[1:])
            self.notes.append(f"has codes that overlap, so its lines from {lowest} were read apart")
        return sorted(
            Pulse(int(starts[run]), int(values[run] & mask), int(whole[run]))
            for mask in groups
            for run in np.flatnonzero(_onsets(values & mask))
        )


def _resting_value(values: Ints, lengths: Ints) -> int:
    """What the channel returns to between codes. Lines that are not connected float high."""
    distinct, which, n_runs = np.unique(values, return_inverse=True, return_counts=True)
    longest = int(np.argmax(n_samples := np.bincount(which, lengths)))
    is_rest = n_samples[longest] > lengths.sum() / 2 and n_runs[longest] > len(values) / 4
    is_rest &= len(values) > 1 and (values[1:-1] == 0).sum() < 0.8 * (n_runs[longest] - 1)
    if is_rest or len(values) == 1:
        return int(distinct[longest])
    always = int(np.bitwise_and.reduce(values))
    return always if (values == always).sum() > len(values) / 4 else always & ~0xFF


def _settled(starts: Ints, values: Ints, is_brief: Flags) -> tuple[Ints, Flags]:
    """Leave out the values passed on the way between two codes. The second starts with them."""
    starts, kept = starts.copy(), np.ones(len(values), dtype=bool)
    (steady,) = np.nonzero(~is_brief)
    for gap in np.flatnonzero(np.isin(np.diff(steady), (2, 3))):
        before, after = steady[gap], steady[gap + 1]
        switched = values[before + 1 : after] ^ values[before]
        if not (switched & ~(values[before] ^ values[after])).any():
            kept[before + 1 : after] = False
            starts[after] = starts[before + 1]
    return starts[kept], kept


def _independent_lines(values: Ints, mask: int = -1) -> list[int]:
    """Masks of the groups of lines that switch regardless of each other, as a button's does."""
    own = values & mask
    own = own[np.diff(own, prepend=-1) != 0]
    before, after = np.append(0, own[:-1]), np.append(own[1:], 0)
    alone = own[(before == 0) & (after == 0)]
    # Within a byte, one code that follows another looks much like an overlap: ask for more.
    is_pulsed = 2 * len(alone) > (before == 0).sum() and len(alone) > 1
    for edge in (*_BYTE_EDGES, *(_OTHER_EDGES if is_pulsed else ())):
        low = (1 << edge) - 1
        if (((alone & low) != 0) & ((alone & ~low) != 0)).any():
            continue
        sides = (low, ~low)
        both_rise = np.all([own & ~before & side != 0 for side in sides], axis=0)
        one_stays = np.any([(own & s != 0) & (own & s == before & s) for s in sides], axis=0)
        # A button may go down in the very sample of a code, and then shows as it is let go.
        n_chance = 0.9 if is_pulsed and edge in _BYTE_EDGES else 2
        if one_stays.sum() > n_chance * both_rise.sum():
            return [each for side in sides for each in _independent_lines(values, mask & side)]
    return [mask]


def _onsets(values: Ints) -> Flags:
    (changes,) = np.nonzero(np.diff(values, prepend=0))
    own = values[changes]
    padded = np.concatenate([[0, 0], own])
    # In a channel of pulses, a code that shows again when another lets go was never off.
    is_pulsed = (own == 0).sum() > len(own) / 4
    shows_again = is_pulsed & (own == padded[:-2]) & (own & ~padded[1:-1] == 0)
    found = np.zeros(len(values), dtype=bool)
    found[changes] = (own != 0) & ~shows_again
    return found
