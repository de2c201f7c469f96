import pytest

from tests.support.builders import write
from toddlerp import UserError
from toddlerp.cli.participant_questions import ask_participant
from toddlerp.recordings.participant_rows import store_participant, stored_participant


def test_a_visit_adds_its_row_and_keeps_the_labs_columns(tmp_path):
    path = write(
        tmp_path / "participants.tsv",
        "Subject\tsession\tGroup\tsex\tAge months\n007\t1\tA\tF\t30\n",
    )
    assert stored_participant(tmp_path, "007", "2") == {"sex": "F"}
    for age in ("41", "42"):
        store_participant(tmp_path, "007", "2", {"age_months": age, "site": "=Cape Town"})
    assert path.read_text("utf-8").splitlines() == [
        "subject\tsession\tGroup\tsex\tage_months\tsite",
        "007\t1\tA\tF\t30\t",
        "007\t2\t\t\t42\t'=Cape Town",
    ]


def test_a_row_that_a_spreadsheet_has_saved_is_still_the_visits(tmp_path):
    path = write(tmp_path / "participants.tsv", "subject\tsession\tsite\na\t1.0\t'=x\n")
    assert stored_participant(tmp_path, "a", "1") == {"site": "=x"}
    store_participant(tmp_path, "a", "1", {"site": "=x", "sex": "F"})
    assert path.read_text("utf-8").splitlines()[1:] == ["a\t1\t'=x\t\tF"]


def test_a_table_that_cannot_be_added_to_is_left_alone(tmp_path):
    path = write(tmp_path / "participants.tsv", "subject,session\n1,1\n")
    with pytest.raises(UserError, match="separated by tabs"):
        store_participant(tmp_path, "2", "1", {})
    assert path.read_text("utf-8") == "subject,session\n1,1\n"


def test_what_is_not_known_is_asked_until_it_makes_sense(monkeypatch):
    answers = iter(["three", "36,5", "girl"])
    monkeypatch.setattr("sys.stdin.isatty", lambda: True)
    monkeypatch.setattr("builtins.input", lambda _: next(answers))
    facts = ask_participant({"site": "London", "sex": None}, {})
    assert facts == {"site": "London", "age_months": "36.5", "sex": "F"}
