"""`analyze` on simulated visits against a plain MNE script, and `bids` on the same visits."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.process_cost import TODDLERP, cost
from toddlerp import inspect_recording, simulate
from toddlerp.files.settings import locate

ROUNDS = 7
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
OURS = """
import sys, tempfile, toddlerp
with tempfile.TemporaryDirectory() as out:
    toddlerp.analyze(sys.argv[1], out=out)
"""


def once_loaded_s(script: str, run: Path) -> float:
    """What each further visit of a study costs: the median of three, after a first."""
    timed = f"""
import time
for _ in range(4):
    start_s = time.process_time()
    exec({script!r}, {{}})
    print(time.process_time() - start_s)
"""
    printed = subprocess.check_output([sys.executable, "-c", timed, run], encoding="utf-8")
    return float(np.median([float(line) for line in printed.split()[1:]]))


def visit_of(name: str, folder: Path) -> Path:
    """An attentive child's recording. Braintools takes 20 minutes, so 5 of capping come first."""
    protocol: str | Path = name
    if name == "braintools":
        text = locate("protocol", name).read_text(encoding="utf-8")
        text = text.replace("order = [", 'order = ["capping",')
        text += '[videos.capping]\nfiles = ["aquarium"]\nseconds = 300\n'
        (protocol := folder / "protocol.toml").write_text(text, encoding="utf-8")
    simulate(folder / name, protocol=protocol, rig=name, attentive=True)
    return next((folder / name).rglob("*.xdf"))


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        for name in ("braintools", "khula"):
            run = visit_of(name, Path(scratch))
            facts = inspect_recording(run)
            # In turns, since the machine's speed drifts. The first round fills the caches.
            rounds = [
                (
                    cost(*TODDLERP, "analyze", run, "--out", Path(scratch) / f"{name}-{number}"),
                    cost(sys.executable, "-c", PLAIN, run),
                )
                for number in range(ROUNDS + 1)
            ][1:]
            (ours_s, ours_mb), (plain_s, plain_mb) = np.median(rounds, axis=0)
            ratios = [ours[0] / plain[0] for ours, plain in rounds]
            print(
                f"{name}, {facts.n_samples / facts.rate_hz / 60:.1f} minutes: analyze "
                f"{ours_s:.1f} s and {ours_mb:.0f} MB; plain MNE {plain_s:.1f} s and "
                f"{plain_mb:.0f} MB; ratio {np.median(ratios):.2f} "
                f"({min(ratios):.2f} to {max(ratios):.2f} in {ROUNDS} rounds)\n"
                f"  with the libraries loaded: analyze {once_loaded_s(OURS, run):.1f} s, "
                f"plain MNE {once_loaded_s(PLAIN, run):.1f} s",
                flush=True,
            )
            dataset = Path(scratch) / f"{name}-bids"
            used_s, peak_mb = cost(*TODDLERP, "bids", Path(scratch) / name, "--out", dataset)
            size_mb = sum(path.stat().st_size for path in dataset.rglob("*")) / 1e6
            print(f"  bids: {used_s:.1f} s and {peak_mb:.0f} MB, for a dataset of {size_mb:.0f} MB")


if __name__ == "__main__":
    main()
