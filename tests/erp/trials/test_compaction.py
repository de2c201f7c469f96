import numpy as np
import pytest

from tests.support.builders import analysis
from toddlerp.erp.trials.channel_rows import ChannelRows
from toddlerp.erp.trials.cleaning import CleanEpoch
from toddlerp.erp.trials.compaction import Compactor
from toddlerp.erp.trials.trial import Trial, judge

LABELS = ["Oz", "O1", "O2", "Pz", "Cz", "C3", "C4", "Fz", "Fpz"]
ROWS = ChannelRows.plain(LABELS)
EEG_UV = np.random.default_rng(0).normal(size=(len(LABELS), 3))
CLUSTER = {"channels": LABELS[:4], "max_bad_share": 0.5}
REFERENCES = [{"channels": "average"}, {"channels": ["Cz"], "fallback": ["C3", "C4"]}]


def epoch(*bad):
    return CleanEpoch(EEG_UV, dict.fromkeys(bad, "flat"), ROWS, None)


def compactor(settings, apart=(), often_bad="O1", n_bad=0):
    made = Compactor(settings, ROWS, apart)
    for index in range(10):
        first = epoch(*[often_bad] * (index < n_bad))
        assert made.compacted(first) is first
    return made


def judged(one, settings, mostly_bad=(), sides=None):
    return judge(Trial(1, 1, "1", 0, one), settings.measures[0], settings, mostly_bad, sides)


@pytest.mark.parametrize("reference", [None, *REFERENCES])
@pytest.mark.parametrize("bad", [(), ("Oz",), ("Cz",)])
def test_a_compacted_epoch_gives_the_same_waveform(reference, bad):
    settings = analysis(CLUSTER, reference=reference)
    small = compactor(settings, apart=["O2"]).compacted(epoch(*bad))
    assert len(small.eeg_uv) <= 6
    for mostly_bad in ((), ("O2",)):
        ours, whole = (judged(each, settings, mostly_bad) for each in (small, epoch(*bad)))
        assert ours.waveform_uv == pytest.approx(whole.waveform_uv) and not ours.summed_but_bad


@pytest.mark.parametrize(("n_bad", "apart"), [(5, ()), (6, ("O1",))])
def test_a_channel_that_is_bad_half_the_time_is_kept_apart(n_bad, apart):
    settings = analysis(CLUSTER)
    small = compactor(settings, n_bad=n_bad).compacted(epoch())
    assert small.apart == apart
    assert judged(small, settings, ("O1", "Fz")).summed_but_bad == (() if apart else ("O1",))


def test_the_average_reference_needs_every_summed_channel_and_sides_stay_apart():
    settings = analysis(CLUSTER, reference=REFERENCES[0])
    small = compactor(settings).compacted(epoch("Fpz"))
    assert judged(small, settings, ("Fz", "Fpz")).summed_but_bad == ("Fz",)
    settings = analysis(
        {"channels": ["O1", "O2", "C3", "C4"], "conditions": ["n2pc"]},
        conditions={"l": [1], "r": [2]},
        differences={"n2pc": {"left": "l", "right": "r"}},
    )
    found = judged(compactor(settings).compacted(epoch()), settings, sides=(-1, 1))
    assert found.waveform_uv == pytest.approx(np.array([-1, 1, -1, 1]) @ EEG_UV[[1, 2, 5, 6]] / 2)


@pytest.mark.parametrize(
    ("labels", "sections", "is_compacted"),
    [
        (LABELS, {}, True),
        (LABELS[:8], {}, False),
        (LABELS, {"artifacts": {"interpolate": True}}, False),
        (
            LABELS,
            {"measure": {"window_ms": None, "band_hz": [6, 9]}, "segments": {"end_codes": [9]}},
            False,
        ),
    ],
)
def test_only_epochs_of_nine_channels_or_more_are_compacted(labels, sections, is_compacted):
    one = CleanEpoch(EEG_UV[: len(labels)], {}, rows := ChannelRows.plain(labels), None)
    made = Compactor(analysis(**sections), rows, ())
    assert ([made.compacted(one) for _ in range(11)][-1] is not one) == is_compacted


def test_at_most_eight_suspects_are_kept_apart_and_the_amplifiers_reference_is():
    labels = [f"E{n:02}" for n in range(14)]
    rows, eeg_uv = ChannelRows.plain(labels, 13), np.r_[np.arange(13.0), 0][:, None]
    made = Compactor(settings := analysis({"channels": "all", "max_bad_share": 0.5}), rows, ())
    for _ in range(11):
        made.compacted(CleanEpoch(eeg_uv, dict.fromkeys(labels[:11], "flat"), rows, None))
    small = made.compacted(CleanEpoch(eeg_uv, {"E00": "flat"}, rows, None))
    assert small.apart == tuple(labels[1:9]) and small.sum_of_row[0] == -1
    assert judged(small, settings).waveform_uv == pytest.approx([6.5])


def test_a_summed_channel_of_the_reference_that_turns_out_bad_is_named():
    settings = analysis(CLUSTER, reference=REFERENCES[1])
    small = compactor(settings).compacted(epoch())
    assert judged(small, settings, ("Fz", "elsewhere")).summed_but_bad == ()
    settings = analysis(reference={"channels": "average"})
    small = compactor(settings, ["O2", "Pz"]).compacted(epoch())
    ours, whole = (judged(each, settings, ("O2", "Pz")) for each in (small, epoch()))
    assert ours.waveform_uv == pytest.approx(whole.waveform_uv) and not ours.summed_but_bad
