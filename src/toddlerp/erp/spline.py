"""SciPy's cubic spline for even samples. Loading SciPy's would delay a visit's first score."""

import numpy as np

from toddlerp.erp.arrays import Floats


def spline_matrix(n_samples: int, places: Floats) -> Floats:
    """(samples, places): a wave times it is its not-a-knot spline at ``places``, in samples."""
    alone = np.eye(n_samples)
    if n_samples < 4:  # one polynomial goes through them all
        powers = np.vander(places, n_samples).T
        return np.linalg.solve(np.vander(np.arange(n_samples)).T, powers).astype(float)
    # The curvatures keep the slope unbroken, and at the second sample from each end, its change.
    second_differences = np.diff(alone, 2, axis=0)
    rules = np.vstack([second_differences + 6 * alone[1:-1], second_differences[[0, -1]]])
    curvatures = np.linalg.solve(rules, np.pad(6 * second_differences, [(0, 2), (0, 0)]))
    left = np.clip(places.astype(int), 0, n_samples - 2)
    matrix = np.zeros((n_samples, len(places)))
    for sample, share in ((left, left + 1 - places), (left + 1, places - left)):
        matrix += alone[:, sample] * share + curvatures[sample].T * (share**3 - share) / 6
    return matrix
