"""A visit run by a program, through the public names alone."""

import json
import subprocess
import sys

import psutil
import pytest
import pyxdf

from tests.support.builders import stream_name, write_rig
from toddlerp import (
    End,
    Finding,
    Progress,
    Question,
    UserError,
    VisitState,
    start_visit,
)
from toddlerp.visit import messages
from toddlerp.visit.link import decoded, encoded

SCREEN = "[screen]\nwidth_cm = 53\nheight_cm = 30"


@pytest.fixture
def rig(tmp_path):
    name = stream_name()
    gaze = f'[gaze]\nsource = "tobii"\nstream = "{name}-Gaze"\n'
    return write_rig(tmp_path, name, "simulated = true", gaze + SCREEN)


def workers():
    return [p for p in psutil.Process().children() if "toddlerp.visit.workers" in p.cmdline()]


def test_a_program_answers_a_question_and_its_exception_loses_nothing(tmp_path, rig, capfd):
    events, options = [], {"subject": "7", "session": "1", "age_months": 36, "port": 0}
    with (
        pytest.raises(ZeroDivisionError),
        start_visit(tmp_path, rig=rig, protocol="fasterp", window=False, **options) as visit,
    ):
        with pytest.raises(UserError, match="'jump' is no command"):
            visit.command("jump")
        for event in visit.events():
            events.append(event)
            screens = [each.screen for each in events if isinstance(each, Question)]
            if screens == ["capping"] and isinstance(event, Progress):
                visit.command("start")  # a screen is deaf for its first half second
            elif screens == ["capping", "position"]:
                assert (visit.state, len(workers())) == (VisitState.RECORDING, 4)
                visit.command("note", text="she sneezed")
                raise ZeroDivisionError
    assert (visit.state, workers()) == (VisitState.ENDED, [])
    assert {"rate", "disk"} <= {each.check for each in events if isinstance(each, Finding)}
    *_, end = visit.events()
    assert end == visit.wait() == End(end.recording, second_copy=end.second_copy)
    assert end.second_copy.read_bytes() == (tmp_path / "sub-7/ses-1/run-01.xdf").read_bytes()
    assert all("footer" in stream for stream in pyxdf.load_xdf(end.recording)[0])
    stored = json.loads(end.recording.with_name("session.json").read_text("utf-8"))
    assert stored["runs"]["run-01.xdf"]["notes"][0]["text"] == "she sneezed"
    assert "7\t1\t36" in (tmp_path / "participants.tsv").read_text("utf-8")
    assert capfd.readouterr().out == ""


def test_a_failure_is_raised_even_if_no_event_is_read(tmp_path, rig):
    options = {"protocol": "fasterp", "window": False, "port": 0, "background": "none.edf"}
    with (
        pytest.raises(UserError, match=r"Cannot read none\.edf"),
        start_visit(tmp_path / "v", rig=rig, **options) as visit,
    ):
        visit.wait()
    assert (workers(), list(tmp_path.glob("v/*"))) == ([], [])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "Give a protocol"),
        ({"protocol": "fasterp", "subject": "1"}, "both a subject and a session"),
        ({"protocol": "fasterp", "sex": "x"}, "not a sex"),
        ({"protocol": "fasterp", "seconds": 0}, "above 0"),
        ({"protocol": "fasterp", "rig": "generic", "window": False}, "Only a simulated child"),
    ],
)
def test_a_mistake_starts_nothing(tmp_path, rig, options, message):
    with pytest.raises(UserError, match=message):
        start_visit(tmp_path / "v", **{"rig": rig} | options)
    assert not (tmp_path / "v").exists()


def test_a_message_goes_only_where_the_table_allows():
    hold, (from_presenter, to_presenter) = messages.Hold(held=True), messages.ALLOWED["presenter"]
    assert decoded(encoded(hold, to_presenter) + "\n", to_presenter) == hold
    assert decoded("Hold on, a library is loading\n", to_presenter) is None
    with pytest.raises(TypeError):
        encoded(hold, from_presenter)


@pytest.mark.parametrize(
    ("role", "unwanted"),
    [
        *((role, "paradigms online_qc simulation scipy") for role in ("recorder", "tracker")),
        ("net_station", "paradigms online_qc simulation scipy"),
        ("presenter", "online_qc simulation scipy starlette"),
        ("monitor", "paradigms simulation"),
    ],
)
def test_a_worker_imports_only_what_its_role_needs(role, unwanted):
    script = f"import sys, toddlerp.visit.workers.{role}; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", script], encoding="utf-8").split()
    packages = {name.removeprefix("toddlerp.").split(".")[0] for name in modules}
    assert "pylsl" in packages
    assert not packages & {*unwanted.split(), "offline", "pandas", "psychopy"}
