"""One page of review: a stretch of EEG, reduced to a screen's columns."""

from base64 import b64encode
from collections.abc import Callable

import numpy as np

from toddlerp.erp.arrays import Floats
from toddlerp.offline.review.traces import RunTraces

DISPLAY_HZ = (0.5, 30.0)
STEP_UV = 0.1
BLANK = -(2**15)
Mixer = Callable[[Floats], Floats]


def eeg_page(
    traces: RunTraces,
    span_s: tuple[float, float],
    n_columns: int,
    filtered: bool = True,
    mix: Mixer | None = None,
) -> Floats:
    """(rows, columns, 2): the least and the most in each column, so that no spike is lost.

    ``mix`` makes the rows from the channels. A column with no EEG is NaN.
    """
    mix = mix or (lambda values_uv: values_uv)
    edges_s = np.linspace(*span_s, n_columns + 1)
    n_rows = len(mix(np.zeros((len(traces.layout.channels), 1))))
    page = np.full((n_rows, n_columns, 2), np.nan, np.float32)
    period_s = 1 / traces.layout.rate_hz
    for times_s, values_uv in traces.stretches(*span_s, DISPLAY_HZ if filtered else None):
        columns = np.flatnonzero(
            (edges_s[1:] > times_s[0]) & (edges_s[:-1] < times_s[-1] + period_s)
        )
        starts = np.minimum(np.searchsorted(times_s, edges_s[columns]), len(times_s) - 1)
        rows = mix(values_uv)
        page[:, columns, 0] = np.minimum.reduceat(rows, starts, axis=1)
        page[:, columns, 1] = np.maximum.reduceat(rows, starts, axis=1)
    return page


def packed(page: Floats) -> str:
    """As little-endian 16-bit steps in base 64, a fifth of the size of JSON's numbers."""
    steps = np.nan_to_num(np.clip(np.rint(page / STEP_UV), BLANK + 1, -BLANK - 1), nan=BLANK)
    return b64encode(steps.astype("<i2").tobytes()).decode("ascii")
