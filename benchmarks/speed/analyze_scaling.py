"""What ten times the visits, and ten times the minutes, cost `analyze`."""

import shutil
import tempfile
import time
from pathlib import Path

import mne
import numpy as np

from benchmarks.process_cost import TODDLERP, cost
from toddlerp import analyze

CHANNELS, RATE_HZ = ["Fpz", "Fz", "Cz", "Oz", "C3", "C4", "P7", "P8"], 500


def measured(folder: Path, n_visits: int, minutes: int) -> tuple[float, float]:
    """Processor seconds without imports, and peak MB, for noise with a trial every second."""
    values_v = np.random.default_rng(0).normal(0, 1e-5, (len(CHANNELS), minutes * 60 * RATE_HZ))
    raw = mne.io.RawArray(values_v, mne.create_info(CHANNELS, RATE_HZ, "eeg"))
    onsets_s = np.arange(1, minutes * 60 - 1)
    raw.set_annotations(
        mne.Annotations(onsets_s, 0, np.resize(["310", "311", "330"], len(onsets_s)))
    )
    for visit in range(n_visits):
        (own := folder / "study" / f"sub-{visit}" / "ses-1").mkdir(parents=True)
        raw.save(own / "run_raw.fif")
    began = time.process_time()
    analyze(folder / "study", analysis="fasterp", out=folder / "out", workers=1)
    took_s = time.process_time() - began
    options = ("--analysis", "fasterp", "--workers", 1, "--out", folder / "again")
    _, peak_mb = cost(*TODDLERP, "analyze", folder / "study", *options)
    shutil.rmtree(folder)
    return took_s, peak_mb


def main() -> None:
    mne.set_log_level("error")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch) / "case"
        measured(folder, 1, 1)  # imports and precomputed filters
        for what, small, large in (("visits", (2, 1), (20, 1)), ("minutes", (1, 3), (1, 30))):
            small_s, small_mb = measured(folder, *small)
            large_s, large_mb = measured(folder, *large)
            print(
                f"ten times the {what}: {small_s:.1f} to {large_s:.1f} s, "
                f"{large_s / small_s:.1f} times; {small_mb:.0f} to {large_mb:.0f} MB"
            )


if __name__ == "__main__":
    main()
