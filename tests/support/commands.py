"""Running toddlerp as a user does."""

import io
import json
import os
import re
import secrets
import signal
import subprocess
import sys
import threading
import time
from contextlib import chdir, redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from unittest import mock
from urllib.request import ProxyHandler, Request, build_opener

import psutil
import pytest

from toddlerp.cli.main import main

PATIENCE_S = 180


def wait_for(condition, what="a condition"):
    deadline_s = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < deadline_s, f"gave up waiting for {what}"
        time.sleep(0.05)
    return result


def fetch(url, body=None, **headers):
    data = None if body is None else json.dumps(body).encode()
    request = Request(url, data, {"Content-Type": "application/json"} | headers)
    with build_opener(ProxyHandler({})).open(request) as response:
        return response.read()


class Ending:
    """How a command must end. It has `output`, in which both outputs are joined, and `status`."""

    def finish(self, status=0):
        assert self.status == status, self.output
        assert "Traceback" not in self.output, self.output
        return self.output

    def refusal(self):
        """The single message of a command that ends on a user's mistake."""
        output = self.finish(status=2)
        assert output.count("Error:") == 1, output
        return output[output.index("Error:") :].splitlines()[0]


class CommandInside(Ending):
    """A command run to its end in this process, which spares it the imports."""

    def __init__(self, arguments, folder):
        printed, words = io.StringIO(), ["toddlerp", *map(str, arguments)]
        with (
            chdir(folder),
            mock.patch.object(sys, "argv", words),
            redirect_stdout(printed),
            redirect_stderr(printed),
            pytest.raises(SystemExit) as end,
        ):
            main()
        self.output, self.status = printed.getvalue(), end.value.code


class Command(Ending):
    """A running process."""

    def __init__(self, arguments, folder, environment):
        self.output = ""
        self.process = subprocess.Popen(
            [sys.executable, *map(str, arguments)],
            cwd=folder,
            env=environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def _read(self):
        with self.process.stdout as lines:
            for line in lines:
                self.output += line

    def wait_for(self, pattern):
        wait_for(lambda: re.search(pattern, self.output) or not self._reader.is_alive(), pattern)
        match = re.search(pattern, self.output)
        assert match, f"it ended without saying {pattern!r}:\n{self.output}"
        return match

    @property
    def url(self):
        return self.wait_for(r"page is at (\S+)")[1]

    def state(self, **headers):
        return json.loads(fetch(self.url + "api/state", **headers))

    def send(self, kind, **details):
        fetch(self.url + "api/command", {"kind": kind, **details})

    def workers(self):
        """The processes that this command started, by role."""
        workers = {}
        # Behind the launcher of a Windows venv, the later process of two is the real one.
        for child in psutil.Process(self.process.pid).children(recursive=True):
            with suppress(psutil.Error):
                if (words := child.cmdline())[-2:-1] == ["toddlerp.visit.workers"]:
                    workers[words[-1]] = child
        return workers

    def press_ctrl_c(self):
        self.process.send_signal(getattr(signal, "CTRL_BREAK_EVENT", signal.SIGINT))

    @property
    def status(self):
        wait_for(lambda: self.process.poll() is not None, f"the end of:\n{self.output}")
        self._reader.join(PATIENCE_S)
        return self.process.returncode


class Commands:
    """Starts processes, with no display unless one is given, and ends those that are left."""

    def __init__(self, folder):
        self._folder = folder
        self._started = []

    def python(self, *arguments, **variables):
        inherited = {name: value for name, value in os.environ.items() if name != "DISPLAY"}
        environment = (
            inherited | {"PYTHONUTF8": "1", "PULSE_SERVER": "unix:/no/speaker"} | variables
        )
        self._started.append(Command(arguments, self._folder, environment))
        return self._started[-1]

    def own_network(self):
        """Variables under which commands see no other test's streams, whatever their names."""
        path = self._folder / "lsl.cfg"
        shared = Path(os.environ["LSLAPICFG"]).read_text("utf-8")
        assert shared.count("[lab]") == 1
        own = shared.replace("[lab]", f"[lab]\nSessionID = {secrets.token_hex(4)}")
        path.write_text(own, "utf-8")
        return {"LSLAPICFG": str(path)}

    def toddlerp(self, *arguments, **variables):
        return self.python("-m", "toddlerp", *arguments, **variables)

    def inside(self, *arguments):
        return CommandInside(arguments, self._folder)

    def live(self, *arguments, **variables):
        """A command that serves the page."""
        return self.toddlerp(*arguments, "--no-browser", "--port", "0", **variables)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for command in self._started:
            if command.process.poll() is None:
                with suppress(psutil.NoSuchProcess):
                    for child in psutil.Process(command.process.pid).children(recursive=True):
                        child.kill()
                command.process.kill()
            command.process.wait()
            command.process.stdin.close()
