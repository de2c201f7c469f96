"""Install toddlerp into .venv beside this file, then run the demo or the tests.

    python bootstrap.py demo [options of `toddlerp demo`]
    python bootstrap.py test [options of pytest]
    python bootstrap.py console STUDY  or any other command of toddlerp
    python bootstrap.py install        only installs
    python bootstrap.py pack FOLDER    an installation to carry to a laptop with no internet

Any Python from 3.8 can run this. It finds or fetches the Python 3.11 that toddlerp is installed
with. After the first time it needs no internet.
"""

from __future__ import annotations

import hashlib
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
WINDOWS = os.name == "nt"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if WINDOWS else "bin/python")
STAMP = ENVIRONMENT / "installed.json"
VERSION = "3.11"  # on Windows, PsychoPy installs from wheels on no later one
TOBII_SDKS = ("1.11", "2.1")
QUIET_S = 15
ABOUT = (
    "import json, sys, sysconfig, ensurepip, ssl; print(json.dumps({'version': '%d.%d' % "
    "sys.version_info[:2], 'platform': sysconfig.get_platform(), 'python': sys.executable, "
    "'home': sys.base_prefix}))"
)
LAUNCHERS = {
    "toddlerp.bat": '@setlocal\r\n@set "TODDLERP_HOME=%~dp0."\r\n'
    '@"%~dp0python\\python.exe" -E -s -P -m toddlerp %*\r\n',
    "toddlerp": '#!/bin/sh\nTODDLERP_HOME=$(cd "$(dirname "$0")" && pwd)\n'
    'LD_LIBRARY_PATH="$TODDLERP_HOME/python/lib:$TODDLERP_HOME/python-3.10/lib'
    '${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}"\nexport TODDLERP_HOME LD_LIBRARY_PATH\n'
    'exec "$TODDLERP_HOME/python/bin/python3" -E -s -P -m toddlerp "$@"\n',
}


def run(step: str, *command: object) -> bool:
    """Run one step, with its own output and a sign of life while it lasts. True if it worked."""
    print(f"== {step}", flush=True)
    started_s = time.monotonic()
    with subprocess.Popen([str(word) for word in command], cwd=ROOT) as process:
        while True:
            try:
                return process.wait(QUIET_S) == 0
            except subprocess.TimeoutExpired:
                print(f"== {step}: {time.monotonic() - started_s:.0f} s so far", flush=True)


def about(*command: object) -> dict[str, str]:
    """A Python's version, platform, path and home folder; nothing if it does not work."""
    try:
        asked = [*map(str, command), "-c", ABOUT]
        return json.loads(subprocess.check_output(asked, stderr=subprocess.DEVNULL, timeout=120))
    except (OSError, ValueError, subprocess.SubprocessError):
        return {}


def installed_pythons(version: str) -> Iterator[dict[str, str]]:
    """This computer's Pythons of one version, other than those for which there are no wheels."""
    pyenv = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv")
    named = f"python{version}" + ".exe" * WINDOWS  # Windows adds none to a name with a dot
    commands = [[getattr(sys, "_base_executable", sys.executable)], [named]]
    commands += [["py", f"-{version}"]] * WINDOWS
    commands += [[path] for path in pyenv.glob(f"versions/{version}.*/bin/python")]
    for command in commands:
        found = about(*command)
        is_fit = found.get("version") == version and found["platform"] not in ("win32", "win-arm64")
        if is_fit and ENVIRONMENT not in Path(found["python"]).parents:
            yield found


def uv_requirement() -> str:
    return re.findall(r"(?m)^uv==\S+", (ROOT / "constraints.txt").read_text(encoding="utf-8"))[0]


def fetched_python(version: str) -> dict[str, str]:
    """A Python that uv keeps, fetched unless it has it already; nothing if that fails."""
    with tempfile.TemporaryDirectory() as tools:
        if not shutil.which("uv"):
            pip = [sys.executable, "-m", "pip", "install", "--quiet", "--target", tools]
            run("Fetching uv, which fetches Pythons", *pip, uv_requirement())
        uv = shutil.which("uv") or next(Path(tools).glob("*/uv.exe" if WINDOWS else "bin/uv"), "")
        wanted = f"cpython-{version}-windows-x86_64-none" if WINDOWS else version
        fetch = ["python", "install", "--no-bin", "--no-registry", wanted]
        if not (uv and run(f"Fetching Python {version}", uv, *fetch)):
            return {}
        find = [str(uv), "python", "find", "--system", "--managed-python", wanted]
        return about(subprocess.run(find, stdout=subprocess.PIPE).stdout.decode().strip())


def base_python() -> str:
    found = next(installed_pythons(VERSION), None) or fetched_python(VERSION)
    if found:
        return found["python"]
    if not WINDOWS and sys.version_info > (3, 12):
        print(f"Python {VERSION} could not be fetched, so this one is used. From 3.13 on it has")
        print(f"no PsychoPy, and so no window. For that, install {VERSION} and delete .venv.")
        return sys.executable
    sys.exit(
        f"toddlerp needs a 64-bit Python {VERSION} with its venv module. This computer has none, "
        "and it could not be fetched. Install it, and run this again with any Python."
    )


def install_packages(python: Path, *requirements: object, bytecode: bool = True) -> None:
    """uv takes seconds where pip takes minutes. Only pip knows a lab's own pip settings."""
    pip = [python, "-m", "pip", "install", "--disable-pip-version-check"]
    uv = [python, "-m", "uv", "pip", "install", "--python", python]
    wanted = ["-c", "constraints.txt", *requirements]
    quickly = run("Fetching the installer", *pip, "--quiet", uv_requirement()) and run(
        "Installing toddlerp's libraries", *uv, *["--compile-bytecode"] * bytecode, *wanted
    )
    if not (
        quickly or run("Trying pip instead", *pip, *["--no-compile"] * (not bytecode), *wanted)
    ):
        sys.exit(
            "The installation failed, for the reason printed above. If that is the connection, "
            "run this again when online. If it is a long path, move this folder nearer the "
            "drive's root."
        )


def install(extras: list[str]) -> None:
    """Bring .venv up to date, and rebuild one that is broken, moved, or of another Python."""
    files = b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt"))
    wanted = {"folder": str(ROOT), "requirements": hashlib.sha256(files).hexdigest()}
    try:
        stamp = json.loads(STAMP.read_text(encoding="utf-8"))
    except (OSError, ValueError):
        stamp = {}
    version = about(PYTHON).get("version")
    has_pip = any(ENVIRONMENT.glob("Scripts/pip.exe" if WINDOWS else "bin/pip"))
    is_here = stamp.get("folder", str(ROOT)) == str(ROOT)
    if not (has_pip and is_here and version == stamp.get("version", VERSION)):
        base, stamp = base_python(), {}
        if WINDOWS and ENVIRONMENT in Path(sys.executable).parents:
            sys.exit("The active .venv must be rebuilt. Run `deactivate`, then this again.")
        step = f"{'Rebuilding' if ENVIRONMENT.exists() else 'Making'} {ENVIRONMENT} with {base}"
        if not run(step, base, "-m", "venv", "--clear", ENVIRONMENT):
            sys.exit(f"{ENVIRONMENT} could not be made. Close what uses it, delete it, and retry.")
        version = about(PYTHON).get("version")
    extras = sorted({*extras, *stamp.get("extras", [])})
    wanted = {**wanted, "extras": extras, "version": version}
    if stamp != wanted:
        # The tests use little of what is installed, so compiling all of it would not pay.
        install_packages(PYTHON, "-e", f".[{','.join(extras)}]", bytecode="dev" not in extras)
        for link in ENVIRONMENT.glob("Lib/site-packages/*toddlerp*.pth"):
            # On Windows, Python reads this file in the code page, which garbles an accent.
            link.write_text(os.path.relpath(ROOT / "src", link.parent), encoding="ascii")
        STAMP.write_text(json.dumps(wanted), encoding="utf-8")
        activate = r".venv\Scripts\activate" if WINDOWS else "source .venv/bin/activate"
        print(f"== Installed. For the `toddlerp` command, run this in {ROOT}: {activate}")


def prepare_tobii(python: Path, sdk: str, folder: Path, python_310: Path | None = None) -> None:
    """If this fails it says why, and only the eye tracker is missing."""
    settings = {"sdk": sdk, "folder": folder, "python": python_310}
    lines = [f"{k} = {json.dumps(str(v), ensure_ascii=False)}\n" for k, v in settings.items() if v]
    with tempfile.TemporaryDirectory() as scratch:
        rig = Path(scratch, "rig.toml")
        rig.write_text("[tobii]\n" + "".join(lines), encoding="utf-8")
        run(f"Fetching Tobii's SDK {sdk}", python, "-m", "toddlerp", "prepare-tobii", "--rig", rig)


def copied_python(version: str, target: Path) -> Path | None:
    """A copy of a whole Python, without its packages. A system's own cannot be moved."""
    fixed = re.compile(r"^/usr(/local)?$|^/$|Python\.framework|WindowsApps")
    movable = (found for found in installed_pythons(version) if not fixed.search(found["home"]))
    found = next(movable, None) or fetched_python(version)
    if not found:
        return None
    left = ("site-packages", "EXTERNALLY-MANAGED", "Scripts", "envs", "pkgs", "test", "*.a")
    print(f"== Copying Python {version} from {found['home']}", flush=True)
    ignore = shutil.ignore_patterns(*left)
    shutil.copytree(found["home"], target, ignore=ignore)  # with no links, which USB sticks lack
    return target / ("python.exe" if WINDOWS else "bin/python3")


def pack(folder: Path) -> None:
    """Make a folder with Python, toddlerp and Tobii's SDKs, which runs wherever it is copied."""
    if folder.exists() and any(folder.iterdir()):
        sys.exit(f"{folder} is not empty. Name a new folder.")
    python = copied_python(VERSION, folder / "python")
    if not (python and run("Adding pip", python, "-m", "ensurepip")):
        sys.exit(f"No Python {VERSION} that can be moved was found or fetched. Retry when online.")
    install_packages(python, ".[present]")
    python_310 = copied_python("3.10", folder / "python-3.10")
    for sdk in TOBII_SDKS if python_310 else ():
        prepare_tobii(python, sdk, folder / f"tobii-{sdk}", python_310)
    shutil.copytree(ROOT / "docs", folder / "docs")
    launcher = folder / ("toddlerp.bat" if WINDOWS else "toddlerp")
    launcher.write_bytes(LAUNCHERS[launcher.name].encode("ascii"))
    launcher.chmod(0o755)
    if not run("Trying it", launcher, "--version"):
        sys.exit(f"{launcher} does not run, for the reason printed above.")
    for sdk in TOBII_SDKS:
        if not (folder / f"tobii-{sdk}/interpreter.txt").exists():
            print(f"Warning: it lacks Tobii's SDK {sdk}, for the reason printed above.")
    print(f"Copy {folder} to the laptop, and there run `{launcher.name} demo` from it.")


def main() -> int:
    action, *options = sys.argv[1:] or [""]
    # Without stored bytecode, every process that a visit starts would compile SciPy again.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    sys.stdout.reconfigure(errors="backslashreplace", line_buffering=True)
    if action == "pack" and len(options) == 1:
        os.environ["UV_LINK_MODE"] = "copy"
        os.environ["PYTHONNOUSERSITE"] = "1"  # or pip would count the user's packages as packed
        pack(Path(options[0]).resolve())
        return 0
    if action in ("", "pack") or action.startswith("-"):
        sys.exit(__doc__)
    install(["present", "dev"] if action == "test" else ["present"])
    if action == "install":
        return 0
    # Ctrl-C reaches the command too, which needs time to close its recording.
    signal.signal(signal.SIGINT, lambda *_: None)
    if action != "test":
        return subprocess.call([PYTHON, "-m", "toddlerp", action, *options])
    for sdk in TOBII_SDKS:  # the bridge is tested against both; without one, those tests skip
        if not (ENVIRONMENT / f"tobii-{sdk}/interpreter.txt").exists():
            prepare_tobii(PYTHON, sdk, ENVIRONMENT / f"tobii-{sdk}")
    return subprocess.call(
        [PYTHON, "-m", "pytest", "--numprocesses=3", "--dist=worksteal", *options], cwd=ROOT
    )


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit("Stopped. Run this again to go on.")
