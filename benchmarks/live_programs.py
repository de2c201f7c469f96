"""Starting the real commands for a benchmark, with LSL kept on this computer."""

import os
import secrets
import subprocess
import sys
from contextlib import contextmanager

import psutil

from toddlerp.acquisition import lsl_config

os.environ[lsl_config.VARIABLE] = str(lsl_config.LOOPBACK_FILE)


def stream_prefix():
    return f"benchmark-{secrets.token_hex(3)}"


def await_line(process, words):
    return next(line for line in process.stdout if words in line)


@contextmanager
def started(*arguments):
    command = [sys.executable, "-m", "toddlerp", *map(str, arguments)]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, encoding="utf-8"
    ) as process:
        try:
            yield process
        finally:
            family = psutil.Process(process.pid).children() if process.poll() is None else []
            for member in (process, *family):
                member.kill()


def monitor_arguments(rig, analysis, out):
    return (
        "monitor",
        "--rig",
        rig,
        "--analysis",
        analysis,
        "--out",
        out,
        "--no-browser",
        "--port",
        0,
    )
