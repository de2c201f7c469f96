"""A pulled drive, a second `run`, a closed terminal and a rehearsal, in real visits."""

import json
import re
import shutil
import signal
import sys
from pathlib import Path

import pytest

from tests.support.builders import assert_same_scores
from tests.support.commands import wait_for
from toddlerp import UserError, analyze, inspect_recording, simulate, start_visit
from toddlerp.paradigms.protocol import load_protocol
from toddlerp.paradigms.resuming import find_unfinished
from toddlerp.recordings.visit_folder import VisitFolder

FOLDER = "study/sub-1/ses-1"
RUN = """
import sys, toddlerp
from toddlerp.cli.following import follow
options = dict(rig="simulated", protocol="fasterp", prepare=False, window=False, port=0)
try:
    follow(toddlerp.start_visit("study", subject=sys.argv[1], session="1", **options))
except (toddlerp.UserError, toddlerp.VisitError) as error:
    sys.exit(str(error))
"""
posix_only = pytest.mark.skipif(
    sys.platform == "win32", reason="it needs POSIX's files and signals"
)


def running_visit(commands, **variables):
    running = commands.python("-c", RUN, "1", **variables)
    wait_for(lambda: any(row["n_kept"] > 1 for row in running.state()["scores"]))
    return running


@posix_only
def test_a_second_run_and_a_closed_terminal_lose_nothing(commands, tmp_path):
    variables = commands.own_network() | {"TODDLERP_DATA": str(tmp_path / "data")}
    running = running_visit(commands, **variables)
    second = commands.python("-c", RUN, "2", **variables).finish(status=1)
    assert "already using this rig" in second
    assert not (tmp_path / "study/sub-2").exists()

    running.process.send_signal(signal.SIGHUP)
    printed, folder = running.finish(), tmp_path / FOLDER
    assert "Its second copy is verified" in printed and "The visit is" in printed
    assert_same_scores(folder / "live_scores.csv", folder / "scores.csv")
    record = json.loads((folder / "session.json").read_text("utf-8"))["runs"]["run-01.xdf"]
    assert Path(record["second_copy"]).read_bytes() == (folder / "run-01.xdf").read_bytes()
    assert "verified" in commands.toddlerp("copies", **variables).finish()


@posix_only
def test_a_visit_goes_on_when_its_drive_is_pulled(commands, tmp_path):
    variables = commands.own_network() | {"TODDLERP_DATA": str(tmp_path / "data")}
    running = running_visit(commands, **variables)
    shutil.rmtree(tmp_path / "study")
    pulled_s = running.state()["eeg_s"]
    safe = Path(running.wait_for(r"The visit is safe in (\S+)\. Check that disk")[1])
    wait_for(lambda: running.state()["eeg_s"] > pulled_s + 3)
    running.send("stop")
    assert re.search(f"The data are in {re.escape(str(safe))}", running.finish(status=1))
    found = inspect_recording(safe)
    assert found.duration_s > pulled_s + 3 and not found.gaps
    assert (safe.parent / "scores.csv").exists()
    assert "KEPT" in commands.toddlerp("copies", "--clear", **variables).finish()
    assert safe.exists()


def test_a_rehearsal_is_neither_pooled_nor_resumed_nor_added_to_a_real_visit(tmp_path):
    study, (protocol, _) = tmp_path / "study", load_protocol("vep")
    simulate(study, protocol="vep", subjects=2, attentive=True)
    real, rehearsal = sorted(study.glob("sub-*/ses-*"))
    stored = real / "session.json"
    session = json.loads(stored.read_text("utf-8"))
    session["runs"]["run-01.xdf"]["simulated"] = False
    stored.write_text(json.dumps(session), "utf-8")
    result = analyze(study, out=tmp_path / "out")
    assert set(result.scores.subject) == {"001"}
    assert any("rehearsals" in note for note in result.notes)
    with pytest.raises(UserError, match="holds a real visit"):
        start_visit(real, rig="simulated", protocol="vep", window=False)

    run = rehearsal / "run-01.xdf"
    run.write_bytes(run.read_bytes()[: run.stat().st_size // 2])
    assert find_unfinished(VisitFolder(rehearsal), protocol, simulated=True)
    assert not find_unfinished(VisitFolder(rehearsal), protocol, simulated=False)
