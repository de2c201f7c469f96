"""Tables and sidecars as BIDS spells them."""

import csv
import gzip
import io
import json
import math
import zlib
from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from toddlerp.errors import UserError
from toddlerp.files.tables import escaped
from toddlerp.files.text import reading, replacing, write_text

MISSING = "n/a"


def write_json(path: Path, content: Mapping[str, object]) -> None:
    write_text(path, json.dumps(content, indent=2, ensure_ascii=False) + "\n")


def write_tsv(
    path: Path, rows: Sequence[Mapping[str, object]], columns: Sequence[str] | None = None
) -> None:
    columns = columns or list(dict.fromkeys(column for row in rows for column in row))
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([_cell(row.get(column)) for column in columns] for row in rows)
    write_text(path, text.getvalue())


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        value = " ".join(value.split())
        return escaped(value) or MISSING
    return MISSING if (value := escaped(value)) is None else value


def as_number(value: object) -> float:
    """NaN for whatever is no number."""
    try:
        return float(str(value))
    except ValueError:
        return math.nan


def write_physio(stem: Path, samples: pd.DataFrame, sidecar: Mapping[str, object]) -> None:
    """``stem`` lacks only its ending. The archive holds no name and no time."""
    path = stem.with_name(f"{stem.name}.tsv.gz")
    with replacing(path) as file, gzip.GzipFile("", "wb", 4, file, mtime=0) as archive:
        samples.to_csv(
            archive, sep="\t", header=False, index=False, na_rep=MISSING, lineterminator="\n"
        )
    write_json(stem.with_name(f"{stem.name}.json"), {"Columns": list(samples), **sidecar})


def read_physio(path: Path, columns: Sequence[str], wanted: Sequence[str]) -> pd.DataFrame:
    with reading(path):
        try:
            table = pd.read_csv(path, sep="\t", header=None, skip_blank_lines=False)
            return table.set_axis(list(columns), axis=1)[list(wanted)].astype(float)
        except (ValueError, KeyError, EOFError, zlib.error) as error:
            raise UserError(
                f"{path} is damaged, or lacks the columns that its sidecar lists ({error}). "
                "Copy or export it again."
            ) from error
