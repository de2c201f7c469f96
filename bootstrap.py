"""Install toddlerp into .venv beside this file, then run the demo or the tests.

    python bootstrap.py demo [options of `toddlerp demo`]
    python bootstrap.py test [options of pytest]

It needs only Python 3.11. After the first time it needs no internet.
"""

import hashlib
import os
import signal
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
EXTRAS = {"demo": "present", "test": "present,dev"}


def install(extras: str) -> None:
    """Install, unless the same extras of the same requirements are in place."""
    wanted = b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt"))
    stamp = ENVIRONMENT / f"installed-{hashlib.sha256(wanted + extras.encode()).hexdigest()[:16]}"
    if stamp.exists():
        return
    print(f"Installing into {ENVIRONMENT}. This takes a few minutes, once.", flush=True)
    if not PYTHON.exists():
        venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
    pip = [PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    if "dev" in extras:
        pip.append("--no-compile")  # the tests use little of what is installed
    if subprocess.call([*pip, "-c", "constraints.txt", "-e", f".[{extras}]"], cwd=ROOT):
        sys.exit("The installation failed, as pip says above. Check the internet, and try again.")
    stamp.touch()


def fetch_tobii_sdks() -> None:
    """The bridge is tested against both. If this fails it says why, and those tests skip."""
    for sdk in ("1.11", "2.1"):
        folder, rig = ENVIRONMENT / f"tobii-{sdk}", ENVIRONMENT / f"tobii-{sdk}.toml"
        if not (folder / "interpreter.txt").exists():
            rig.write_text(f"[tobii]\nsdk = '{sdk}'\nfolder = '{folder}'\n", encoding="utf-8")
            subprocess.call([PYTHON, "-m", "toddlerp", "prepare-tobii", "--rig", rig])


def main() -> int:
    if len(sys.argv) < 2 or sys.argv[1] not in EXTRAS:
        sys.exit(__doc__)
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("toddlerp needs Python 3.11 or later. Install 3.11, and run this with it.")
    action, *options = sys.argv[1:]
    # Without stored bytecode, every process that a visit starts would compile SciPy again.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    install(EXTRAS[action])
    # Ctrl-C reaches the command too, which needs time to close its recording.
    signal.signal(signal.SIGINT, lambda *_: None)
    if action == "demo":
        return subprocess.call([PYTHON, "-m", "toddlerp", "demo", *options])
    fetch_tobii_sdks()
    return subprocess.call(
        [PYTHON, "-m", "pytest", "--numprocesses=3", "--dist=worksteal", *options], cwd=ROOT
    )


if __name__ == "__main__":
    sys.exit(main())
