"""Reading a study from a table with a row a trial, or a row a visit."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from toddlerp.erp.arrays import Flags, Floats
from toddlerp.erp.settings.analysis import Term
from toddlerp.errors import UserError, listing
from toddlerp.files.delimited import BLANKS, Table, folded, read_table
from toddlerp.files.ordering import natural_order
from toddlerp.offline.reliability.study.layout import Layout
from toddlerp.offline.reliability.study.pooling import CONDITION_HEADERS, POOLED, check_pooling
from toddlerp.offline.reliability.study.series import (
    EVERYONE,
    Cell,
    Series,
    Study,
    TrialSet,
    in_order,
    kinds_of,
    pooled_parts,
)
from toddlerp.recordings.participants import SESSION_HEADERS, SUBJECT_HEADERS, Participants

_VALUE_HEADERS = ("value", "mean_amplitude", "amplitude")
_TRIAL_HEADERS = ("trial", "trial_number", "epoch", "segment")
_COUNT_HEADERS = ("n_kept", "n_trials")
_NO_VALUES: tuple[str, ...] = (
    *_TRIAL_HEADERS,
    "run",
    "code",
    "onset_s",
    "age",
    "age_months",
    "format_version",
)
_NO_VALUES += (*_COUNT_HEADERS, "n_presented")
_KEPT = dict.fromkeys(("true", "1", "1.0", "yes", "y"), True)
_KEPT |= dict.fromkeys(("false", "0", "0.0", "no", "n"), False)
_LARGEST = 1e100  # so that squares stay finite
MOST_SERIES = 2000


def read_long_table(path: Path, layout: Layout, group_by: str | None) -> Study:
    table = read_table(path, [layout.subject_column] if layout.subject_column else SUBJECT_HEADERS)
    if (version := table.find("format_version")) is not None and (table.numbers(version) > 1).any():
        raise UserError("Its format_version is above 1. Use a newer toddlerp.")

    def column(given: str | None, *usual: str) -> int | None:
        return table.require(given) if given else table.find(*usual)

    notes = list(table.notes)
    is_pooled = layout.condition_column == POOLED and table.find(POOLED) is None
    roles = [
        table.key_column,
        column(layout.session_column, *SESSION_HEADERS),
        table.find("measure"),
        None if is_pooled else column(layout.condition_column, *CONDITION_HEADERS),
    ]
    value_columns = [table.require(name) for name in layout.value_columns] or [
        _value_column(table, [*roles, table.find(group_by or "kept")], notes)
    ]
    roles.append(table.find("score") if table.find("score") not in value_columns else None)
    labels = [_labels(table, role, notes) for role in roles]
    rows_of: dict[tuple[str, ...], dict[tuple[str, str], list[int]]] = {}
    for row, (subject, session, *names) in enumerate(zip(*labels, strict=True)):
        rows_of.setdefault(tuple(names), {}).setdefault((subject, session), []).append(row)
    if len(rows_of) * len(value_columns) > MOST_SERIES:
        raise UserError(
            f"It has {len(rows_of) * len(value_columns):,} combinations of measure and condition, "
            f"and the limit is {MOST_SERIES:,}. Check --condition-column, or split the table."
        )
    has_trials = _has_trials(
        table, [rows for each in rows_of.values() for rows in each.values()], notes
    )

    if has_trials and not is_pooled:
        own_rows = [rows for each in rows_of.values() for rows in each.values()]
        used_columns = [*roles, *value_columns, table.find(group_by or "kept")]
        notes += check_pooling(table, own_rows, used_columns, is_settled=roles[3] is not None)

    kept, places = _kept(table), _places(table)
    codes, units = (table.texts(table.find(name)) for name in ("code", "unit"))
    n_averaged, n_presented = (
        _counts(table, None if has_trials else table.find(*names))
        for names in (_COUNT_HEADERS, ["n_presented"])
    )
    lists_rejected = has_trials and table.find("kept") is not None
    series = []
    for value_column in value_columns:
        values, name = finite_numbers(table, value_column), table.header[value_column]
        if n_empty := int((np.isnan(values) & kept).sum()):
            notes.append(f"Rows with no '{name}' were left out: {n_empty}.")
        usable = (kept & ~np.isnan(values)).tolist()
        name = "value" if name.casefold() == "value" else name
        # Without codes, a trial is known by its place and value under each of its conditions.
        has_codes = all(codes)
        marks: Sequence[object] = (
            codes if has_codes else list(zip(*labels[:2], places, values, strict=True))
        )
        members = {
            key: frozenset(
                marks[r] for rows in own.values() for r in rows if has_codes or usable[r]
            )
            for key, own in rows_of.items()
        }
        for key in sorted(rows_of, key=lambda key: [natural_order(k.casefold()) for k in key]):
            measure, condition, score = key
            beside = {own: k[1] for k, own in members.items() if k[::2] == key[::2] and has_trials}
            parts = pooled_parts(members[key], beside)
            cells = []
            for visit, rows in rows_of[key].items():
                used = sorted((row for row in rows if usable[row]), key=places.__getitem__)
                trials = TrialSet(
                    Term(condition),
                    values[used],
                    None,
                    *kinds_of([marks[row] for row in used], parts),
                    len(rows) if lists_rejected else n_presented[rows[0]],
                    n_averaged[rows[0]],
                )
                cells.append(Cell(*visit, (trials,)))
            one = Series.of_values(
                f"{measure} {name}".strip() if len(value_columns) > 1 else measure or name,
                condition or EVERYONE,
                score or ("mean" if has_trials else "value"),
                units[rows[0]],
                in_order(cells),
            )
            # Another lab's conditions may share codes and no trial, as hits and errors do.
            by_code = has_codes and table.find("format_version") is not None
            inside = members[key] if by_code else [beside[own] for own in parts] or [condition]
            series.append(replace(one, codes=frozenset(map(str, inside))))
    visits = sorted({visit for each in rows_of.values() for visit in each})
    has_counts = has_trials or table.find(*_COUNT_HEADERS) is not None
    study = Study(series, visits, notes, has_trials=has_trials, has_counts=has_counts)
    if group_by and (group := table.find(group_by)) is not None:
        columns: list[Sequence[str]] = [labels[0], labels[1], table.columns[group]]
        own = replace(table, header=["subject", "session", group_by], columns=columns, key_column=0)
        study.participants = Participants.of_table(own, str(path))
    return study


def finite_numbers(table: Table, column: int) -> Floats:
    """NaN for a blank. Infinity is no score."""
    values = table.numbers(column)
    if (too_large := np.abs(values) > _LARGEST).any():
        raise table.no_number(column, int(np.argmax(too_large)))
    return values


def _counts(table: Table, column: int | None) -> Sequence[int | None]:
    """Numbers of trials. A blank is none."""
    if column is None:
        return [None] * len(table.line_numbers)
    counts = np.nan_to_num(finite_numbers(table, column))
    if (wrong := (counts < 0) | (counts % 1 != 0)).any():
        raise UserError(
            f"Line {table.line_numbers[np.argmax(wrong)]} has no whole number of trials under "
            f"'{table.header[column]}'. Correct it."
        )
    return list(map(int, counts))


def _value_column(table: Table, taken: list[int | None], notes: list[str]) -> int:
    if (column := table.find(*_VALUE_HEADERS)) is not None:
        return column
    taken = [*taken, *map(table.find, _NO_VALUES)]
    numeric = [
        column
        for column, cells in enumerate(table.columns)
        if column not in taken
        and table.header[column]
        and any(_is_number(table.plain(c)) for c in cells[:100])
    ]
    if len(numeric) != 1:
        raise UserError(
            "It has no column 'value'. Name the one that holds the scores with --value-column. "
            f"Its columns are: {listing(table.header)}."
        )
    notes.append(f"The scores were taken from '{table.header[numeric[0]]}'.")
    return numeric[0]


def _is_number(text: str) -> bool:
    try:
        return bool(np.isfinite(float(text)))
    except ValueError:
        return False


def _labels(table: Table, column: int | None, notes: list[str]) -> list[str]:
    """Spellings that differ only in letter case are one label, the commonest of them."""
    cells = table.labels(column)
    counts = Counter(cells)
    is_ours = table.find("format_version") is not None  # where a visit may have no session
    has_holes = "" in counts and (len(counts) > 1 or column == table.key_column)
    if column is not None and has_holes and not is_ours:
        raise UserError(
            f"Line {table.line_numbers[cells.index('')]} has nothing under "
            f"'{table.header[column]}'. Fill it in, or remove the line."
        )
    spelling: dict[str, str] = {}
    for label in sorted(counts, key=lambda label: (-counts[label], label)):
        if (usual := spelling.setdefault(folded(label), label)) != label:
            notes.append(f"'{label}' was taken for '{usual}'.")
    usual_of = {label: spelling[folded(label)] for label in counts}
    return [usual_of[cell] for cell in cells]


def _kept(table: Table) -> Flags:
    column = table.find("kept")
    cells = [cell.casefold() for cell in table.texts(column)]
    if column is not None and (unknown := set(cells) - set(_KEPT)):
        row = min(map(cells.index, unknown))
        raise UserError(
            f"Line {table.line_numbers[row]} has '{cells[row]}' under 'kept'. Write true or false."
        )
    return np.array([_KEPT.get(cell, True) for cell in cells])


def _places(table: Table) -> list[tuple[int, int]]:
    """Each row's place in time: by run and trial where they are given."""
    ranks = []
    for cells in (table.texts(table.find("run")), table.texts(table.find(*_TRIAL_HEADERS))):
        rank = {cell: i for i, cell in enumerate(sorted(set(cells), key=natural_order))}
        ranks.append([rank[cell] for cell in cells])
    return list(zip(*ranks, strict=True))


def _has_trials(table: Table, cells: list[list[int]], notes: list[str]) -> bool:
    """Whether rows are trials. A few repeats among single rows are more likely a mistake."""
    repeated = [rows for rows in cells if len(rows) > 1]
    if (trial := table.find(*_TRIAL_HEADERS)) is not None:
        places, numbers = _places(table), table.texts(trial)
        for rows in repeated:
            first_row: dict[object, int] = {}
            for row in rows:
                content = (
                    places[row],
                    *(table.columns[c][row].strip() for c in range(len(table.header))),
                )
                if (
                    numbers[row].casefold() not in BLANKS
                    and first_row.setdefault(content, row) != row
                ):
                    raise _twice(table, first_row[content], row, "trial")
            if len({places[row] for row in rows}) < len(rows) and not any(
                "repeat" in n for n in notes
            ):
                notes.append(
                    f"Trial numbers repeat within a visit and condition (from line "
                    f"{table.line_numbers[rows[0]]}). Each row was taken for a trial: if some are "
                    "other measures or sessions, add a column 'measure' or 'session'."
                )
        return True
    if repeated and len(repeated) < len(cells) / 2:
        raise _twice(table, repeated[0][0], repeated[0][1], "visit and condition")
    return bool(repeated)


def _twice(table: Table, first: int, second: int, what: str) -> UserError:
    return UserError(
        f"Lines {table.line_numbers[first]} and {table.line_numbers[second]} are of the same "
        f"{what}. Remove one or, if they are different trials, number them in a column 'trial'."
    )
