import numpy as np
import pytest

from tests.support.builders import analysis
from toddlerp.erp.cleaning import CleanEpoch
from toddlerp.erp.trial import Trial, judge, mostly_bad_channels

REFERENCED = analysis(reference={"channels": ["Cz"], "fallback": ["C3", "C4"]})
LEVELS_UV = {"Oz": 10.0, "Cz": 1.0, "C3": 2.0, "C4": 6.0}


def trial(*bad):
    eeg_uv = np.array([[LEVELS_UV[name]] for name in REFERENCED.channels])
    faults = tuple("flat" if name in bad else "" for name in REFERENCED.channels)
    return Trial(1, 1, "1", 0.0, CleanEpoch(eeg_uv, faults, 50))


def verdict(*bad, mostly_bad=()):
    return judge(trial(*bad), REFERENCED.measures[0], REFERENCED, mostly_bad)


def test_the_reference_falls_back_to_the_mean_of_the_pair():
    assert verdict().waveform_uv == [9]
    assert verdict("C3").waveform_uv == [9]
    assert verdict("Cz").waveform_uv == [6]
    assert verdict(mostly_bad=["Cz"]).waveform_uv == [6]


@pytest.mark.parametrize(
    ("bad", "reason"), [(["Oz"], "Oz flat"), (["Cz", "C4"], "no reference: Cz flat; C4 flat")]
)
def test_a_rejection_names_the_channels(bad, reason):
    assert (verdict(*bad).waveform_uv, verdict(*bad).reason) == (None, reason)


@pytest.mark.parametrize(("n_bad", "n_good", "found"), [(8, 2, ("Oz",)), (7, 3, ()), (9, 0, ())])
def test_a_channel_is_condemned_at_four_fifths_of_ten_trials(n_bad, n_good, found):
    assert mostly_bad_channels([trial("Oz")] * n_bad + [trial()] * n_good, REFERENCED) == found
