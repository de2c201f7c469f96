"""Tables with a row a sample, as muse-lsl writes them: a timestamp, the channels, a marker."""

import re
from pathlib import Path

import numpy as np

from toddlerp.erp.arrays import Floats
from toddlerp.erp.settings.analysis import marker_code
from toddlerp.errors import UserError, listing
from toddlerp.files.delimited import BLANKS, Table, read_table
from toddlerp.hardware_configs.rig import Rig
from toddlerp.recordings.recording import (
    EegLayout,
    EegSamples,
    Marker,
    Recording,
    channel_labels,
    microvolt_scales,
)
from toddlerp.recordings.timing.timeline import Timeline

_TIME_HEADERS = ("timestamps", "timestamp", "time", "time_s")
_MARKER_HEADER = re.compile(r"markers?[ _]?\d*", re.IGNORECASE)
_USUAL_RATES_HZ = (100, 125, 128, 200, 220, 250, 256, 500, 512, 1000, 1024, 2000, 2048)
_PLAUSIBLE_RATES_HZ = (20, 50_000)
_NOMINAL_TOLERANCE = 0.005


def read_sample_table(path: Path, rig: Rig) -> Recording:
    table = read_table(path, _TIME_HEADERS)
    stamps_s = table.numbers(table.key_column, allow_blanks=False)
    marker_columns = [i for i, name in enumerate(table.header) if _MARKER_HEADER.fullmatch(name)]
    columns = [
        i
        for i, name in enumerate(table.header)
        if name and i != table.key_column and i not in marker_columns
    ]
    if not columns:
        raise UserError(
            f"It has no channel, only: {listing(table.header)}. Export it with the EEG."
        )

    labels = channel_labels([table.header[i] for i in columns], rig)
    scales, unusable = microvolt_scales([""] * len(columns), rig)
    values_uv = np.full((len(stamps_s), len(columns)), np.nan)
    notes = list(table.notes)
    for channel, column in enumerate(columns):
        try:
            values_uv[:, channel] = table.numbers(column) * scales[channel]
        except UserError as error:  # it matters only to an analysis that needs this column
            unusable[channel] = str(error)
            notes.append(f"The column '{table.header[column]}' was left out: {error}")

    layout = EegLayout(labels, _nominal_rate_hz(stamps_s), unusable)
    markers = _markers(table, marker_columns[0], stamps_s) if marker_columns else []
    return Recording(EegSamples(layout, values_uv, stamps_s, stamps_s), markers, notes=notes)


def _markers(table: Table, column: int, stamps_s: Floats) -> list[Marker]:
    codes = {cell: marker_code(table.plain(cell)) for cell in set(table.columns[column])}
    return [
        Marker(float(stamps_s[row]), codes[cell], row)
        for row, cell in enumerate(table.columns[column])
        if codes[cell] != "0" and codes[cell].casefold() not in BLANKS
    ]


def _nominal_rate_hz(stamps_s: Floats) -> float:
    """A table does not state its rate: measure it, and take the usual rate that is nearest."""
    apart = min(256, len(stamps_s) // 4)  # far enough to average out jitter
    period_s = np.median(stamps_s[apart:] - stamps_s[:-apart]) / apart if apart else 0.0
    slowest_hz, fastest_hz = _PLAUSIBLE_RATES_HZ
    if not 1 / fastest_hz <= period_s <= 1 / slowest_hz:
        raise UserError(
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
