"""A table that is meant for us is applied whole, or refused with its line."""

import csv
import io

import openpyxl
import pandas as pd
import pytest

from tests.support import formats
from tests.support.builders import write
from tests.support.formats import assert_right, scored
from toddlerp import Layout, UserError
from toddlerp.files.delimited import read_table
from toddlerp.offline.reliability.study.loading import load_study
from toddlerp.offline.scoring.visit_analysis import fingerprint
from toddlerp.offline.scoring.visits import find_visits
from toddlerp.recordings.participants import Participants

DATA = formats.session()


def as_text(rows, **options):
    csv.writer(text := io.StringIO(), **options).writerows(rows)
    return text.getvalue()


def as_workbook(rows):
    book = openpyxl.Workbook()
    for row in [["Kept by the lab"], [], *rows]:
        book.active.append(row)
    book.create_sheet("notes").append(["reason"])
    book.save(file := io.BytesIO())
    return file.getvalue()


def with_commas(rows):
    return [[str(cell).replace(".", ",") for cell in row] for row in rows]


SAVED = {
    "quoted, with a mark": lambda rows: as_text(rows, quoting=csv.QUOTE_ALL).encode("utf-8-sig"),
    "German": lambda rows: ("sep=;\n" + as_text(with_commas(rows), delimiter=";")).encode("cp1252"),
    "Unicode text": lambda rows: as_text(rows, delimiter="\t").encode("utf-16"),
    "typed loosely": lambda rows: as_text(
        [[f" {name.upper()} " for name in rows[0]], [], *([*row, ""] for row in rows[1:])],
        lineterminator="\r",
    ).encode(),
}
EXCLUDED = [["trial", "start_s", "end_s", "reason"], [1.0, "", "", "gähnte"], ["", 2.3, 2.4, "ate"]]


@pytest.mark.parametrize("form", SAVED)
def test_events_and_exclusions_apply_however_they_were_saved(tmp_path, form):
    eeg = formats.write_bids(tmp_path, DATA) / "sub-1/eeg"
    events = [["onset", "duration", "trial_type", "value"], [3.3, 0.1, "BAD_blink", "n/a"]]
    events += [[at / 200, "n/a", "picture", float(code)] for at, code in DATA.markers]
    (eeg / "sub-1_task-a_events.tsv").write_bytes(SAVED[form](events))
    (eeg / "exclusions.csv").write_bytes(SAVED[form](EXCLUDED))
    assert_right(scored(tmp_path)[1], 4, 5)


@pytest.mark.parametrize("name", ["Exclusions.XLSX", "exclusion.tsv", "exclusions.csv.txt"])
def test_exclusions_apply_under_any_ending_and_beside_each_other(tmp_path, name):
    formats.write_edf(tmp_path / "a.edf", DATA)
    saved = as_workbook if "XLSX" in name else SAVED["Unicode text"]
    (tmp_path / name).write_bytes(saved(EXCLUDED))
    assert_right(scored(tmp_path)[1], 5, 5)
    write(tmp_path / "exclusions.csv", "trial,reason\n3,wriggled\n")
    assert_right(scored(tmp_path)[1], 4, 5)


def test_exclusions_that_are_not_applied_are_named(tmp_path):
    formats.write_edf(tmp_path / "sub-1/ses-1/a.edf", DATA)
    write(tmp_path / "sub-1/ses-1/exclusions (1).csv", as_text(EXCLUDED))
    write(tmp_path / "exclusions.csv", as_text(EXCLUDED))
    assert sum("not applied" in note for note in scored(tmp_path)[0].notes) == 2
    write(tmp_path / "sub-1/ses-1/exclusions.ods", "")
    with pytest.raises(UserError, match=r"exclusions\.ods.*Save it as"):
        scored(tmp_path)


@pytest.mark.parametrize(
    "rows",
    [
        '1,a\n2,"b\n3,c\n',
        '1,a\n2,"b\n3,c"\n4,d\n',
        '1,a\n2,"b\n3,"c"\n',
        '1,a\n2,"b',
        '1,a\n2,"b\n' + "3,c\n" * 40_000,
    ],
    ids=range(5),
)
def test_a_quote_left_open_is_refused_with_its_line(tmp_path, rows):
    with pytest.raises(UserError, match="Line 3 opens a quote"):
        read_table(write(tmp_path / "a.csv", f"trial,reason\n{rows}"), ["reason"])


def test_a_line_break_in_a_cell_and_an_inch_mark_are_text(tmp_path):
    text = 'trial,reason\n1,"cried,\nthen, slept"\n2,5" from the screen\n'
    table = read_table(write(tmp_path / "a.csv", text), ["reason"])
    assert (table.texts(1), table.line_numbers) == (
        ["cried, then, slept", '5" from the screen'],
        [2, 4],
    )


def test_events_in_milliseconds_are_refused(tmp_path):
    events = formats.write_bids(tmp_path, DATA) / "sub-1/eeg/sub-1_task-a_events.tsv"
    write(
        events,
        as_text([["onset", "duration", "value"], *([5 * at, 0, c] for at, c in DATA.markers)]),
    )
    with pytest.raises(UserError, match="in seconds"):
        scored(tmp_path)


def long_table(path, **columns):
    rows = {"subject": ["a"] * 8 + ["b"] * 8, "value": range(16)}
    pd.DataFrame(rows | columns).to_csv(path, index=False)
    return path


def conditions(path, **layout):
    study = load_study(path, Layout(**layout), None)
    return [series.condition for series in study.series], " ".join(study.notes)


def test_a_column_that_could_split_the_trials_is_never_pooled_in_silence(tmp_path):
    path = long_table(tmp_path / "a.csv", emotion=[1, 2] * 8, sex=["f"] * 8 + ["m"] * 8)
    with pytest.raises(UserError, match=r"differ in 'emotion' \(1, 2\)\. Keep"):
        conditions(path)
    assert conditions(path, condition_column="emotion") == (["1", "2"], "")
    assert len(conditions(path, condition_column="none")[0]) == 1
    names, notes = conditions(
        long_table(path, **{"Trial Type": [*"xy"] * 8, "side": [*"llrr"] * 4})
    )
    assert names == ["x", "y"] and "'side' (l, r) were pooled" in notes


@pytest.mark.parametrize("name", ["participants.tsv", "participants.csv", "participants.xlsx"])
def test_a_list_of_participants_may_have_one_column(tmp_path, name):
    rows = [["Subject"], ["a"], ["b"], ["c"]]
    (tmp_path / name).write_bytes(as_workbook(rows) if "xlsx" in name else as_text(rows).encode())
    assert (
        load_study(long_table(tmp_path / "a.csv"), Layout(), None).participants.n_children([]) == 3
    )


@pytest.mark.parametrize("typed", ["1.0", "1,00", "ses-1.0", "1"])
def test_a_session_is_the_same_however_a_spreadsheet_typed_it(tmp_path, typed):
    text = f"subject\tsession\tsite\n7\t{typed}\tnorth\n7\t2.0\tsouth\n"
    table = Participants.read([write(tmp_path / "participants.tsv", text)])
    visits = [("7", "01"), ("7", "02")]
    assert list(table.values("site", visits).values()) == ["north", "south"]
    assert not table.without_data(visits)


def test_a_long_tables_sessions_lose_a_spreadsheets_decimals(tmp_path):
    path = long_table(tmp_path / "a.csv", session=[1.0, 2.0] * 8)
    assert list(load_study(path, Layout(), None).sessions) == ["1", "2"]


def test_a_total_and_a_pasted_fence_are_no_children(tmp_path):
    text = "```\nsubject\tage\na\t30\nb\t31\nTotal\t61\n```\n"
    table = Participants.read([write(tmp_path / "participants.tsv", text)])
    assert table.n_children([]) == 2 and "'Total', is no child" in table.notes[0]


def test_a_channel_that_the_sidecar_misspells_is_named(tmp_path):
    eeg = formats.write_bids(tmp_path, DATA) / "sub-1/eeg"
    text = "name\tstatus\nFz\tgood\nCz\tgood\nP z\tbad\nOZ\tbad\n"
    write(eeg / "sub-1_task-a_channels.tsv", text)
    found, scores = scored(tmp_path)
    assert scores["big"]["n_kept"] == 0
    assert "lacks: P z." in " ".join(found.notes) and "channels: Pz." in " ".join(found.notes)


def test_a_second_table_of_exclusions_makes_a_visit_new(tmp_path):
    formats.write_edf(tmp_path / "child/a.edf", DATA)
    write(tmp_path / "child/exclusions.csv", "trial,reason\n1,a\n")
    (visit,) = find_visits([tmp_path / "child"])
    before = fingerprint(visit, None, None, False)
    (tmp_path / "child/exclusions.xlsx").write_bytes(as_workbook(EXCLUDED))
    assert fingerprint(visit, None, None, False) != before
