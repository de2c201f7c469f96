"""What a visit asks of Windows, a shared log, and a Python under an accent."""

import ctypes
import subprocess
import sys
import venv

from toddlerp.acquisition.devices.tobii import environment
from toddlerp.files.shared_log import appending
from toddlerp.visit.events import End
from toddlerp.visit.handle import Visit


def test_a_visit_keeps_the_computer_and_its_screen_awake():
    continuous, asked = 0x80000000, []

    def conduct(_):
        asked.append(ctypes.windll.kernel32.SetThreadExecutionState(ctypes.c_uint(continuous)))
        return End()

    Visit(conduct).wait()
    assert asked[0] & 0xFFFFFFFF == continuous | 0x3  # Windows answers with the earlier state


def test_the_window_gets_real_pixels(commands):
    ask = (
        "import ctypes; from toddlerp.acquisition import laptop; level = ctypes.c_int(); "
        "laptop.ask_for_fine_timer(); laptop.use_real_pixels(); "
        "ctypes.windll.shcore.GetProcessDpiAwareness(None, ctypes.byref(level)); print(level.value)"
    )
    assert commands.python("-c", ask).finish().strip() in ("1", "2")  # 0 is unaware


def test_processes_do_not_overwrite_each_others_lines(tmp_path):
    log, processes = tmp_path / "脳.log", []
    speak = "import os, sys; sys.stdin.read(); os.write(2, sys.argv[1].encode() + b' spoke. ')"
    for name in ("one", "two"):  # both have the log before either writes
        with appending(log) as output:
            command = [sys.executable, "-c", speak, name]
            pipe = subprocess.PIPE
            processes.append(subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=output))
    for process in processes:
        process.communicate()
    assert log.read_text("utf-8") == "one spoke. two spoke. "


def test_tobiis_python_may_be_under_an_accent(tmp_path, monkeypatch):
    venv.create(folder := tmp_path / "Zoë")
    any_version = environment._WHICH_PYTHON.replace("== (3, 10)", "")
    monkeypatch.setattr(environment, "_WHICH_PYTHON", any_version)
    python = str(folder / "Scripts/python.exe")
    assert environment._python_310(python) == python
