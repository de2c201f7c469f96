"""Tables as people save them."""

import numpy as np
import openpyxl
import pytest

from tests.support.builders import write
from toddlerp import Layout, UserError
from toddlerp.offline.reliability.study.loading import load_study, samples_of

ROWS = [
    ("007", "correct", 1.5),
    ("007", "incorrect", -2.25),
    ("007", "correct", 3),
    ("7", "correct", 4.5),
    ("Zoë", "correct", 0.5),
    ("Zoë", "correct", 1),
    ("7", "correct", 2),
]
PLAIN = "subject,condition,value\n" + "".join(f"{s},{c},{v}\n" for s, c, v in ROWS)
EXPECTED = {
    ("correct", "007"): [1.5, 3],
    ("correct", "7"): [4.5, 2],
    ("correct", "Zoë"): [0.5, 1],
    ("incorrect", "007"): [-2.25],
}
SAVED = {
    "plain": PLAIN.encode(),
    "a code page": PLAIN.replace("\n", "\r\n").encode("cp1252"),
    "one line in a code page": PLAIN.encode().replace("ë".encode(), b"\xeb", 1),
    "a decomposed accent": PLAIN.replace("ë", "e\u0308", 1).encode(),
    "tabs in UTF-16": PLAIN.replace(",", "\t").encode("utf-16"),
    "decimal commas": PLAIN.replace(",", ";").replace(".", ",").encode(),
    "a title and empty rows": f"Pilot study,,\n\n{PLAIN},,\n\n".encode("utf-8-sig"),
    "spaces and capitals": PLAIN.replace(",", " , ")
    .replace("subject", "Subject ID")
    .replace("value", "VALUE")
    .replace("correct", "Correct", 1)
    .encode(),
    "another name for the values": PLAIN.replace("value", "P1").encode(),
}


def contents(path, layout=None):
    study = load_study(path, layout or Layout(), None)
    return {
        (s.condition, c.subject): list(c.terms[0].values) for s in study.series for c in s.load()
    }


@pytest.mark.parametrize("form", SAVED)
def test_a_long_table_reads_the_same_however_it_was_saved(tmp_path, form):
    (tmp_path / "t.csv").write_bytes(SAVED[form])
    assert contents(tmp_path / "t.csv") == EXPECTED


def test_a_workbook_reads_as_it_shows(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the study"])
    sheet = book.create_sheet("trials")
    for row in [["Pilot"], [], ["Subject", "Condition", "Value"], *ROWS]:
        sheet.append(row)
    sheet["A4"], sheet["A4"].number_format = 7, "000"
    book.save(tmp_path / "t.xlsx")
    assert contents(tmp_path / "t.xlsx") == EXPECTED


def test_rejected_and_empty_trials_are_left_out_and_the_rest_put_in_order(tmp_path):
    text = "subject,trial,value,kept\na,10,3,TRUE\na,2,1,true\na,3,900,False\na,4,NA,true\n"
    assert contents(write(tmp_path / "t.csv", text)) == {("all", "a"): [1, 3]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('subject,value\na,"1,234"\na,5\n', "Line 2 has '1,234'"),
        ("subject;value\na;1,5\na;1.234\na;2,5\n", "Line 3 has '1.234'"),
        ("subject,value\na,1\na,inf\n", "Line 3 has 'inf'"),
        ("subject,value\na,1\n,2\n", "Line 3 has nothing under 'subject'"),
        ("subject,P1,N290\na,1,2\n", "--value-column"),
        ("subject,value,Value\na,1,2\n", "2 columns 'value'"),
        ("subject,trial,value\na,1,5\na,2,6\na,1,5\n", "Lines 2 and 4 are of the same trial"),
        ("subject,value,kept\na,1,maybe\n", "true or false"),
    ],
)
def test_an_ambiguous_table_is_refused_with_its_cause(tmp_path, text, message):
    with pytest.raises(UserError, match=message):
        contents(write(tmp_path / "t.csv", text))


def test_a_huge_table_is_refused_unread(tmp_path):
    with (tmp_path / "t.csv").open("wb") as file:
        file.truncate(501_000_000)
    with pytest.raises(UserError, match="limit for such a file is 500 MB"):
        contents(tmp_path / "t.csv")


def happe_folder(folder, pattern):
    for index, (child, condition) in enumerate(
        (a, b) for a in ("007", "b") for b in ("correct", "incorrect")
    ):
        text = f'Row,Mean Amplitude for Window 75-130\n"Trial 1",{index}\n"Average of Trials",9\n'
        write(folder / f"{pattern.format(child, condition)}_22-04-2024.csv", text)
    write(folder / "AllSubsAve_generatedERPvals_22-04-2024.csv", "Row,x\na,1\n")
    return folder


def test_conditions_in_file_names_match_as_whole_words(tmp_path):
    expected = {
        ("correct", "007"): [0],
        ("incorrect", "007"): [1],
        ("correct", "b"): [2],
        ("incorrect", "b"): [3],
    }
    assert contents(happe_folder(tmp_path / "a", "{}_processed_IndivTrial_{}_xvals")) == expected
    folder = happe_folder(tmp_path / "b", "{}_{}_generatedERPvals")
    with pytest.raises(UserError, match="--conditions correct,incorrect or --conditions none"):
        contents(folder)
    assert contents(folder, Layout(conditions=["correct", "incorrect"])) == expected
    assert contents(folder, Layout(conditions=["Correct"])) == {
        ("Correct", "007"): [0],
        ("Correct", "b"): [2],
    }
    assert len({subject for _, subject in contents(folder, Layout(conditions=["none"]))}) == 4


def test_a_folder_with_two_studies_is_refused(shared_data):
    with pytest.raises(UserError, match="ERP_calculateVals_data, readieERPs"):
        contents(shared_data / "readie")


def test_ages_are_grouped_in_thirds(tmp_path):
    path = write(tmp_path / "t.csv", "subject,value\n" + "".join(f"{i},1\n" for i in range(13)))
    ages = "".join(
        f"sub-{i};{age}\n".replace(".", ",") for i, age in enumerate(np.arange(12) + 20.5)
    )
    write(tmp_path / "participants.tsv", f"participant_id;Age months\n{ages}")
    study = load_study(path, Layout(), "age_months")
    sizes = {sample.group: len(sample.visits) for sample in samples_of(study, "age_months")}
    assert sizes == {"all": 13, "20.5 to 23.5": 4, "24.5 to 27.5": 4, "28.5 to 31.5": 4}
    assert "in no group: 12." in study.notes[0]
