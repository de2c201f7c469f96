import mne
import numpy as np
import pytest

from toddlerp.erp.trials.channel_rows import ChannelRows
from toddlerp.erp.trials.whole_head import head_weights
from toddlerp.hardware_configs.sites import positions_m

LABELS = tuple(mne.channels.make_standard_montage("biosemi32").ch_names)
PLACES_M = positions_m(LABELS)
BACK = frozenset({"P3", "P7", "PO3", "O1", "CP5", "CP1"})


def rows(labels=LABELS, places_m=PLACES_M):
    return ChannelRows(labels, {}, tuple(range(len(labels))), None, places_m)


def test_the_average_is_that_of_the_whole_head_though_a_region_is_bad():
    map_uv = np.array([100 * (2 * x + y - z) for x, y, z in map(PLACES_M.get, LABELS)])
    is_good = ~np.isin(LABELS, [*BACK])
    weights = head_weights(rows(), BACK)
    assert not weights[~is_good].any() and weights.sum() == pytest.approx(1)
    assert abs(map_uv[is_good].mean() - map_uv.mean()) > 2.5
    assert weights @ map_uv == pytest.approx(map_uv.mean(), abs=0.2)
    # MNE's splines are smoothed less, and so make a noisier reference.
    theirs = mne.EvokedArray(np.eye(32), mne.create_info(LABELS, 1, "eeg")).set_montage("biosemi32")
    theirs.info["bads"] = [*BACK]
    their_weights = theirs.interpolate_bads(origin=(0, 0, 0.04), verbose="error").data.mean(axis=0)
    assert 1 / 26 < weights @ weights < min(their_weights @ their_weights, 1.5 / 26)


def test_channels_of_unknown_place_or_too_few_are_simply_left_out():
    assert head_weights(rows(places_m={}), BACK).max() == pytest.approx(1 / 26)
    assert list(head_weights(rows(LABELS[:4]), frozenset(LABELS[:1]))) == [0, *[1 / 3] * 3]
    assert np.ptp(head_weights(rows(LABELS[:5]), frozenset(LABELS[:1]))[1:]) > 0.01
    assert not head_weights(rows(), frozenset(LABELS)).any()
