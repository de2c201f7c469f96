"""How often the cluster test finds a difference in simulated studies that have none."""

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.stats import binomtest

from toddlerp.hardware_configs.sites import positions_m
from toddlerp.offline.cluster.inputs.shared_channels import Cap
from toddlerp.offline.cluster.neighbours import from_places
from toddlerp.offline.cluster.permutation import ALPHA, Method, permutation_test
from toddlerp.offline.cluster.sample import Sample

CHANNELS = ["Fpz", "Fz", "Cz", "Oz", "C3", "C4", "P7", "P8"]
NEIGHBOURS = from_places(Cap(CHANNELS, positions_m(CHANNELS), CHANNELS))
N_TIMES = 40
DESIGNS = {  # children on each side, whether they are the same children, and options
    "paired, 16 children": (16, 16, True, {}),
    "groups of 9 and 15": (9, 15, False, {}),
    "paired, --min-neighbours 1": (16, 16, True, {"min_neighbours": 1}),
    "paired, --tfce": (16, 16, True, {"tfce": True}),
}


def null_maps(rng, n_children):
    """Skewed noise, smooth in time and shared by neighbours; some children are far noisier."""
    white = rng.gamma(4, size=(n_children, len(CHANNELS), N_TIMES)) - 4
    mixed = (np.eye(len(CHANNELS)) + 0.4 * NEIGHBOURS) @ gaussian_filter1d(white, 2, axis=-1)
    return mixed * rng.lognormal(0, 0.4, size=(n_children, 1, 1))


def count_false_positives(design, n_studies, permutations):
    n_a, n_b, paired, options = DESIGNS[design]
    count = 0
    for study in range(n_studies):
        rng = np.random.default_rng([study, list(DESIGNS).index(design)])
        sample = Sample(null_maps(rng, n_a), null_maps(rng, n_b), paired)
        method = Method(permutations, seed=study, **options)
        count += permutation_test(sample, NEIGHBOURS, method).p < ALPHA
    return count


def main():
    for design, (*_, options) in DESIGNS.items():
        # With 40 k + 1 permutations, p < .05 can take up the whole 5%.
        n_studies, permutations = (500, 41) if options.get("tfce") else (1000, 201)
        count = count_false_positives(design, n_studies, permutations)
        low, high = binomtest(count, n_studies).proportion_ci()
        print(
            f"{design}: {count} of {n_studies} null studies, {count / n_studies:.1%} "
            f"(95% interval {low:.1%} to {high:.1%}), with {permutations} permutations",
            flush=True,
        )


if __name__ == "__main__":
    main()
