"""EDF, EDF+ and BioSemi's BDF.

The parser is ours because MNE's takes no account of the pauses in EDF+D, and reads a blank unit
as volts.
"""

import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from toddlerp.erp.arrays import Floats
from toddlerp.errors import UserError, listing
from toddlerp.files.text import reading
from toddlerp.hardware_configs.units import microvolts_per, stated_unit
from toddlerp.recordings.markers.trigger_line import is_trigger
from toddlerp.recordings.readers.contents import Contents, Event, Trigger
from toddlerp.recordings.recording import NoEegError

_BLOCK = 256  # bytes of header: one for the file, and one a signal
_SIGNAL_FIELDS = {"label": 16, "sensor": 80, "unit": 8, "low": 8, "high": 8}
_SIGNAL_FIELDS |= {"lowest count": 8, "highest count": 8, "filters": 80, "samples": 8}
_ANNOTATION = re.compile(
    rb"([-+]\d{1,12}(?:\.\d*)?)(?:\x15(\d{1,12}(?:\.\d*)?))?\x14(.*)", re.DOTALL
)
_OTHER_TYPES = re.compile(
    r"(?:E[OCKMR]G|MEG|MCG|Temp|Resp|SaO2|SpO2|Light|Sound|Event|Misc)\b", re.IGNORECASE
)
_LONGEST_S = 31 * 24 * 3600
_AGAIN = "Check that it was copied in full, or export it again."


@dataclass(frozen=True)
class _Signal:
    label: str
    unit: str
    filters: str
    gain: float  # NaN if the header gives no range
    offset: float
    start: int  # in a record, in samples
    n_samples: int


def read_edf(path: Path) -> Contents:
    with reading(path), path.open("rb") as file:
        head = file.read(_BLOCK)
        if head.startswith(b"SR_RESEARCH"):
            raise NoEegError("It is an EyeLink's file of gaze, and no EEG. Name the EEG's file.")
        if len(head) < _BLOCK or head[:1] not in b"0\xff":
            raise UserError(f"It does not begin as an EDF or BDF file does. {_AGAIN}")
        signals, record_s = _signals(file, head), _number(head[244:252], "a record's duration")
        notes_at = [s for s in signals if s.label.endswith("DF Annotations")]
        if not (waves := [s for s in signals if s not in notes_at and s.n_samples]):
            raise NoEegError("It holds annotations and no signal. Name the file with the EEG.")
        if not 0 < record_s <= _LONGEST_S:
            raise UserError(f"Its header gives records of {record_s:g} s. {_AGAIN}")
        width = 3 if head[0] == 0xFF else 2
        n_bytes = path.stat().st_size - file.tell()
        record_bytes = width * sum(signal.n_samples for signal in signals)
        n_records, notes = _n_records(head, n_bytes // record_bytes, record_s)
        records = np.fromfile(file, np.uint8, n_records * record_bytes).reshape(n_records, -1)

    def part(signal: _Signal) -> NDArray[np.uint8]:
        return records[:, width * signal.start : width * (signal.start + signal.n_samples)]

    channels = [s for s in waves if s.label.casefold() not in ("status", "trigger")]
    others = [s for s in channels if is_trigger(s.label) or _OTHER_TYPES.match(s.label)]
    if not (eeg := [s for s in channels if s not in others] or channels):
        names = listing(signal.label for signal in waves)
        raise NoEegError(f"It has no EEG channel, only: {names}. Export it with the EEG.")
    counts = Counter(s.n_samples for s in [s for s in eeg if microvolts_per(s.unit)] or eeg)
    per_record = max(counts, key=lambda n_samples: (counts[n_samples], n_samples))
    if per_record * len(channels) > 100 * record_bytes:
        raise UserError(f"Its header gives its signals wildly different rates. {_AGAIN}")
    values = np.empty((len(channels), n_records * per_record))
    for row, signal in zip(values, channels, strict=True):
        own = _counts(part(signal), width) * signal.gain + signal.offset
        if len(own) != len(row):
            own = np.interp(np.arange(len(row)) * len(own) / len(row), np.arange(len(own)), own)
        row[:] = own
    labels, units = [s.label for s in channels], [s.unit for s in channels]
    contents = Contents(labels, units, values.T, per_record / record_s, notes=notes)
    contents.not_eeg = {i for i, signal in enumerate(channels) if signal in others}
    contents.filters = "; ".join(dict.fromkeys(s.filters for s in eeg if s.filters))
    for column, signal in enumerate(channels):
        if math.isnan(signal.gain):
            contents.unusable[column] = "the header gives it no range. Export it again."
            contents.unused.append(f"the channel '{signal.label}', which has no range")
    if resampled := [s.label for s in eeg if s.n_samples != per_record]:
        notes.append(f"These channels have another rate, and were resampled: {listing(resampled)}.")
    if not any(signal.unit for signal in eeg):
        notes.append("Its header names no unit, so that was judged by the size of the EEG.")
    contents.triggers = [
        Trigger(s.label, _codes(_counts(part(s), width), s), s.n_samples / per_record)
        for s in waves
        if is_trigger(s.label)
    ]
    if notes_at:
        lists = [[list(_annotations(row.tobytes())) for row in part(s)] for s in notes_at]
        _add_annotations(contents, lists, record_s, has_pauses=head[195:197] == b"+D")
    return contents


def _text(field: bytes) -> str:
    field = field.replace(b"\x83\xca", b"u").replace(b"\0", b" ")  # the micro sign in Shift JIS
    try:
        return field.decode("utf-8").strip()
    except UnicodeDecodeError:
        return field.decode("latin-1").strip()


def _number(field: bytes, what: str) -> float:
    try:
        if math.isfinite(number := float(_text(field).replace(",", "."))):
            return number
    except ValueError:
        pass
    raise UserError(f"Its header has {_text(field)!r} where {what} belongs. {_AGAIN}")


def _signals(file: BinaryIO, head: bytes) -> list[_Signal]:
    n_signals = int(_number(head[252:256], "the number of signals"))
    if not 0 < n_signals < 10_000 or len(block := file.read(_BLOCK * n_signals)) % _BLOCK:
        raise UserError(f"Its header claims {n_signals} signals, and holds fewer. {_AGAIN}")
    fields: list[dict[str, bytes]] = [{} for _ in range(n_signals)]
    at = 0
    for name, size in _SIGNAL_FIELDS.items():
        for own in fields:
            own[name], at = block[at : at + size], at + size
    signals, start = [], 0
    for own in fields:
        label = _text(own["label"])
        if not 0 <= (n_samples := _number(own["samples"], f"the size of '{label}'")) < 1e8:
            raise UserError(f"Its header gives '{label}' {n_samples:g} samples a record. {_AGAIN}")
        gain = offset = math.nan
        if not label.endswith("DF Annotations"):
            ends = ("low", "high", "lowest count", "highest count")
            low, high, least, most = (_number(own[end], f"the range of '{label}'") for end in ends)
            if most != least and 0 < abs(high - low) < 1e15 and abs(most - least) >= 1:
                gain = (high - low) / (most - least)
                offset = low - least * gain
        unit = stated_unit(_text(own["unit"]))
        signals.append(
            _Signal(label, unit, _text(own["filters"]), gain, offset, start, int(n_samples))
        )
        start += int(n_samples)
    return signals


def _n_records(head: bytes, n_held: int, record_s: float) -> tuple[int, list[str]]:
    """A recorder that is cut off leaves the count at -1, or at an earlier one."""
    n_claimed = int(_number(head[236:244], "the number of records"))
    if n_claimed > n_held and (not n_held or n_claimed * record_s > _LONGEST_S):
        raise UserError(
            f"Its header claims {n_claimed:,} records, but it holds {n_held:,}. {_AGAIN}"
        )
    if not n_held:
        raise NoEegError("It holds no samples. Check that it was exported in full.")
    note = f"Its header counts {n_claimed:,} records, but it holds {n_held:,}. Those were read."
    return n_held, [note] * (n_claimed not in (-1, n_held))


def _counts(part: NDArray[np.uint8], width: int) -> Floats:
    if width == 2:
        return np.ascontiguousarray(part).view("<i2").ravel().astype(np.float64)
    padded = np.zeros((part.size // 3, 4), np.uint8)
    padded[:, 1:] = part.reshape(-1, 3)
    return np.asarray(padded.view("<i4").ravel() >> 8, np.float64)


def _codes(counts: Floats, signal: _Signal) -> Floats:
    """Some programs scale a trigger channel as they do EEG, and some only give it EEG's range."""
    levels = np.unique(counts) * signal.gain + signal.offset
    is_whole = (np.abs(levels - np.rint(levels)) <= max(abs(signal.gain), 1e-3)).all()
    if is_whole and len(np.unique(np.rint(levels))) == len(levels):
        return np.rint(counts * signal.gain + signal.offset)
    return counts


def _annotations(record: bytes) -> Iterator[Event]:
    """An empty one says when its record began."""
    for entry in record.split(b"\0"):
        if entry and (match := _ANNOTATION.fullmatch(entry)):
            for text in match[3].removesuffix(b"\x14").split(b"\x14"):
                label, _, channel = _text(text).partition("@@")  # MNE's mark for one channel
                duration_s = float(match[2] or 0)
                yield Event(float(match[1]), duration_s, label, channels=(channel,) * bool(channel))


def _add_annotations(
    contents: Contents, lists: list[list[list[Event]]], record_s: float, has_pauses: bool
) -> None:
    starts_s = np.array(
        [own[0].onset_s if own and not own[0].label else np.nan for own in lists[0]]
    )
    first_s = float(np.nan_to_num(starts_s[0]))
    contents.events = [
        event._replace(onset_s=event.onset_s - first_s)
        for signal in lists
        for record in signal
        for event in record
        if event.label
    ]
    pauses_s, doubt_s = np.diff(starts_s) - record_s, max(0.5 / contents.rate_hz, 0.001)
    in_order = pauses_s > -doubt_s
    # Some programs call every file continuous, and still give each record its true time.
    if not (has_pauses or (in_order.all() and (pauses_s > doubt_s).any())):
        return
    if not in_order.all():
        raise UserError(
            f"It has pauses (EDF+D), but record {np.argmin(in_order) + 2} has no time or one that "
            f"is too early, so its markers cannot be placed. {_AGAIN}"
        )
    per_record = len(contents.values) // len(starts_s)
    (resumed,) = np.nonzero(np.append(True, pauses_s > doubt_s))
    late_s = starts_s[resumed] - first_s - resumed * record_s
    lengths = np.diff(resumed, append=len(starts_s)) * per_record
    contents.times_s = np.arange(len(contents.values)) / contents.rate_hz + late_s.repeat(lengths)
    contents.joins = set((resumed[1:] * per_record).tolist())
