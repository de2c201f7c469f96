"""Reading spectra.csv, the rest spectra that `analyze` writes."""

from collections import defaultdict
from collections.abc import Collection
from pathlib import Path

import numpy as np

from toddlerp.erp.arrays import Floats
from toddlerp.errors import UserError, listing
from toddlerp.files.delimited import Table, read_table
from toddlerp.offline.cluster.visit import Response, Visit

SPECTRA = "spectra.csv"
_TEXTS = ("subject", "session", "condition", "channel")
_NUMBERS = ("frequency_hz", "power_uv2", "n_kept", "n_presented")


def read_spectra_visits(path: Path, wanted: Collection[str]) -> list[Visit]:
    try:
        return _visits(read_table(path, ["power_uv2"]), wanted, path.name)
    except UserError as error:
        raise UserError(f"In {path}: {error}") from error


def _visits(table: Table, wanted: Collection[str], source: str) -> list[Visit]:
    header = [name.casefold() for name in table.header]
    if missing := [name for name in (*_TEXTS, *_NUMBERS) if name not in header]:
        raise UserError(f"It lacks the columns {listing(missing)}. Run `toddlerp analyze` again.")
    if "format_version" in header and (table.numbers(header.index("format_version")) > 1).any():
        raise UserError("Its format_version is above 1. Use a newer toddlerp.")
    subjects, sessions, conditions, channels = (
        [cell.strip().removeprefix("'") for cell in table.columns[header.index(name)]]
        for name in _TEXTS
    )
    hz, power_uv2, n_kept, n_presented = (
        table.numbers(header.index(name), allow_blanks=name == "power_uv2") for name in _NUMBERS
    )
    if (power_uv2 < 0).any():
        raise UserError(
            f"Line {table.line_numbers[np.argmax(power_uv2 < 0)]} has a negative power. Give "
            "power in µV², not its logarithm."
        )

    rows_of: dict[tuple[str, str, str], list[int]] = defaultdict(list)
    for row, key in enumerate(zip(subjects, sessions, conditions, strict=True)):
        if hz[row] > 0:  # the pipeline has removed the mean
            rows_of[key].append(row)
    visits: dict[tuple[str, str], Visit] = {}
    for (subject, session, condition), rows in rows_of.items():
        visit = visits.setdefault((subject, session), Visit(subject, session))
        visit.conditions.append(condition)
        if condition in wanted:
            whose = f"{visit.name}, '{condition}'"
            names, axis, db = _grid([channels[r] for r in rows], hz[rows], power_uv2[rows], whose)
            counts = int(n_kept[rows].max()), int(n_presented[rows].max())
            visit.responses[condition] = Response(names, axis, db, set(), {}, *counts, source)
    return list(visits.values())


def _grid(
    channels: list[str], hz: Floats, power_uv2: Floats, whose: str
) -> tuple[list[str], Floats, Floats]:
    """Channels by frequencies, in dB: power is too skewed across children for a t statistic."""
    index = {name: row for row, name in enumerate(dict.fromkeys(channels))}
    axis, columns = np.unique(hz.round(4), return_inverse=True)
    cells = np.array([index[name] for name in channels]) * len(axis) + columns
    if len(np.unique(cells)) < len(cells):
        raise UserError(f"{whose} has a channel and frequency twice. Remove the repeated rows.")
    db = np.full((len(index), len(axis)), np.nan)
    db.flat[cells] = 10 * np.log10(np.where(power_uv2 > 0, power_uv2, np.nan))
    return list(index), axis, db
