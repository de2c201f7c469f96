"""The cluster test against MNE giving the same two one-sided nulls, on simulated children."""

import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import mne
import numpy as np
from scipy import sparse, stats
from scipy.ndimage import gaussian_filter1d

from toddlerp.hardware_configs.sites import positions_m
from toddlerp.offline.cluster.inputs.shared_channels import Cap
from toddlerp.offline.cluster.neighbours import from_places
from toddlerp.offline.cluster.permutation import Method, permutation_test
from toddlerp.offline.cluster.run import cluster_test
from toddlerp.offline.cluster.sample import Sample

CHANNELS = mne.channels.make_standard_montage("biosemi32").ch_names
NEIGHBOURS = from_places(Cap(CHANNELS, positions_m(CHANNELS), CHANNELS))
N_CHILDREN, N_TIMES, RATE_HZ = 48, 750, 500


def simulate():
    """(2 conditions, children, channels, times), in µV."""
    white = np.random.default_rng(0).normal(size=(2, N_CHILDREN, len(CHANNELS), N_TIMES))
    uv = 5 * (np.eye(len(CHANNELS)) + 0.4 * NEIGHBOURS) @ gaussian_filter1d(white, 6, axis=-1)
    uv[0, :, :8, 420:500] += 1.5
    return uv


def with_mne(sample, permutations):
    """Returns the mass of each sign's largest cluster."""
    a, b = (np.ascontiguousarray(side.transpose(0, 2, 1)) for side in (sample.a, sample.b))
    options = {
        "threshold": stats.t.isf(0.025, sample.degrees_of_freedom),
        "n_permutations": permutations,
        "tail": 1,
        "adjacency": sparse.coo_array(NEIGHBOURS.astype(float)),
        "rng": 0,
        "verbose": "error",
    }
    masses = []
    for first, second in ((a, b), (b, a)):
        if sample.paired:
            t, clusters, *_ = mne.stats.permutation_cluster_1samp_test(first - second, **options)
        else:
            t, clusters, *_ = mne.stats.permutation_cluster_test(
                [first, second],
                stat_fun=partial(mne.stats.ttest_ind_no_p, equal_var=False),
                **options,
            )
        masses.append(max(t[cluster].sum() for cluster in clusters))
    return masses


def timed(function, *arguments, **options):
    start_s = time.process_time()
    result = function(*arguments, **options)
    return time.process_time() - start_s, result


def main(mne_permutations=10_000):
    """With fewer ``mne_permutations``, the two are compared at that number."""
    uv = simulate()
    print(f"{N_CHILDREN} children, {len(CHANNELS)} channels, {N_TIMES} times; processor seconds")
    for name, sample, permutations in (
        ("paired", Sample(uv[0], uv[1], True), mne_permutations),
        ("groups of 24", Sample(uv[0, :24], uv[1, 24:], False), mne_permutations // 5),
    ):
        ours_s, outcome = timed(permutation_test, sample, NEIGHBOURS, Method(permutations))
        mne_s, expected = timed(with_mne, sample, permutations)
        masses = [cluster.mass for cluster in outcome.clusters]
        np.testing.assert_allclose([max(masses), -min(masses)], expected, rtol=1e-9)
        print(
            f"{name}, {permutations} permutations: toddlerp {ours_s:.1f} s, MNE {mne_s:.1f} s "
            f"({mne_s / ours_s:.2f} times as long)",
            flush=True,
        )

    tfce_s, _ = timed(permutation_test, Sample(*uv, True), NEIGHBOURS, Method(tfce=True))
    print(f"paired with TFCE, 10000 permutations: {tfce_s:.1f} s")
    with tempfile.TemporaryDirectory() as folder:
        info = mne.create_info(CHANNELS, RATE_HZ, "eeg")
        for child in range(N_CHILDREN):
            evokeds = [
                mne.EvokedArray(side[child] * 1e-6, info, -0.5, name, nave=40)
                for side, name in zip(uv, "ab", strict=True)
            ]
            mne.write_evokeds(Path(folder) / f"{child}-ave.fif", evokeds, verbose="error")
        whole_s, _ = timed(cluster_test, folder, contrast=("a", "b"), out=Path(folder) / "out")
    print(f"paired, 10000 permutations, from the files to the report: {whole_s:.1f} s")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
