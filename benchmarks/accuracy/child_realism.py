"""Is the simulated child as hard as a real one? Their EEG side by side, on the same eight sites."""

import sys

import numpy as np
import pandas as pd
from scipy import signal, stats

from benchmarks.real_children import BACKGROUNDS, background, files_of
from benchmarks.simulated_visits import run_record
from toddlerp.simulation.child.simulated_child import SimulatedChild, Who

N_SIMULATED, SECONDS, RATE_HZ = 18, 200, 125
BANDS_HZ = ((1, 2), (2, 4), (4, 8), (8, 13), (13, 30))
CZ, P7, P8 = 2, 6, 7


def eeg_uv(group, number):
    """(channels, samples) from 0.5 to 30 Hz, which is the band that all three sources have."""
    if real := background(group, number):
        values_uv = real.values_uv[:, real.sources]
    else:
        child = SimulatedChild(Who(number, attentive=True), run_record())
        child.behaviour.gaze_until(SECONDS)
        values_uv = child.eeg_until(SECONDS)[1]
    band = signal.butter(4, (0.5, 30), "bandpass", fs=500, output="sos")
    return signal.sosfiltfilt(band, values_uv.T.astype(float))[:, 500 : -500 : 500 // RATE_HZ]


def spectrum(values_uv):
    """Of the other channels against Cz. The median over time leaves the artefacts out."""
    others_uv = np.delete(values_uv, CZ, axis=0) - values_uv[CZ]
    hz, power = signal.welch(others_uv, RATE_HZ, nperseg=2 * RATE_HZ, average="median")
    return hz, np.median(power, axis=0)


def traits(values_uv):
    hz, power = spectrum(values_uv)
    epochs_uv = np.lib.stride_tricks.sliding_window_view(values_uv, 88, axis=1)[:, ::20]
    epochs_uv = epochs_uv - epochs_uv[..., :13].mean(axis=2, keepdims=True)  # -100 to 600 ms
    passes = np.abs(epochs_uv).max(axis=2) <= 150
    kept = passes[[CZ, P7, P8]].all(axis=0)
    scores_uv = (epochs_uv[[P7, P8]].mean(axis=0) - epochs_uv[CZ])[:, 36:57].mean(axis=1)
    clean_uv = epochs_uv[:, passes.all(axis=0)]
    clean_uv = (clean_uv - clean_uv.mean(axis=2, keepdims=True)).reshape(len(clean_uv), -1)
    # Against their average, so that the sources' different references do not count.
    links = np.corrcoef(clean_uv - clean_uv.mean(axis=0))[np.triu_indices(len(clean_uv), 1)]
    return {
        **{
            f"{low}-{high} Hz, uV": np.sqrt(power[(hz >= low) & (hz < high)].sum() * hz[1])
            for low, high in BANDS_HZ
        },
        "r between channels": np.corrcoef(clean_uv)[np.triu_indices(len(clean_uv), 1)].mean(),
        "|r| against the average": np.abs(links).mean(),
        "kurtosis of samples": stats.kurtosis(values_uv[[P7, P8]].mean(axis=0) - values_uv[CZ]),
        "kurtosis of kept scores": stats.kurtosis(scores_uv[kept]),
        "trials rejected, %": 100 * (1 - kept.mean()),
        "SD of kept scores, uV": scores_uv[kept].std(),
    }


def children(group, n_simulated=N_SIMULATED):
    count = n_simulated if group == "simulated" else len(files_of(group))
    return [eeg_uv(group, number) for number in range(count)]


def draw(everyone, table, path):
    import matplotlib.pyplot as plt

    shown = ["|r| against the average", "kurtosis of samples", "trials rejected, %"]
    figure, axes = plt.subplots(1, 4, figsize=(11, 3), layout="constrained")
    for index, (group, eegs) in enumerate(everyone.items()):
        hz, powers = spectrum(eegs[0])[0], [spectrum(each)[1] for each in eegs]
        band = (hz >= 1) & (hz <= 25)
        low, middle, high = np.percentile(powers, [10, 50, 90], axis=0)[:, band]
        axes[0].loglog(hz[band], middle, label=group)
        axes[0].fill_between(hz[band], low, high, alpha=0.2)
        for panel, name in zip(axes[1:], shown, strict=True):
            values = table.loc[group, name]
            panel.plot(index + np.linspace(-0.2, 0.2, len(values)), values, "o", markersize=4)
            panel.set(title=name, xticks=range(len(everyone)), xticklabels=list(everyone))
    axes[0].set(title="power, µV²/Hz", xlabel="Hz")
    axes[0].legend(frameon=False)
    axes[2].set_yscale("symlog")
    figure.savefig(path, dpi=90)


def main():
    everyone = {group: children(group) for group in BACKGROUNDS}
    table = pd.concat({g: pd.DataFrame(map(traits, eegs)) for g, eegs in everyone.items()})
    print("Median over children (10th to 90th percentile)")
    summary = table.groupby(level=0, sort=False).agg(
        lambda v: "{:.2f} ({:.2f} to {:.2f})".format(*np.percentile(v, [50, 10, 90]))
    )
    print(summary.T.to_string())
    if sys.argv[1:]:
        draw(everyone, table, sys.argv[1])


if __name__ == "__main__":
    main()
