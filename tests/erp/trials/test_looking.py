from itertools import pairwise

import numpy as np
import pytest

from toddlerp.erp.trials.looking import Looks, on_screen


def test_either_eye_counts_up_to_the_screens_edges():
    lost = [np.nan, np.nan]
    eyes_xy = [[[0, 0], lost], [lost, [1, 1]], [[-0.01, 0.5], [0.5, 1.01]], [lost, lost]]
    assert on_screen(np.array(eyes_xy)).tolist() == [True, True, False, False]


@pytest.mark.parametrize("seed", range(5))
def test_the_share_is_that_of_a_millisecond_grid_however_the_samples_come(seed):
    random = np.random.default_rng(seed)
    times_ms = random.choice([17, 17, 17, 150, 151, 400], 200).cumsum()
    looked = np.zeros(times_ms[-1] + 1000, bool)
    for start, end in pairwise(times_ms):
        looked[start:end] = end - start <= 150
    looks, pieces = Looks(), [*np.array_split(times_ms, 40), times_ms[:0]]
    for index in random.permutation(41) if seed else range(41):
        looks.add(pieces[index] / 1000)
    for onset_ms in random.integers(times_ms[-1], size=30):
        assert looks.share(onset_ms / 1000) == pytest.approx(looked[onset_ms:][:500].mean())
        assert looks.share(onset_ms / 1000, 0.3) == round(looked[onset_ms:][:300].mean(), 4)
