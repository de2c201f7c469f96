"""What a file of samples says, and the rules that make a `Recording` of it whatever its format."""

import math
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from toddlerp.erp.arrays import Flags, Floats
from toddlerp.erp.settings.analysis import marker_code
from toddlerp.errors import UserError, listing
from toddlerp.hardware_configs.rig import Rig
from toddlerp.hardware_configs.sites import reference_in
from toddlerp.recordings.file_units import settle_units
from toddlerp.recordings.markers.matching import Fields, port_code
from toddlerp.recordings.markers.trigger_line import TriggerLine, settling_samples
from toddlerp.recordings.recording import (
    BadSpan,
    EegLayout,
    EegSamples,
    Marker,
    NoEegError,
    Recording,
    channel_labels,
)

MARKED_BAD = "marked bad in the file"
_PAUSE = "bad_acq_skip"  # MNE fills a pause with zeros, which nobody recorded
_BREAK = re.compile(
    r"(?:comment/)?(?:(?:bad|edge)?[ _]?boundary|edge|-99|epoc)"
    r"|(?:new segment|dc correction)(?:/.*)?",
    re.IGNORECASE,
)
_BAD = re.compile(
    r"(?:Comment/|Stimulus/)?(?:BAD.*|(?i:bad|art[ei]facts?)(?:[^a-z].*)?)", re.DOTALL
)
_PERHAPS_BAD = re.compile(r"reject|blink|paused|bad(?:seg|span|data|ch|mov)", re.IGNORECASE)
_RATES_HZ = (1, 1e6)
_LATEST_S = 1e11  # beyond any clock, and small enough to count samples to
_NEW_EPOCH, _CMS_IN_RANGE = 1 << 16, 1 << 20  # BioSemi's own lines in its Status channel


class Event(NamedTuple):
    onset_s: float  # on the clock of `Contents.times_s`
    duration_s: float
    label: str
    fields: Fields = ()
    channels: tuple[str, ...] = ()  # if it concerns only these
    sample: float | None = None  # where the file ties it to a row
    aliases: tuple[str, ...] = ()


class Trigger(NamedTuple):
    label: str
    values: Floats
    per_sample: float = 1  # its samples to each of the EEG's
    is_named: bool = False  # its codes follow its name, even if it is the first


@dataclass
class Contents:
    labels: list[str]
    units: list[str]  # of ``values``; empty where the file names none
    values: Floats  # (samples, channels)
    rate_hz: float
    times_s: Floats | None = None  # None if the samples follow each other evenly from 0
    joins: set[int] = field(default_factory=set)
    events: list[Event] = field(default_factory=list)
    triggers: list[Trigger] = field(default_factory=list)
    listed: list[Event] = field(default_factory=list)  # BIDS's, whose markers replace the file's
    not_eeg: set[int] = field(default_factory=set)
    unusable: dict[int, str] = field(default_factory=dict)
    bad_channels: dict[str, str] = field(default_factory=dict)  # the reasons, by label
    reference: str = ""
    filters: str = ""
    net: int | None = None
    delay_removed: bool = False
    notes: list[str] = field(default_factory=list)
    unused: list[str] = field(default_factory=list)


def is_break(label: str) -> bool:
    return bool(_BREAK.fullmatch(marker_code(label.strip("'\" \0"))))


def is_marker(label: str) -> bool:
    """False for the names that programs give to breaks, pauses and bad spans."""
    return not (is_break(label) or _BAD.fullmatch(label.strip()))


def assemble(contents: Contents, rig: Rig) -> Recording:
    """Apply the rules that all formats share. ``contents`` is used up."""
    rate_hz, notes = contents.rate_hz, contents.notes
    if not len(contents.values):
        raise NoEegError("It holds no samples. Check that it was exported in full.")
    if not _RATES_HZ[0] <= rate_hz <= _RATES_HZ[1]:
        raise UserError(f"Its header gives a sampling rate of {rate_hz:g} Hz. Export it again.")
    if (times_s := contents.times_s) is None:
        times_s = np.arange(len(contents.values)) / rate_hz
    events = [*contents.events, *_trigger_events(contents, times_s)]
    if any(is_marker(event.label) for event in contents.listed):
        events = [event for event in events if not is_marker(event.label)]
    events = [event for event in (*events, *contents.listed) if math.isfinite(event.onset_s)]
    events = [e._replace(onset_s=min(max(e.onset_s, -_LATEST_S), _LATEST_S)) for e in events]
    events = [e._replace(sample=_row(e, times_s, contents)) for e in events]

    recorded, joins = _breaks(events, contents)
    if not recorded.any():
        raise NoEegError("It holds no samples, only a pause. Check that it was exported in full.")
    n_dropped = np.concatenate([[0], np.cumsum(~recorded)])

    def renumbered(row: float) -> float:
        return row - int(n_dropped[min(max(round(row), 0), len(recorded))])

    values = contents.values if recorded.all() else contents.values[recorded]
    layout = _layout(contents, values, rig)
    times_s = times_s[recorded]
    joined = sorted(j for j in {int(renumbered(join)) for join in joins} if 0 < j < len(times_s))
    markers = [
        Marker(e.onset_s, e.label, renumbered(e.sample or 0), aliases=e.aliases, fields=e.fields)
        for e in _settled(list(_once_each(events)), contents)
    ]
    spans = list(_bad_spans(events, contents, layout))
    lasting = (e.label for e in events if e.duration_s > 1.5 / rate_hz and is_marker(e.label))
    if doubtful := sorted(filter(_PERHAPS_BAD.search, set(lasting))):
        notes.append(
            f"Its spans named {listing(doubtful)} were taken for markers, and reject no trial. If "
            "they should, start their names with BAD_, or put their times in exclusions.csv."
        )
    if contents.unused:
        notes.append(f"It also holds what toddlerp does not use: {'; '.join(contents.unused)}.")
    notes += marks_notes(spans)
    eeg = EegSamples(layout, values, times_s, times_s, tuple(joined))
    return Recording(eeg, markers, notes=notes, bad_spans=spans)


def with_stimuli_named_bad(recording: Recording, codes: Collection[str]) -> Recording:
    """A word such as "bad" may be a stimulus. It is one if an analysis lists it."""
    named = {f"{MARKED_BAD}: {code}": code for code in codes}
    if not (stimuli := [span for span in recording.bad_spans if span.reason in named]):
        return recording
    markers = [*recording.markers, *(Marker(span.start_s, named[span.reason]) for span in stimuli)]
    spans = [span for span in recording.bad_spans if span.reason not in named]
    outdated = marks_notes(recording.bad_spans)
    notes = [*(note for note in recording.notes if note not in outdated), *marks_notes(spans)]
    markers.sort(key=lambda marker: marker.time_s)
    return replace(recording, markers=markers, bad_spans=spans, notes=notes)


def marks_notes(spans: Sequence[BadSpan]) -> list[str]:
    n_timed = sum(math.isfinite(span.start_s) for span in spans)
    notes = [f"No trial uses the spans that it marks as bad: {n_timed}."] * bool(n_timed)
    for reason in dict.fromkeys(span.reason for span in spans if not math.isfinite(span.start_s)):
        named = listing(span.channel for span in spans if span.reason == reason)
        notes.append(f"These channels are {reason}, and were not used: {named}.")
    return notes


def _layout(contents: Contents, values: Floats, rig: Rig) -> EegLayout:
    labels = channel_labels(contents.labels, rig)
    typed = EegLayout(labels, 0, contents.unusable, tuple(sorted(contents.not_eeg)))
    units, unusable, notes = settle_units(
        values, contents.units, typed.scalp, contents.rate_hz, rig
    )
    contents.notes += notes
    references = {reference_in(contents.labels[column]) for column in typed.scalp} - {""}
    return EegLayout(
        labels,
        contents.rate_hz,
        unusable | contents.unusable,
        typed.not_eeg,
        tuple(contents.labels) if rig.eeg.channels else (),
        units=tuple(units),
        reference=contents.reference or ", ".join(sorted(references)),
        filters=contents.filters,
        net=rig.eeg.net or contents.net,
        delay_removed=contents.delay_removed,
    )


def _trigger_events(contents: Contents, times_s: Floats) -> Iterator[Event]:
    """The first line that carries codes gives them bare. Any other's follow its name."""
    prefixed = False
    for label, values, per_sample, is_named in contents.triggers:

        def event(at: int, length: int, name: str, per_sample: float = per_sample) -> Event:
            row = at / per_sample
            onset_s = float(times_s[int(row)]) + row % 1 / contents.rate_hz
            return Event(onset_s, length / per_sample / contents.rate_hz, name, sample=row)

        if label == "Status" and np.isfinite(values).all() and np.abs(values).max() < 2**24:
            status = np.rint(values).astype(np.int64)
            if status.min() < -(2**15) or status.max() >= _NEW_EPOCH:
                resumed = _runs(status & _NEW_EPOCH != 0)
                yield from (event(start, 0, "boundary") for start, _ in resumed)
                if (lost := status & _CMS_IN_RANGE == 0).mean() < 0.5:
                    name = "BAD CMS out of range"
                    yield from (event(start, stop - start, name) for start, stop in _runs(lost))
            values = (status & 0xFFFF).astype(np.float64)
        line = TriggerLine(contents.rate_hz * per_sample)
        pulses = line.add(values, last=True)
        contents.notes += [f"The trigger channel '{label}' {note}." for note in line.notes]
        for sample, code, whole in pulses:
            if prefixed or is_named:
                yield event(sample, 0, f"{label}/{code}")
            else:
                yield event(sample, 0, str(code))._replace(aliases=(str(whole),) * (whole != code))
        prefixed |= bool(pulses)


def _runs(flags: Flags) -> list[list[int]]:
    edges: list[list[int]] = (
        np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2).tolist()
    )
    return edges


def _row(event: Event, times_s: Floats, contents: Contents) -> float:
    """Where an event is among the samples. One in a pause is at the first sample after it."""
    if event.sample is not None:
        return event.sample
    if contents.times_s is None:
        return event.onset_s * contents.rate_hz
    before = int(np.searchsorted(times_s, event.onset_s + 0.5 / contents.rate_hz)) - 1
    before = max(before, 0)
    row = before + float(event.onset_s - times_s[before]) * contents.rate_hz
    return row if before == len(times_s) - 1 else min(row, before + 1)


def _breaks(events: Sequence[Event], contents: Contents) -> tuple[Flags, set[int]]:
    """Which rows were recorded, and those that follow a break."""
    recorded, joins = np.ones(len(contents.values), dtype=bool), set(contents.joins)
    for event in events:
        row = min(max(event.sample or 0, -1), len(recorded))
        if event.label.casefold().removeprefix("comment/").endswith(_PAUSE):
            # MNE starts an MFF's pause half a sample early.
            start = max(math.floor(row + 0.51), 0)
            stop = start + round(min(_length_s(event) * contents.rate_hz, len(recorded)))
            recorded[start:stop] = False
            joins.add(stop)
        elif is_break(event.label):
            joins.add(math.ceil(row - 0.01))
    return recorded, joins


def _length_s(event: Event) -> float:
    return event.duration_s if event.duration_s > 0 else 0.0


def _once_each(events: Sequence[Event]) -> Iterator[Event]:
    """The markers in order. One that is held, or is both a trigger and a note, counts once."""
    last_rows: dict[tuple[str, Fields], float] = {}
    for event in sorted(events, key=lambda event: event.sample or 0):
        if is_marker(event.label) and (code := marker_code(event.label)):
            row, key = event.sample or 0, (code, event.fields)
            if row - last_rows.get(key, -math.inf) > 1.01:
                yield event._replace(label=code)
            last_rows[key] = row


def _settled(markers: list[Event], contents: Contents) -> list[Event]:
    """Join a code to the part of it that a program listed first, because some lines rose late.

    A task that means to send two codes at once always does. So the code must also come alone.
    """
    codes, rows = [port_code(e.label) or 0 for e in markers], [e.sample or 0 for e in markers]
    steps = np.diff(rows, prepend=-math.inf)
    reach = settling_samples(contents.rate_hz) + 0.01
    alone = {code for code, step in zip(codes, steps, strict=True) if step > 2 * reach}
    settled: list[Event] = []
    for marker, code, before, step in zip(markers, codes, [0, *codes], steps, strict=False):
        if 0.5 < step < reach and code in alone and 0 < before == before & code != code:
            first = settled.pop()
            settled.append(marker._replace(onset_s=first.onset_s, sample=first.sample))
        else:
            settled.append(marker)
    if n_parts := len(markers) - len(settled):
        contents.notes.append(
            f"{n_parts} markers were part of a code whose lines were still rising, and were joined "
            "to it."
        )
    return settled


def _bad_spans(events: Sequence[Event], contents: Contents, layout: EegLayout) -> Iterator[BadSpan]:
    label_of = dict(zip(contents.labels, layout.channels, strict=True))
    for own, reason in contents.bad_channels.items():
        if own in label_of:
            yield BadSpan(-math.inf, math.inf, reason, label_of[own])
    marks = {
        (round(e.onset_s, 6), round(_length_s(e), 6), e.label.removeprefix("Comment/"), e.channels)
        for e in events
        if not (is_marker(e.label) or is_break(e.label) or e.label.casefold().endswith(_PAUSE))
    }
    for onset_s, length_s, name, channels in sorted(marks):
        if absent := set(channels) - set(label_of):
            contents.notes.append(f"'{name}' marks channels that it lacks: {listing(absent)}.")
        for label in [label_of[own] for own in channels if own in label_of] if channels else [""]:
            yield BadSpan(onset_s, onset_s + length_s, f"{MARKED_BAD}: {name.strip('/ ')}", label)
