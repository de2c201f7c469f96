import pytest

from tests.support.builders import write
from toddlerp import UserError
from toddlerp.cli.participant_questions import ask_participant
from toddlerp.recordings.enrolment import known_facts, store_participant


def test_a_visit_adds_its_row_and_keeps_the_labs_columns(tmp_path):
    path = write(
        tmp_path / "participants.tsv",
        "Subject\tsession\tGroup\tsex\tAge months\n007\t1\tA\tF\t30\n",
    )
    assert known_facts(tmp_path, "007", "2") == {"sex": "F"}
    for age in ("41", "42"):
        store_participant(tmp_path, "007", "2", {"age_months": age, "site": "=Cape Town"})
    assert path.read_text("utf-8").splitlines() == [
        "Subject\tsession\tGroup\tsex\tAge months\tsite",
        "007\t1\tA\tF\t30\t",
        "007\t2\t\t\t42\t'=Cape Town",
    ]


def test_a_row_that_a_spreadsheet_has_saved_is_still_the_visits(tmp_path):
    path = write(tmp_path / "participants.tsv", "subject\tsession\tsite\na\t1.0\t'=x\n")
    assert known_facts(tmp_path, "a", "1") == {"site": "=x"}
    store_participant(tmp_path, "a", "1", {"site": "=x", "sex": "F"})
    assert path.read_text("utf-8").splitlines()[1:] == ["a\t1\t'=x\t\tF"]


def test_a_table_as_a_spreadsheet_saves_it_is_read_and_added_to(tmp_path):
    (tmp_path / "sub-07/ses-1").mkdir(parents=True)
    rows = "Our study\n\nparticipant_id;visit;sex;score\n07;1;F;2,5\n8;1;M;\n"
    path = write(tmp_path / "participants.tsv", rows)
    assert known_facts(tmp_path, "008", "2") == {"sex": "M"}
    assert known_facts(tmp_path, "7", "1") == {}  # 07 is another child, who has been recorded
    store_participant(tmp_path, "008", "01", {"age_months": "40"})
    assert path.read_text("utf-8").splitlines() == [
        *("Our study", "", "participant_id\tvisit\tsex\tscore\tage_months\tsite"),
        *("07\t1\tF\t2,5\t\t", "008\t01\tM\t\t40\t"),
    ]


def test_a_table_that_would_be_garbled_is_left_alone(tmp_path):
    (path := tmp_path / "participants.tsv").write_bytes(content := b"subject\tsite\n1\tMalm\xf6\n")
    with pytest.raises(UserError, match="Save it as UTF-8"):
        store_participant(tmp_path, "2", "1", {})
    assert path.read_bytes() == content


def test_what_is_not_known_is_asked_until_it_makes_sense(monkeypatch):
    answers = iter(["three", "36,5", "girl"])
    monkeypatch.setattr("sys.stdin.isatty", lambda: True)
    monkeypatch.setattr("builtins.input", lambda _: next(answers))
    facts = ask_participant({"site": "London", "sex": None}, {})
    assert facts == {"site": "London", "age_months": "36.5", "sex": "F"}
