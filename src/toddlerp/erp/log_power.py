"""The log of a mean power is too low, and the more so the fewer segments the mean has."""

import numpy as np
from scipy.special import digamma

from toddlerp.erp.arrays import Floats

_DB = 10 / np.log(10)


def log_bias_db(power: Floats) -> Floats:
    """The bias in dB of the mean over the first axis, by the jackknife. NaN is a bad segment."""
    n = np.isfinite(power).sum(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        shares = power / np.nansum(power, axis=0)
        changes = np.log1p(-shares) + np.log(n / (n - 1))  # of the log, without each segment
        bias = _DB * (n - 1) / n * np.nansum(changes, axis=0)
    return np.where((n > 1) & np.isfinite(bias), bias, steady_log_bias_db(np.maximum(n, 1)))


def steady_log_bias_db(n_segments: Floats | int) -> Floats:
    """The same from the count alone, which is exact if the EEG is Gaussian and steady."""
    return np.asarray(_DB * (digamma(n_segments) - np.log(n_segments)))
