"""`python -m benchmarks [accuracy | speed | NAME ...]` runs them, each in its own process."""

import os
import subprocess
import sys
import time
from pathlib import Path

GROUPS = {
    # Seeded, so these give the same figures however busy the machine is.
    "accuracy": [
        "adaptive_mode",
        "sme_calibration",
        "interval_coverage",
        "cluster_false_positives",
        "recorded_gaze",
    ],
    "speed": [
        "analyze_speed",
        "analyze_scaling",
        "resampling_speed",
        "cluster_speed",
        "start_up",
        "frame_timing",
        "alarms",
        "monitor_cost",
        "dense_recording",
    ],
}
NAMES = [name for group in GROUPS.values() for name in group]
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

wanted = [name for word in sys.argv[1:] or GROUPS for name in GROUPS.get(word, [word])]
if not set(wanted) <= set(NAMES):
    sys.exit(f"Choose among: {', '.join([*GROUPS, *NAMES])}")
failed = []
for name in wanted:
    print(f"\n== {name}", flush=True)
    command, start_s = [sys.executable, "-m", f"benchmarks.{name}"], time.monotonic()
    if subprocess.call(command, cwd=Path(__file__).parents[1], env=os.environ | ONE_THREAD):
        failed.append(name)
    print(f"({(time.monotonic() - start_s) / 60:.1f} minutes)", flush=True)
sys.exit(f"\nThese failed: {', '.join(failed)}" if failed else 0)
