import numpy as np
import pytest

from toddlerp.recordings.timing.sample_buffer import SampleBuffer


@pytest.mark.parametrize("seed", range(5))
def test_the_held_samples_are_those_given_and_the_callers_are_untouched(seed):
    random = np.random.default_rng(seed)
    whole = random.normal(size=(5000, 3))
    given, buffer = whole.copy(), SampleBuffer()
    for piece in np.split(given, np.sort(random.choice(range(150, 5000), 200, replace=False))):
        buffer.extend(piece)
        held = slice(buffer.start, buffer.stop)
        np.testing.assert_array_equal(buffer[held], whole[held])
        buffer.keep_last(100)
    np.testing.assert_array_equal(given, whole)
