"""What is said beside an interval that may cover less often than it claims."""

import numpy as np

from toddlerp.erp.arrays import Floats

_FEWEST_CHECKED = 12  # children: the smallest studies that the benchmark runs
_MOST_NOISE_SPREAD = 0.8  # the SD of the children's error variances, over their mean


def awkwardness(scores: Floats, error_variances: Floats | None = None) -> str:
    """What is plainly not normal about the children's scores; empty if nothing is."""
    if (n := len(scores)) < _FEWEST_CHECKED or not np.ptp(scores):
        return ""
    z = (scores - scores.mean()) / scores.std()
    # Normal scores pass each limit about once in a hundred samples.
    if abs(np.mean(z**3)) > 2.6 * np.sqrt(6 / (n + 6)):
        return "the scores are skewed"
    if np.mean(z**4) - 3 > 3.2 * np.sqrt(24 / (n + 20)):
        return "the scores have heavy tails"
    noise = error_variances
    if noise is not None and len(noise) and noise.std() > _MOST_NOISE_SPREAD * noise.mean():
        return "some children are far noisier than others"
    return ""


def interval_caution(scores: Floats, error_variances: Floats | None = None) -> str:
    """For an interval of a variance or of a ratio of variances."""
    if len(scores) < _FEWEST_CHECKED:
        return f"with under {_FEWEST_CHECKED} children the interval is rough"
    why = awkwardness(scores, error_variances)
    return why and f"{why}, so the 95% interval may cover only about 90%"


def with_notes(*notes: str) -> str:
    return "; ".join(dict.fromkeys(filter(None, notes)))
