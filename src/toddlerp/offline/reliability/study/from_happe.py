"""Reading a study from HAPPE's or READIE's folders, which have a file a child and condition."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from toddlerp.erp.epoch_grid import EpochGrid
from toddlerp.erp.scores import SCORERS, Scoring, mean_amplitude
from toddlerp.erp.settings.analysis import Measure, Term
from toddlerp.errors import UserError, listing
from toddlerp.files.delimited import Table, loose, read_table
from toddlerp.files.ordering import natural_order
from toddlerp.files.text import blaming
from toddlerp.offline.reliability.study.from_long_table import finite_numbers
from toddlerp.offline.reliability.study.happe_names import identify
from toddlerp.offline.reliability.study.layout import Layout
from toddlerp.offline.reliability.study.series import Cell, Series, Study, TrialSet, in_order

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
_TRIAL = re.compile(r"trial_?\d+")
_MEAN = re.compile(r"mean_amplitude_for_window_?(.+)")
_NO_CHILD = re.compile(r"allsubsave|participants\.|readme|published_|[.~]", re.IGNORECASE)

_Found = tuple[str, str, tuple[TrialSet, ...], Scoring | None]  # measure, score, ...


def child_files(folder: Path) -> list[Path]:
    return sorted(
        path
        for path in folder.iterdir()
        if path.suffix.lower() in TABLE_SUFFIXES and not _NO_CHILD.match(path.name)
    )


def read_happe(folder: Path, layout: Layout) -> Study:
    folder = _chosen_folder(folder, layout)
    files = child_files(folder)
    with blaming(folder):
        identified = identify(files, layout.conditions)
    notes = []
    if others := [path.name for path in files if path not in identified.values()]:
        notes.append(
            f"These files are of none of the conditions, and were left out: {listing(others)}."
        )
    cells: dict[tuple[str, str, str], list[Cell]] = {}
    for (subject, session, condition), path in identified.items():
        with blaming(path):
            table = read_table(path, ["Row", "Trial 1"])
            own_notes = list(table.notes)
            read = _single_trial_scores if table.find("Row") is not None else _waveforms
            for measure, score, terms, scoring in read(table, layout, Term(condition), own_notes):
                cell = Cell(subject, session, terms, scoring)
                cells.setdefault((measure, score, condition), []).append(cell)
        notes += [f"{path.name}: {note}" for note in own_notes]
    measures = list(dict.fromkeys(key[0] for key in cells))
    series = []
    for key in sorted(cells, key=lambda k: (measures.index(k[0]), natural_order(k[2].casefold()))):
        measure, score, condition = key
        one = Series.of_values(
            measure, condition, score, "uV" if score != "mean" else "", in_order(cells[key])
        )
        if all(cell.scoring for cell in cells[key]) and (scoring := cells[key][0].scoring):
            one = replace(one, units={name: SCORERS[name].unit for name in scoring.measure.scores})
        series.append(one)
    return Study(series, sorted({key[:2] for key in identified}), notes)


def _chosen_folder(folder: Path, layout: Layout) -> Path:
    """HAPPE keeps scores and waveforms in two subfolders."""
    inside = sorted(path for path in folder.iterdir() if path.is_dir())
    word = "timeseries" if layout.windows_ms else "vals"
    named = [path for path in inside if word in path.name.casefold() and child_files(path)]
    if child_files(folder) and not named:
        return folder
    if len(named) == 1 and not child_files(folder):
        others = [
            path for path in inside if path != named[0] and path.name.casefold().startswith("erp_")
        ]
        if len(others) == len(inside) - 1 or not any(any(p.glob("ERP_*")) for p in inside):
            return named[0]
    choices = listing(
        path.relative_to(folder) for path in sorted(folder.glob("**/ERP_*")) if path.is_dir()
    )
    raise UserError(
        f"{folder} is neither the output of `toddlerp analyze` nor one folder with a table for "
        f"each child. Name such a folder, or one long table. HAPPE's folders inside it: {choices}."
    )


def _single_trial_scores(
    table: Table, layout: Layout, term: Term, notes: list[str]
) -> Iterator[_Found]:
    if layout.windows_ms:
        raise UserError("It holds scores, not waveforms. Drop --window-ms, or name ERP_timeseries.")
    is_trial = np.array(
        [bool(_TRIAL.fullmatch(loose(row))) for row in table.texts(table.key_column)]
    )
    if not is_trial.any():
        raise UserError("It has no row 'Trial 1'. Run HAPPE's generateERPs on single trials.")
    # A single trial's peak says nothing of the average's, so only means are taken unasked.
    columns = [table.require(name) for name in layout.value_columns] or [
        column for column, name in enumerate(table.header) if _MEAN.fullmatch(loose(name))
    ]
    if not columns:
        raise UserError(
            "It has no column 'Mean Amplitude for Window ...'. Name the one that holds the scores "
            f"with --value-column. Its columns are: {listing(table.header)}."
        )
    for column in columns:
        values = finite_numbers(table, column)[is_trial]
        if n_empty := int(np.isnan(values).sum()):
            notes.append(f"Trials with no '{table.header[column]}' were left out: {n_empty}.")
        match = _MEAN.fullmatch(loose(table.header[column]))
        names = (
            (f"{match[1].replace('_', '-')} ms", "mean_amplitude")
            if match
            else (loose(table.header[column]), "mean")
        )
        yield *names, (TrialSet(term, values[~np.isnan(values)]),), None


def _waveforms(table: Table, layout: Layout, term: Term, notes: list[str]) -> Iterator[_Found]:
    grid = _grid(table, layout)
    columns = [i for i, name in enumerate(table.header) if _TRIAL.fullmatch(loose(name))]
    waves_uv = np.array([finite_numbers(table, column) for column in columns])
    if n_holed := int((holed := np.isnan(waves_uv).any(axis=1)).sum()):
        notes.append(f"Trials with missing values were left out: {n_holed}.")
        waves_uv = waves_uv[~holed]
    peaks = ("peak_amplitude", "peak_latency", "area_latency") if layout.polarity else ()
    for start_ms, end_ms in layout.windows_ms:
        if not grid.window_ms[0] <= start_ms < end_ms <= grid.window_ms[1]:
            raise UserError(
                f"Its waveforms run from {grid.window_ms[0]:g} to {grid.window_ms[1]:g} ms, which "
                f"does not hold {start_ms:g}:{end_ms:g}. Correct --window-ms, --rate-hz or "
                "--start-ms."
            )
        measure = Measure.model_validate(
            {
                "name": f"{start_ms:g}-{end_ms:g} ms",
                "conditions": [term.condition],
                "channels": "all",
                "window_ms": (start_ms, end_ms),
                "polarity": layout.polarity,
                "scores": ["mean_amplitude", *peaks],
            }
        )
        scoring = Scoring(grid, measure)
        trials = TrialSet(term, mean_amplitude(waves_uv, scoring), waves_uv)
        yield measure.name, "mean_amplitude", (trials,), scoring


def _grid(table: Table, layout: Layout) -> EpochGrid:
    n_times, rate_hz, start_ms = len(table.line_numbers), layout.rate_hz, layout.start_ms
    if (column := table.find("time", "time_ms", "time (ms)")) is not None and n_times > 1:
        times_ms = table.numbers(column, allow_blanks=False)
        steps_ms = np.diff(times_ms)
        if steps_ms.min() <= 0.02 or np.ptp(steps_ms) > 0.5 * steps_ms.mean():
            raise UserError("Its times do not rise in even steps of milliseconds. Correct them.")
        rate_hz, start_ms = 1000 / float(steps_ms.mean()), float(times_ms[0])
    if not layout.windows_ms or rate_hz is None or start_ms is None:
        raise UserError(
            "It holds waveforms. Say where to score them with --window-ms FROM:TO and, unless it "
            "has a column Time, give --rate-hz and the first row's time with --start-ms."
        )
    if not (0 < rate_hz < 1e6 and abs(start_ms) < 1e6):
        raise UserError("--rate-hz must be above 0, and --start-ms a time in ms. Correct them.")
    first = EpochGrid((start_ms, start_ms), rate_hz).first
    return EpochGrid((first * 1000 / rate_hz, (first + n_times - 1) * 1000 / rate_hz), rate_hz)
