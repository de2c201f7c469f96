"""Install from a wheel and from a git URL, away from the checkout, and run the demo from each."""

import os
import shutil
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
ENVIRONMENT = {
    "DISPLAY": ":none",  # so that it is PsychoPy that is found missing
    "LSLAPICFG": str(ROOT / "src/toddlerp/acquisition/loopback.cfg"),
    "OPENBLAS_NUM_THREADS": "1",
}


def check(python: Path, requirement: str, visit: Path) -> None:
    pip = [python, "-m", "pip", "--quiet", "--disable-pip-version-check"]
    subprocess.run([*pip, "uninstall", "--yes", "toddlerp"], check=True, capture_output=True)
    subprocess.run(
        [*pip, "install", "--no-compile", "-c", ROOT / "constraints.txt", requirement], check=True
    )
    demo = [python.with_name("toddlerp"), "demo", "--seconds", "8", "--no-browser", "--seed", "1"]
    printed = subprocess.check_output(
        [*demo, "--port", "0", "--out", visit],
        cwd=visit.parent,
        env=os.environ | ENVIRONMENT,
        encoding="utf-8",
    )
    for expected in ("PsychoPy is not installed", "The report is"):
        if expected not in printed:
            sys.exit(f"The demo from {requirement} did not say '{expected}':\n{printed}")
    example = shutil.copytree(ROOT / "examples/flicker", visit / "lab")
    for command in ("simulate --protocol protocol.toml --out study", "analyze study --out out"):
        subprocess.run([demo[0], *command.split()], cwd=example, check=True, capture_output=True)
    print(f"The demo and the example task run from {requirement}")


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        venv.create(folder / "venv", with_pip=True, symlinks=True)
        python = folder / "venv/bin/python"
        build = [python, "-m", "pip", "wheel", "--quiet", "--no-deps", "--wheel-dir", folder, ROOT]
        subprocess.run(build, check=True)
        check(python, str(next(folder.glob("*.whl"))), folder / "from-wheel")
        check(python, f"git+{ROOT.as_uri()}", folder / "from-git")


if __name__ == "__main__":
    main()
