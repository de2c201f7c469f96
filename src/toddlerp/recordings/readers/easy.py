"""NIC's .easy files: a row a sample, with the montage and the rate in the .info file beside it."""

import io
import re
from pathlib import Path

import numpy as np

from toddlerp.erp.arrays import Floats
from toddlerp.errors import UserError
from toddlerp.files.text import read_text
from toddlerp.recordings.readers.contents import Contents, Event

_USUAL_RATE_HZ = 500.0
_CAP_SIZES = (32, 20, 8)
_OTHER_COLUMNS = (2, 3, 5, 6)  # the marker and the time; perhaps a sensor, and an accelerometer
_LOSS_CODE = 255


def read_easy(path: Path) -> Contents:
    rows, notes = _rows(path)
    info_path = path.with_suffix(".info")
    info = read_text(info_path).content if info_path.is_file() else ""
    if not info:
        notes.append(
            f"There is no {info_path.name}, so the labels are unknown and 500 Hz was assumed."
        )
    labels = re.findall(r"^\s*Channel \d+:[ \t]*(.*?)\s*$", info, re.MULTILINE | re.IGNORECASE)
    fitting = [size for size in _CAP_SIZES if rows.shape[1] - size in _OTHER_COLUMNS]
    n_channels = int(
        _stated(info, "number of EEG channels") or len(labels) or max(fitting, default=0)
    )
    if not n_channels or rows.shape[1] - n_channels not in _OTHER_COLUMNS:
        raise UserError(
            f"Its {rows.shape[1]} columns do not fit {n_channels or '8, 20 or 32'} "
            "channels, a "
            f"marker and a time. Check that {info_path.name} belongs to it."
        )
    if lost := _stated(info, r"(?:number of )?packets? lost|lost packets"):
        notes.append(f"NIC reports {lost:g} packets lost.")
    if (n_stated := _stated(info, r"number of records of EEG|number of EEG records")) > len(rows):
        notes.append(f"NIC recorded {n_stated:.0f} samples, but the file has only {len(rows)}.")

    codes, times_s = (
        rows[:, -2].clip(-1e18, 1e18).astype(np.int64),
        (rows[:, -1] - rows[0, -1]) / 1000,
    )
    values_nv = rows[:, :n_channels]
    if (filled := codes == _LOSS_CODE).any():
        values_nv[filled] = np.nan
        notes.append(
            f"{filled.sum()} samples have marker 255, which may mean packet loss, and count "
            "as missing."
        )
    labels = (labels + [""] * n_channels)[:n_channels]
    rate_hz = _stated(info, "EEG sampling rate") or _USUAL_RATE_HZ
    contents = Contents(labels, ["nV"] * n_channels, values_nv, rate_hz, times_s, notes=notes)
    contents.events = [
        Event(float(times_s[row]), 0, str(codes[row]), sample=int(row))
        for row in np.flatnonzero(codes * ~filled)
    ]
    return contents


def _stated(info: str, key: str) -> float:
    """A number from the .info file, or 0. NIC 1 and 2 spell the keys differently."""
    match = re.search(rf"^\s*(?:{key})\s*:\s*(\d+(?:\.\d+)?)", info, re.MULTILINE | re.IGNORECASE)
    return float(match[1]) if match else 0.0


def _rows(path: Path) -> tuple[Floats, list[str]]:
    content = read_text(path).content
    whole, _, last = content.rpartition("\n")
    first = content.split("\n", 1)[0].split()
    notes = []
    # A row that was cut inside its time still has all of its columns.
    if (
        last.strip()
        and whole
        and (len(last.split()), len(last.split()[-1])) != (len(first), len(first[-1]))
    ):
        content = whole
        notes.append("Its last line is cut short, and was left out.")
    try:
        rows = np.loadtxt(io.StringIO(content), ndmin=2, comments=None)
        if not np.isfinite(rows).all():
            raise ValueError("a value is not finite")
    except ValueError as error:
        cause = str(error).split(";")[0].rstrip(".")
        raise UserError(
            f"It is not a table of numbers as NIC writes it ({cause}). Copy it again from "
            "NIC's folder."
        ) from error
    return rows, notes
