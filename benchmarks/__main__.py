"""`python -m benchmarks [accuracy | speed | NAME ...]` runs them, each in its own process."""

import os
import subprocess
import sys
import time
from pathlib import Path

# Accuracy is seeded, so it gives the same figures however busy the machine is.
GROUPS = {
    group: sorted(path.stem for path in Path(__file__).with_name(group).glob("*.py"))
    for group in ("accuracy", "speed")
}
MODULES = {name: f"benchmarks.{group}.{name}" for group, names in GROUPS.items() for name in names}
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

wanted = [name for word in sys.argv[1:] or GROUPS for name in GROUPS.get(word, [word])]
if not set(wanted) <= set(MODULES):
    sys.exit(f"Choose among: {', '.join([*GROUPS, *MODULES])}")
failed = []
for name in wanted:
    print(f"\n== {name}", flush=True)
    command, start_s = [sys.executable, "-m", MODULES[name]], time.monotonic()
    if subprocess.call(command, cwd=Path(__file__).parents[1], env=os.environ | ONE_THREAD):
        failed.append(name)
    print(f"({(time.monotonic() - start_s) / 60:.1f} minutes)", flush=True)
sys.exit(f"\nThese failed: {', '.join(failed)}" if failed else 0)
