import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from toddlerp.erp.spline import spline_matrix


@pytest.mark.parametrize("n_samples", [2, 3, 4, 5, 140])
def test_it_is_scipys(n_samples):
    places = np.arange(10 * (n_samples - 1) + 1) / 10
    expected = CubicSpline(np.arange(n_samples), np.eye(n_samples), axis=1)(places)
    np.testing.assert_allclose(spline_matrix(n_samples, places), expected, atol=1e-12)
