"""`analyze` on simulated visits, against a plain MNE script that averages the same file."""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

PLAIN = """
import sys, mne, numpy as np, pyxdf
mne.set_log_level("error")
streams = [s for s in pyxdf.load_xdf(sys.argv[1])[0] if s["info"]["channel_format"] != ["string"]]
streams = {s["info"]["type"][0]: s for s in streams}
eeg, markers = streams["EEG"], streams["Markers"]
info = mne.create_info(eeg["time_series"].shape[1], float(eeg["info"]["nominal_srate"][0]), "eeg")
raw = mne.io.RawArray(eeg["time_series"].T * 1e-6, info).filter(0.1, 40)
onsets = np.searchsorted(eeg["time_stamps"], markers["time_stamps"])
events = np.column_stack([onsets, 0 * onsets, markers["time_series"][:, 0]])
events = events[np.isin(events[:, 2], [*range(310, 318), 330, 340, 350, 351, 352, 400, 401, 402])]
epochs = mne.Epochs(raw, events, tmin=-0.1, tmax=0.6, preload=True, event_repeated="drop")
epochs.average(by_event_type=True)
"""
TODDLERP = [sys.executable, "-m", "toddlerp"]


def cost(*command: object) -> tuple[float, float]:
    """Processor seconds and peak MB, sampled until the process ends."""
    process = psutil.Popen([str(part) for part in command], stdout=subprocess.DEVNULL)
    used_s = peak_mb = 0.0
    while process.poll() is None:
        with suppress(psutil.Error):
            used_s = sum(process.cpu_times()[:2])
            peak_mb = max(peak_mb, process.memory_info().rss / 1e6)
        time.sleep(0.02)
    if process.returncode:
        raise RuntimeError(f"{command} failed")
    return used_s, peak_mb


def main(folder: str | None = None) -> None:
    """The simulated visits are kept in ``folder``, if one is given."""
    with tempfile.TemporaryDirectory() as scratch:
        for name in ("braintools", "khula"):
            study = Path(folder or scratch) / name
            if not study.exists():
                cost(
                    *TODDLERP,
                    "simulate",
                    "--protocol",
                    name,
                    "--rig",
                    name,
                    "--attentive",
                    "--out",
                    study,
                )
            (run,) = study.rglob("*.xdf")
            ours = cost(*TODDLERP, "analyze", run, "--out", Path(scratch) / f"{name}-out")
            plain = cost(sys.executable, "-c", PLAIN, run)
            print(
                f"{name}, {run.stat().st_size / 1e6:.0f} MB: analyze {ours[0]:.1f} s and "
                f"{ours[1]:.0f} MB; plain MNE {plain[0]:.1f} s and {plain[1]:.0f} MB",
                flush=True,
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
