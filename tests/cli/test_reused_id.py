"""`run` under an ID that a visit already has."""

import os
from datetime import datetime, timedelta

import pytest

from benchmarks.simulated_visits import run_record
from toddlerp import UserError, start_visit
from toddlerp.cli import participant_questions
from toddlerp.cli.participant_questions import ask_who
from toddlerp.recordings.enrolment import store_participant
from toddlerp.recordings.visit_folder import VisitFolder
from toddlerp.visit import starting

FACTS = {"age_months": "36", "sex": "F", "site": "north"}


def enter(study, ago):
    """A visit of Ab007 that was cut short a while ago."""
    then = datetime.now().astimezone() - ago
    record = run_record().model_copy(update={"started": then.isoformat(), "participant": FACTS})
    run = VisitFolder.in_study(study, "Ab007", "1").add_run(record)
    os.utime(run, (then.timestamp(),) * 2)
    store_participant(study, "Ab007", "1", FACTS)


def contents(study):
    return {path: path.read_bytes() for path in study.rglob("*") if path.is_file()}


@pytest.fixture
def planned(tmp_path, monkeypatch):
    """Gives a run's plan and its folder, in place of starting it."""
    monkeypatch.setattr(
        starting, "_plan_run", lambda *_: starting.Plan(starting.Job(settings=run_record()))
    )
    monkeypatch.setattr(starting, "lock_rig", lambda _: None)
    monkeypatch.setattr(
        starting, "_recording", lambda plan, folder: (plan, folder.path.parent.name)
    )
    usual = {"rig": "simulated", "protocol": "fasterp", "subject": "Ab007", "session": "1", **FACTS}
    return lambda **other: start_visit(tmp_path, **usual | other)


def test_run_refuses_another_child_before_it_changes_anything(commands, tmp_path):
    enter(tmp_path / "study", timedelta(minutes=1))
    before = contents(tmp_path)
    who = ["--subject", "Ab007", "--session", "1", "--age-months", 41, "--sex", "F"]
    run = commands.live(
        "run", "--rig", "simulated", "--protocol", "fasterp", "--out", "study", *who
    )
    assert "(36 months, sex F, site north) was recorded on" in run.refusal()
    assert "--same-child" in run.refusal() and contents(tmp_path) == before


@pytest.mark.parametrize("other", [{"sex": "boy"}, {"age_months": 30}, {"subject": "ab007"}])
def test_a_refusal_is_lifted_for_the_same_child(tmp_path, planned, other):
    enter(tmp_path, timedelta(minutes=1))
    with pytest.raises(UserError, match="--same-child"):
        planned(**other)
    plan, folder = planned(**other, same_child=True)
    assert (plan.warnings, folder) == ([], "sub-Ab007")


@pytest.mark.parametrize(
    ("ago", "other", "warning"),
    [
        (timedelta(minutes=1), {"age_months": 36.0, "sex": "girl"}, None),
        (timedelta(days=1), {}, "This run is added to that visit"),
        (timedelta(days=1), {"subject": "Ab7"}, "nearly the same ID"),
        (timedelta(days=1), {"subject": "Ab008", "sex": "M"}, None),
        (timedelta(days=90), {"session": "2", "age_months": 39}, None),
        (timedelta(days=90), {"session": "2", "sex": "M"}, "Now the sex is M"),
    ],
)
def test_what_cannot_be_asked_is_warned_of(tmp_path, planned, ago, other, warning):
    enter(tmp_path, ago)
    assert [warning in text for text in planned(**other)[0].warnings] == [True] * bool(warning)


def test_a_terminal_is_asked_on_a_later_day_and_about_years(tmp_path, monkeypatch):
    enter(tmp_path, timedelta(days=1))
    answers = iter(["", "n", "y", "y"])
    monkeypatch.setattr(participant_questions.sys.stdin, "isatty", lambda: True, raising=False)
    monkeypatch.setattr("builtins.input", lambda _: next(answers))
    with pytest.raises(UserError, match="another --subject"):
        ask_who(tmp_path, ("Ab007", "1"), FACTS, False, True)
    assert ask_who(tmp_path, ("Ab007", "1"), FACTS, False, True) == (FACTS, True)
    assert ask_who(tmp_path, ("9", "1"), FACTS | {"age_months": "3"}, False, True) == (FACTS, False)
