from dataclasses import replace

import numpy as np
import pytest

from tests.support.builders import analysis
from toddlerp.erp.trials.channel_rows import ChannelRows
from toddlerp.erp.trials.cleaning import CleanEpoch
from toddlerp.erp.trials.trial import BadCounts, Trial, judge

REFERENCED = analysis(reference={"channels": ["Cz"], "fallback": ["C3", "C4"]})
LEVELS_UV = {"Oz": 10.0, "Cz": 1.0, "C3": 2.0, "C4": 6.0}


def trial(*bad):
    eeg_uv = np.array([[LEVELS_UV[name]] for name in REFERENCED.channels])
    rows = ChannelRows.plain(REFERENCED.channels)
    return Trial(1, 1, "1", 0.0, CleanEpoch(eeg_uv, dict.fromkeys(bad, "flat"), rows, 50))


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
    assert BadCounts().revised([], [trial("Oz")] * n_bad + [trial()] * n_good).mostly_bad == found


def judged(one, measure=None, sides=None, **sections):
    settings = analysis(measure, **sections)
    return judge(one, settings.measures[0], settings, (), sides)


def test_the_average_reference_is_of_the_good_channels():
    average = {"channels": "average"}
    assert judged(trial(), reference=average).waveform_uv == pytest.approx([10 - 19 / 4])
    assert judged(trial("C4"), reference=average).waveform_uv == pytest.approx([10 - 13 / 3])
    assert "no reference" in judged(trial("Cz", "C3", "C4"), reference=average).reason


def test_a_cluster_may_lose_its_allowed_share_and_no_more():
    cluster = {"channels": list(LEVELS_UV), "max_bad_share": 0.25}
    assert judged(trial("Oz"), cluster).waveform_uv == pytest.approx([3])
    assert judged(trial("Oz", "C3"), cluster).reason == "Oz flat; C3 flat"


def test_the_reference_cancels_between_sides_but_not_from_one():
    pair, cz = {"channels": ["C3", "C4"]}, {"channels": ["Cz"]}
    assert judged(trial(), pair, (-1, 1), reference=cz).waveform_uv == [4]
    assert judged(trial(), pair, (0, 1), reference=cz).waveform_uv == [5]
    assert judged(trial("C3"), pair, (0, 1)).reason == "C3 flat"


def test_gaze_and_the_offset_marker_reject_only_when_asked():
    away = replace(trial(), looking=0.49, shown_ms=541)
    assert judged(away).kept
    assert judged(away, artifacts={"min_looking": 0.49}).kept
    assert judged(away, artifacts={"min_looking": 0.5}).reason == "not looking"
    assert judged(trial(), artifacts={"min_looking": 0.5}).reason == "no gaze recorded"
    assert "offset marker" in judged(away, artifacts={"offset_codes": [2]}).reason
    assert judged(replace(away, shown_ms=540), artifacts={"offset_codes": [2]}).kept
