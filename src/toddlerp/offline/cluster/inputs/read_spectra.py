"""Reading spectra.csv, the rest spectra that `analyze` writes."""

from collections.abc import Collection, Hashable
from pathlib import Path

import numpy as np
import pandas as pd

from toddlerp.erp.arrays import Floats
from toddlerp.erp.log_power import steady_log_bias_db
from toddlerp.errors import UserError, listing
from toddlerp.files.delimited import read_table
from toddlerp.files.tables import unescaped
from toddlerp.offline.cluster.inputs.visit import Response, Visit

SPECTRA = "spectra.csv"
_TEXTS = ("subject", "session", "condition", "channel")
_NUMBERS = ("frequency_hz", "power_uv2", "n_kept", "n_presented")
_BIAS = "log_bias_db"  # other programs' tables and the first release's lack it


def read_spectra_visits(path: Path, wanted: Collection[str]) -> list[Visit]:
    try:
        rows = _as_written(path)
        return _visits(_as_saved_again(path) if rows is None else rows, wanted, path.name)
    except UserError as error:
        raise UserError(f"In {path}: {error}") from error


def _as_written(path: Path) -> pd.DataFrame | None:
    """A cohort on dense nets has millions of rows, which only pandas holds compactly."""
    types: dict[Hashable, str] = dict.fromkeys(_TEXTS, "object")  # so that 01 stays 01
    types |= dict.fromkeys((*_NUMBERS, _BIAS), "float")
    try:
        rows = pd.read_csv(path, dtype=types, keep_default_na=False, na_values={"power_uv2": [""]})
        complete = np.isfinite(rows[list(_NUMBERS)].drop(columns="power_uv2")).all(axis=None)
        return rows if complete and "format_version" in rows and {*_TEXTS} <= {*rows} else None
    except (ValueError, KeyError, OSError):
        return None


def _as_saved_again(path: Path) -> pd.DataFrame:
    """Slower, but it reads what spreadsheets save, and says which line is wrong."""
    table = read_table(path, ["power_uv2"])
    header = [name.casefold() for name in table.header]
    if missing := [name for name in (*_TEXTS, *_NUMBERS) if name not in header]:
        raise UserError(f"It lacks the columns {listing(missing)}. Run `toddlerp analyze` again.")
    rows = pd.DataFrame({name: list(table.columns[header.index(name)]) for name in _TEXTS})
    for name in (*_NUMBERS, _BIAS, "format_version"):
        if name in header:
            rows[name] = table.numbers(header.index(name), allow_blanks=name == "power_uv2")
    return rows


def _visits(rows: pd.DataFrame, wanted: Collection[str], source: str) -> list[Visit]:
    if "format_version" in rows and not rows["format_version"].isin([1]).all():
        raise UserError("Its format_version is not 1. Use a newer toddlerp.")
    if (rows["power_uv2"] < 0).any():
        raise UserError("It has a negative power. Give power in µV², not its logarithm.")
    for name in _TEXTS:
        tidy = {cell: unescaped(cell.strip()) for cell in rows[name].unique()}
        rows[name] = rows[name].map(tidy)

    visits: dict[tuple[str, str], Visit] = {}
    for key, own in rows.groupby(list(_TEXTS[:3]), sort=False, observed=True):
        subject, session, condition = map(str, key)
        visit = visits.setdefault((subject, session), Visit(subject, session))
        visit.conditions.append(condition)
        own = own[own["frequency_hz"] > 0]  # the pipeline has removed the mean
        if condition in wanted and len(own):
            # Left in, the bias would pass for a difference between few segments and many.
            steady_db = steady_log_bias_db(own["n_kept"].to_numpy().clip(1))
            bias_db = own[_BIAS].to_numpy() if _BIAS in own else steady_db
            hz = own["frequency_hz"].to_numpy()
            power_uv2 = own["power_uv2"].to_numpy() * 10 ** (-bias_db / 10)
            whose = f"{visit.name}, '{condition}'"
            names, axis, db = _grid(own["channel"].tolist(), hz, power_uv2, whose)
            counts = int(own["n_kept"].max()), int(own["n_presented"].max())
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
