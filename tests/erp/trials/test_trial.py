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


def test_a_condemned_channel_is_pardoned_when_its_trials_are_judged_again():
    counts = BadCounts().revised(
        [], [trial("Oz", "E10", "E9")] * 10 + [replace(trial(), epoch=None)]
    )
    assert counts.mostly_bad == ("E9", "Oz", "E10")
    mended = counts.revised([trial("Oz", "E10", "E9")] * 3, [trial("E9")] * 3)
    assert (mended.n_trials, mended.mostly_bad) == (10, ("E9",))


@pytest.mark.parametrize(("shown_ms", "is_kept"), [(None, False), (459, False), (460, True)])
def test_the_offset_marker_must_come_in_time(shown_ms, is_kept):
    assert (
        judged(replace(trial(), shown_ms=shown_ms), artifacts={"offset_codes": [2]}).kept == is_kept
    )


def of_levels(levels, bad=(), flat_by_design=None):
    rows = ChannelRows.plain([*levels], flat_by_design)
    eeg_uv = np.array([*levels.values()])[:, None]
    return Trial(1, 1, "1", 0.0, CleanEpoch(eeg_uv, dict.fromkeys(bad, "flat"), rows, 50))


def test_the_amplifiers_reference_is_among_all_channels_only_once_re_referenced():
    one = of_levels({"Oz": 8.0, "Pz": 4, "Cz": 0}, flat_by_design=2)
    assert judged(one, {"channels": "all"}).waveform_uv == [6]
    assert judged(one, {"channels": "all"}, reference={"channels": ["Pz"]}).waveform_uv == [0]
    assert judged(one, {"channels": ["Oz", "Cz"]}).waveform_uv == [4]


def test_a_mastoid_that_was_the_reference_is_a_zero_in_the_mean():
    mastoids = {"channels": ["M1", "M2"], "implicit": "M1", "fallback": ["Cz"]}
    levels = {"Oz": 8.0, "M2": 4, "Cz": 1}
    sound, fallen = (judged(of_levels(levels, bad), reference=mastoids) for bad in ([], ["M2"]))
    assert (sound.waveform_uv, sound.fell_back) == ([6], False)
    assert (fallen.waveform_uv, fallen.fell_back) == ([7], True)


def test_in_rest_power_is_taken_at_each_channel_after_the_reference():
    rest = {"segments": {"end_codes": [9]}, "reference": {"channels": ["Cz"]}}
    pair = {"channels": ["C3", "C4"], "window_ms": None, "band_hz": [6, 9]}
    one = of_levels({"C3": 4 + 4j, "C4": 2 + 0j, "Cz": 1 + 0j})
    assert judged(one, pair, **rest).waveform_uv == pytest.approx([(25 + 1) / 2])
    assert judged(one, pair, (-1, 1), **rest).waveform_uv == pytest.approx([1 - 25])


def test_many_bad_channels_are_counted_and_a_lateralised_wave_needs_its_reference():
    levels = {f"E{n}": 1.0 for n in range(10)}
    reasons = [
        judged(of_levels(levels, [*levels][:n]), {"channels": "all", "max_bad_share": 0.3}).reason
        for n in (3, 5, 6)
    ]
    assert reasons == ["", "; ".join(f"E{n} flat" for n in range(5)), "over 30% of 10 channels bad"]
    pair = {"channels": ["C3", "C4"]}
    assert (
        judged(trial("Cz"), pair, (-1, 1), reference={"channels": ["Cz"]}).reason
        == "no reference: Cz flat"
    )


def test_a_trial_is_of_every_code_that_its_marker_answers_to():
    one = replace(trial(), aliases=("B2",))
    assert [one.is_in([code]) for code in ("1", "B2", "2")] == [True, True, False]
