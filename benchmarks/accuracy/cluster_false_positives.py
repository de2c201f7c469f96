"""How often the cluster test finds a difference in simulated studies that have none."""

import sys

import numpy as np
from scipy.ndimage import gaussian_filter1d

from toddlerp.erp.log_power import log_bias_db
from toddlerp.hardware_configs.sites import positions_m
from toddlerp.offline.cluster.inputs.shared_channels import Cap
from toddlerp.offline.cluster.neighbours import from_places
from toddlerp.offline.cluster.permutation import ALPHA, Method, permutation_test
from toddlerp.offline.cluster.sample import Sample

CHANNELS = ["Fpz", "Fz", "Cz", "Oz", "C3", "C4", "P7", "P8"]
NEIGHBOURS = from_places(Cap(CHANNELS, positions_m(CHANNELS), CHANNELS))
N_TIMES = 40


def erps(rng, n_children, noise=1.0):
    """Skewed noise, smooth in time and shared by neighbours; some children are far noisier."""
    white = rng.gamma(4, size=(n_children, len(CHANNELS), N_TIMES)) - 4
    mixed = (np.eye(len(CHANNELS)) + 0.4 * NEIGHBOURS) @ gaussian_filter1d(white, 2, axis=-1)
    return noise * mixed * rng.lognormal(0, 0.4, size=(n_children, 1, 1))


def skewed(rng, n_children, noise=1.0):
    """A child's whole map rises and falls with a level that is skewed over children."""
    return erps(rng, n_children, noise) + noise * (rng.gamma(2, size=(n_children, 1, 1)) - 2)


def spectra_db(rng, n_children, n_segments):
    """The log of a mean periodogram, whose power also waxes and wanes between segments."""
    shape = n_segments, n_children, len(CHANNELS), N_TIMES // 2
    power = rng.standard_exponential(shape) * rng.lognormal(0, 0.5, (*shape[:2], 1, 1))
    return 10 * np.log10(power.mean(axis=0)) - log_bias_db(power)


DESIGNS = {  # how a side is made, each side's arguments, whether paired, and options
    "paired, 12 children": (erps, (12,), (12,), True, {}),
    "paired, 16 children": (erps, (16,), (16,), True, {}),
    "paired, 60, one condition twice as noisy": (erps, (60, 2), (60,), True, {}),
    "paired, --min-neighbours 1": (erps, (16,), (16,), True, {"min_neighbours": 1}),
    "paired, --tfce": (erps, (16,), (16,), True, {"tfce": True}),
    "paired spectra of 10 and 60 segments": (spectra_db, (20, 10), (20, 60), True, {}),
    "groups of 9 and 15": (erps, (9,), (15,), False, {}),
    "groups of 8 and 30, the 8 twice as noisy": (erps, (8, 2), (30,), False, {}),
    "the same, --tfce": (erps, (8, 2), (30,), False, {"tfce": True}),
    "groups of 8 and 30, the 30 twice as noisy": (erps, (8,), (30, 2), False, {}),
    "groups of 8 and 8, one twice as noisy": (erps, (8, 2), (8,), False, {}),
    "groups of 8 and 30, skewed": (skewed, (8,), (30,), False, {}),
    "groups of 8 and 30, skewed, the 8 twice as noisy": (skewed, (8, 2), (30,), False, {}),
    "groups of 20 and 40, skewed, the 20 twice as noisy": (skewed, (20, 2), (40,), False, {}),
}


def count_false_positives(design, n_studies, permutations):
    make, a, b, paired, options = DESIGNS[design]
    count = 0
    for study in range(n_studies):
        rng = np.random.default_rng([study, list(DESIGNS).index(design)])
        sample = Sample(make(rng, *a), make(rng, *b), paired)
        method = Method(permutations, seed=study, **options)
        count += permutation_test(sample, NEIGHBOURS, method).p < ALPHA
    return count


def main(n_studies=1000):
    # With 40 k + 1 permutations, p < .05 can take up nearly the whole 5%.
    print(f"Significant, of {n_studies} studies with no difference, with 41 permutations")
    for design in DESIGNS:
        print(
            f"{design}: {count_false_positives(design, n_studies, 41) / n_studies:.1%}", flush=True
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
