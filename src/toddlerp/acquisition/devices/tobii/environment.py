"""The bridge's own Python 3.10 and Tobii SDK. Tobii builds its SDK for no later Python."""

import json
import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from toddlerp.errors import UserError
from toddlerp.files.text import read_text, write_text
from toddlerp.hardware_configs.rig import Tobii

_VERSIONS = {"1.11": "1.11.0", "2.1": "2.1.0"}
_INTERPRETER_FILE = "interpreter.txt"
# As JSON, which is ASCII: on Windows a pipe's encoding is the code page's.
_WHICH_PYTHON = (
    "import json, sys; assert sys.version_info[:2] == (3, 10); print(json.dumps(sys.executable))"
)


def sdk_folder(settings: Tobii) -> Path:
    home = os.environ.get("TODDLERP_HOME") or "~/.toddlerp"  # a packed installation sets it
    return Path(settings.folder or f"{home}/tobii-{settings.sdk}").expanduser().resolve()


def bridge_command(settings: Tobii) -> tuple[list[str], dict[str, str]]:
    """What starts the bridge, and its environment."""
    folder = sdk_folder(settings)
    remembered = folder / _INTERPRETER_FILE
    python = settings.python or (
        remembered.is_file() and os.path.normpath(folder / read_text(remembered).content.strip())
    )
    if not python or not shutil.which(python):
        raise UserError(
            f"There is no Python 3.10 for Tobii's SDK {settings.sdk}. While online, run "
            "`toddlerp prepare-tobii` with this rig, or correct tobii.python."
        )
    variables = {name: value for name, value in os.environ.items() if name != "PYTHONHOME"}
    return [python, str(Path(__file__).with_name("bridge.py"))], variables | {
        "PYTHONPATH": str(folder)
    }


def prepare(settings: Tobii) -> Path:
    """Fetch the SDK, and Python 3.10 if there is none. After this no internet is needed."""
    folder, python = sdk_folder(settings), _python_310(settings.python)
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    for_310 = ["--python-version", "3.10", "--only-binary", ":all:", "--no-compile", "--upgrade"]
    requirement = f"tobii-research=={_VERSIONS[settings.sdk]}"
    done = subprocess.run(
        [*pip, *for_310, "--target", folder, requirement],
        capture_output=True,
        encoding="utf-8",
        errors="replace",
    )
    if done.returncode:
        cause = (done.stderr.strip().splitlines() or ["no reason given"])[-1]
        raise UserError(f"{requirement} could not be installed ({cause}). Check the internet.")
    if Path(python).is_relative_to(folder.parent):  # so that the two can be moved together
        python = os.path.relpath(python, folder)
    write_text(folder / _INTERPRETER_FILE, f"{python}\n")
    return folder


def _python_310(named: str | None) -> str:
    for command in [[named]] if named else _candidates():
        with suppress(OSError, ValueError, subprocess.CalledProcessError):
            asked = [*command, "-c", _WHICH_PYTHON]
            return str(json.loads(subprocess.check_output(asked, stderr=subprocess.DEVNULL)))
    raise UserError(
        f"{f'{named} is not' if named else 'There is no'} Python 3.10, which Tobii's SDK needs. "
        "Install it, and give its path as tobii.python in the rig."
    )


def _candidates() -> Iterator[list[str]]:
    yield from (["python3.10"], ["python3.10.exe"], ["py", "-3.10"])
    yield from ([str(path)] for path in Path.home().glob(".pyenv/versions/3.10*/bin/python"))
    yield [
        sys.executable,
        "-m",
        "uv",
        "run",
        "--no-project",
        "--python",
        "3.10",
        "python",
    ]  # fetches one
