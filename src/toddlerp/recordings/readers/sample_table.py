"""Tables with a row a sample, as muse-lsl writes them: a timestamp, the channels, a marker."""

import re
from contextlib import suppress
from itertools import islice
from pathlib import Path

import numpy as np

from toddlerp.erp.arrays import Floats
from toddlerp.erp.settings.analysis import marker_code
from toddlerp.errors import UserError, listing
from toddlerp.files.delimited import BLANKS, NoHeaderError, Table, read_table
from toddlerp.files.text import reading
from toddlerp.hardware_configs.units import microvolts_per
from toddlerp.recordings.markers.trigger_line import is_trigger
from toddlerp.recordings.readers.contents import Contents, Event, Trigger
from toddlerp.recordings.recording import NOT_SCALP, EegLayout, EegSamples, NoEegError
from toddlerp.recordings.timing.timeline import Timeline

_TIME_HEADERS = ("timestamps", "timestamp", "time", "time_s", "time (s)", "time [s]")
_GAZE = re.compile(r"gaze|pupil|eye|valid|[ _.][xyz]$", re.IGNORECASE)
_UNIT = re.compile(r"[(\[](\w*V)[)\]]$")
_USUAL_RATES_HZ = (100, 125, 128, 200, 220, 250, 256, 500, 512, 1000, 1024, 2000, 2048)
_PLAUSIBLE_RATES_HZ = (20, 50_000)
_NOMINAL_TOLERANCE = 0.005
# A table that makes no sense as EEG is someone's log if it is short, or names no electrode.
_LEAST_ROWS, _LONGEST_LOG = 200, 10_000
_ELECTRODE = re.compile(
    r"eeg|\b(?:(?:Fp|AF|F[CT]?|CP?|TP?|PO?|O)(?:z|\d\d?)|(?:e|ch|chan|channel)[ _]?\d+)\b",
    re.IGNORECASE,
)


def read_sample_table(path: Path) -> Contents:
    try:
        return _contents(read_table(path, _TIME_HEADERS))
    except NoEegError:
        raise
    except UserError as error:
        if isinstance(error, NoHeaderError) or _is_log(path):
            raise NoEegError(str(error)) from error
        raise


def _is_log(path: Path) -> bool:
    with reading(path), path.open(encoding="latin-1") as file:
        lines = [line.replace("\0", "") for line in islice(file, _LONGEST_LOG)]
    names_electrode = _ELECTRODE.search("".join(lines[:50]))
    return len(lines) < (_LEAST_ROWS if names_electrode else _LONGEST_LOG)


def _contents(table: Table) -> Contents:
    marker_columns = [i for i, name in enumerate(table.header) if is_trigger(name)]
    columns = [
        i
        for i, name in enumerate(table.header)
        if name and i != table.key_column and i not in marker_columns
    ]
    labels = [table.header[i] for i in columns]
    if all(_GAZE.search(n) or (NOT_SCALP.search(n) and not marker_columns) for n in labels):
        raise NoEegError(f"It has no EEG channel, only: {listing(table.header)}.")
    values = np.full((len(table.line_numbers), len(columns)), np.nan)
    unusable, notes = {}, list(table.notes)
    for channel, column in enumerate(columns):
        try:
            values[:, channel] = table.numbers(column)
        except UserError as error:  # it matters only to an analysis that needs this column
            unusable[channel] = str(error)
            notes.append(f"The column '{table.header[column]}' was left out: {error}")
    if len(unusable) == len(columns) and len(values) < _LEAST_ROWS:
        raise NoEegError(
            f"It has no channel, only: {listing(table.header)}. Export it with the EEG."
        )
    stamps_s = table.numbers(table.key_column, allow_blanks=False)

    named = (_UNIT.search(label) for label in labels)
    units = [unit[1] if unit and microvolts_per(unit[1]) else "" for unit in named]
    contents = Contents(labels, units, values, _nominal_rate_hz(stamps_s), stamps_s)
    contents.unusable, contents.notes = unusable, notes
    for column in marker_columns:
        _add_markers(contents, table, column, stamps_s)
    return contents


def _add_markers(contents: Contents, table: Table, column: int, stamps_s: Floats) -> None:
    """Whole numbers that last for several rows are a port's lines. Others are a program's names."""
    name, is_first = table.header[column], not (contents.events or contents.triggers)
    with suppress(UserError):
        line = np.nan_to_num(table.numbers(column))
        is_held = ((line[1:] == line[:-1]) & (line[1:] != 0)).sum() > (np.diff(line) != 0).sum() / 4
        if is_held and (line == np.rint(line)).all():
            contents.triggers.append(Trigger(name, line, is_named=bool(contents.events)))
            return
    codes = {cell: marker_code(table.plain(cell)) for cell in set(table.columns[column])}
    contents.events += [
        Event(
            float(stamps_s[row]),
            0,
            codes[cell] if is_first else f"{name}/{codes[cell]}",
            sample=row,
        )
        for row, cell in enumerate(table.columns[column])
        if codes[cell] != "0" and codes[cell].casefold() not in BLANKS
    ]


def _nominal_rate_hz(stamps_s: Floats) -> float:
    """A table does not state its rate: measure it, and take the usual rate that is nearest."""
    apart = min(256, len(stamps_s) // 4)  # far enough to average out jitter
    period_s = np.median(stamps_s[apart:] - stamps_s[:-apart]) / apart if apart else 0.0
    slowest_hz, fastest_hz = _PLAUSIBLE_RATES_HZ
    if not 1 / fastest_hz <= period_s <= 1 / slowest_hz:
        steps_s = np.diff(stamps_s)
        is_even = len(steps_s) > _LEAST_ROWS and np.ptp(np.quantile(steps_s, [0.1, 0.9])) < 1e-3
        raise (UserError if is_even else NoEegError)(
            f"Its {len(stamps_s)} timestamps step by {period_s:.6g}, which gives no sampling rate "
            "for EEG. It needs a row a sample, in order, with unrounded times in seconds."
        )
    rough = EegLayout((), float(1 / period_s))
    timeline = Timeline.of_whole(EegSamples(rough, np.empty((0, 0)), stamps_s, stamps_s))
    rate_hz = timeline.measured_rate_hz() or rough.rate_hz
    usual_hz = min(_USUAL_RATES_HZ, key=lambda usual: abs(usual - rate_hz))
    return (
        float(usual_hz) if abs(usual_hz / rate_hz - 1) < _NOMINAL_TOLERANCE else round(rate_hz, 2)
    )
