"""Visits over LSL, in a console window whose text is selected or which is closed."""

import json
import os
import socket
import subprocess
import sys
from contextlib import contextmanager, suppress

import pandas as pd
import psutil
import tomlkit

from tests.support.builders import assert_same_scores, write
from tests.support.commands import fetch, wait_for
from toddlerp.hardware_configs.rig import load_rig
from toddlerp.recordings.visit_folder import stored_record

# Closing a console ends each process that is attached to it.
CLOSE_CONSOLE = """
import ctypes, os, sys
kernel, pids = ctypes.windll.kernel32, (ctypes.c_ulong * 64)()
kernel.FreeConsole()
assert kernel.AttachConsole(int(sys.argv[1]))
count = kernel.GetConsoleProcessList(pids, 64)
kernel.FreeConsole()
for pid in set(pids[:count]) - {os.getpid()}:
    os.kill(pid, 9)
"""


class Page:
    def __init__(self):
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]

    def state(self):
        with suppress(OSError):
            return json.loads(fetch(f"http://127.0.0.1:{self.port}/api/state"))
        return {}

    def send(self, kind, **details):
        fetch(f"http://127.0.0.1:{self.port}/api/command", {"kind": kind, **details})


@contextmanager
def demo_with_trials(folder, output):
    """A demo in a console of its own, once it has trials enough for an SME."""
    page = Page()
    options = f"--no-window --no-browser --seconds 900 --seed 1 --port {page.port} --out"
    process = psutil.Popen(
        [sys.executable, "-m", "toddlerp", "demo", *options.split(), folder],
        stdin=subprocess.DEVNULL,
        stdout=output,
        stderr=output,
        creationflags=subprocess.CREATE_NO_WINDOW,
    )

    def has_trials():
        assert process.poll() is None, (folder / "run-01.log").read_text("utf-8", "replace")
        return any(row["sme"] for row in page.state().get("scores", ()))

    try:
        wait_for(has_trials, "trials")
        yield process, page
    finally:
        if process.poll() is None:
            process.kill()


def test_a_visit_reaches_its_report_while_nothing_can_be_printed(tmp_path, in_excel):
    import _winapi
    import msvcrt

    folder = tmp_path / "Zoë's study"
    ends = _winapi.CreatePipe(None, 4096)
    unread, full = (msvcrt.open_osfhandle(end, 0) for end in ends)
    os.write(full, b" " * 4096)  # as a console takes nothing while its text is selected
    with demo_with_trials(folder, full) as (process, page):
        os.close(full)
        with in_excel(folder / "session.json"):
            page.send("note", text="cap slipped")
            wait_for((folder / "session.new.json").exists, "the note")
        page.send("pause")
        wait_for(lambda: "aused" in json.dumps(page.state()), "the pause")
        page.send("stop")
        wait_for((folder / "report.html").exists, "the report")
        assert process.poll() is None
        with os.fdopen(unread, "rb") as printed:
            assert b"report.html" in printed.read()
        assert process.wait() == 0
    assert_same_scores(folder / "live_scores.csv", folder / "scores.csv")
    assert stored_record(folder / "run-01.xdf").notes[0]["text"] == "cap slipped"


def test_closing_the_console_leaves_footers_and_scores(tmp_path):
    with demo_with_trials(tmp_path, subprocess.DEVNULL) as (process, _):
        subprocess.run(
            [sys.executable, "-c", CLOSE_CONSOLE, str(process.pid)], check=True, capture_output=True
        )
        assert process.wait(30) == 9
        wait_for((tmp_path / "report.html").exists, "the report")
    recorded = (tmp_path / "run-01.xdf").read_bytes()
    assert recorded.count(b"<sample_count>") == recorded.count(b"<channel_count>") > 2
    assert pd.read_csv(tmp_path / "scores.csv").n_kept.max() >= 1


def test_a_failed_preflight_ends_in_one_message(commands, tmp_path):
    rig = load_rig("simulated").model_dump(exclude_none=True, mode="json")
    rig["eeg"] |= {"simulated": False, "wait_s": 1}
    write(tmp_path / "rig.toml", tomlkit.dumps(rig))
    # Wine has no display here, and Windows no such amplifier.
    visit = "--rig rig.toml --protocol vep --subject 1 --session 1 --out study"
    assert commands.live("run", *visit.split(), "--no-preparation").refusal()
    # A deleted file is listed until its last user has gone.
    wait_for(lambda: not list((tmp_path / "study").rglob("run-*")), "the log's deletion")
