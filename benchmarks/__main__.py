"""`python -m benchmarks [NAME ...]` runs the named benchmarks, or all, each in its own process."""

import os
import subprocess
import sys
from pathlib import Path

FOLDER = Path(__file__).parent
NAMES = sorted(
    path.stem
    for path in FOLDER.glob("[a-z]*.py")
    if '__name__ == "__main__"' in path.read_text(encoding="utf-8")
)
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

if not set(sys.argv[1:]) <= set(NAMES):
    sys.exit(f"The benchmarks are: {', '.join(NAMES)}")
statuses = []
for name in sys.argv[1:] or NAMES:
    print(f"\n== {name}", flush=True)
    command = [sys.executable, "-m", f"benchmarks.{name}"]
    statuses.append(subprocess.call(command, cwd=FOLDER.parent, env=os.environ | ONE_THREAD))
sys.exit(any(statuses))
