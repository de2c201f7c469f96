"""What is said beside an interval that may cover less often than it claims."""

import numpy as np

from toddlerp.erp.arrays import Floats

_FEWEST_TO_SHOW_SKEW = 20
_MOST_NOISE_SPREAD = 0.8  # the SD of the children's error variances, over their mean


def odd_shape(scores: Floats) -> str:
    """What is plainly not normal about the children's scores; empty if nothing is."""
    if (n := len(scores)) < _FEWEST_TO_SHOW_SKEW or not np.ptp(scores):
        return ""
    z = (scores - scores.mean()) / scores.std()
    # Normal scores pass each limit about once in a hundred samples.
    if abs(np.mean(z**3)) > 2.6 * np.sqrt(6 / (n + 6)):
        return "the scores are skewed"
    return "the scores have heavy tails" * bool(np.mean(z**4) - 3 > 3.2 * np.sqrt(24 / (n + 20)))


def interval_caution(*scores: Floats) -> str:
    """For an interval of a variance, or of a ratio of variances, of any of these."""
    if len(scores[0]) < _FEWEST_TO_SHOW_SKEW:
        return f"with under {_FEWEST_TO_SHOW_SKEW} children the interval is rough"
    why = next(filter(None, map(odd_shape, scores)), "")
    return why and f"{why}, so the 95% interval may cover only 85 to 93%"


def f_caution(error_variances: Floats) -> str:
    """For an interval and a p from the F distribution, which takes all children to be as noisy."""
    noise = error_variances[~np.isnan(error_variances)]
    if len(noise) and noise.std() > _MOST_NOISE_SPREAD * noise.mean():
        return "some children are far noisier than others, so the F interval and p are too sure"
    return ""


def with_notes(*notes: str) -> str:
    return "; ".join(dict.fromkeys(filter(None, notes)))
