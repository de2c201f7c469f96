"""Synthetic studies whose true reliability is known."""

import mne
import numpy as np
import pandas as pd

from tests.support.builders import bump_uv, write

STUDY_ANALYSIS = """
[conditions]
face = [1, 2]
upright = [1]
inverted = [2]
[differences]
inversion = { plus = "inverted", minus = "upright" }
[[measures]]
name = "P1"
conditions = ["face", "upright", "inverted", "inversion"]
channels = ["Oz"]
window_ms = [100, 200]
polarity = "positive"
scores = ["mean_amplitude", "peak_latency", "dtw_direction"]
[[measures]]
name = "late"
conditions = ["face"]
channels = ["Cz"]
window_ms = [300, 500]
"""


def trial_values(random, n_children, n_trials, child_sd=2.0, visit_sd=1.0, trial_sd=10.0):
    """(children, two visits, trials)."""
    children = random.normal(3, child_sd, (n_children, 1, 1))
    visits = random.normal(0, visit_sd, (n_children, 2, 1))
    return children + visits + random.normal(0, trial_sd, (n_children, 2, n_trials))


def long_table(values):
    index = pd.MultiIndex.from_product(
        [
            [f"{i + 1:03d}" for i in range(len(values))],
            range(1, values.shape[1] + 1),
            range(1, values.shape[2] + 1),
        ],
        names=["subject", "session", "trial"],
    )
    return pd.DataFrame({"value": values.ravel().round(6)}, index).reset_index()


def save_table(path, table):
    return write(path, table.to_csv(index=False, lineterminator="\n"))


def cleaned_epochs(seed=0, n_trials=24, peak_s=0.15, height_uv=20):
    """250 Hz from -200 ms. Codes 1 and 2 alternate, and 2 has the larger bump at Oz."""
    times_s = np.arange(-50, 176) / 250
    values_uv = np.random.default_rng(seed).normal(0, 3, (n_trials, 2, len(times_s)))
    codes = np.arange(n_trials) % 2 + 1
    values_uv[:, 0] += bump_uv(times_s, peak_s, 0.02, height_uv) * (0.5 + codes[:, None] / 2)
    events = np.column_stack([np.arange(n_trials) * 300 + 100, np.zeros(n_trials, int), codes])
    info = mne.create_info(["Oz", "Cz"], 250, "eeg")
    return mne.EpochsArray(values_uv * 1e-6, info, events, -0.2, {"1": 1, "2": 2}, verbose="error")


def write_epochs_study(folder, n_children=5):
    """Later children have later and larger bumps. The last misses the second visit."""
    rows = ["subject\tsession\tsite\tage_months", "099\t1\tnorth\t30"]
    for child in range(n_children):
        for session in (1, 2)[: 1 if child == n_children - 1 else 2]:
            path = folder / f"sub-{child + 1:03d}" / f"ses-{session}" / "clean-epo.fif"
            path.parent.mkdir(parents=True)
            epochs = cleaned_epochs(10 * child + session, 44, 0.13 + 0.01 * child, 10 + 4 * child)
            epochs.save(path, verbose="error")
            rows.append(
                f"{child + 1:03d}\t{session}\t{('north', 'south')[child % 2]}\t{30 + child}"
            )
    write(folder / "participants.tsv", "\n".join(rows) + "\n")
    return folder
