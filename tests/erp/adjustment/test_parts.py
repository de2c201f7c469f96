"""The adjustment's steps one by one, against the same worked out the slow way."""

import numpy as np
import pytest

from benchmarks.known_response import EIGHT, analysis
from tests.support import builders
from toddlerp.erp.adjustment.order import Order
from toddlerp.erp.adjustment.practice import Block, Practice
from toddlerp.erp.adjustment.predictors import Signals
from toddlerp.erp.adjustment.weights import Derivation, centred, fold_weights
from toddlerp.erp.trials.channel_rows import ChannelRows
from toddlerp.erp.trials.trial import Trial

SETTINGS = analysis(reference={"channels": ["Cz"]})
DERIVATION = Derivation("m", (1, -1), 1, 100)


def blocks_of(n_blocks, n_each=20):
    random = np.random.default_rng(0)
    predictors = random.normal(size=(n_blocks, n_each, 8, 17)) * np.arange(1, 18)
    scores_uv = predictors[:, :, :2, 3] + random.normal(size=(n_blocks, n_each, 2))
    passed = np.ones((n_each, 2), bool)
    passed[0, 0] = False
    return tuple(Block(n, predictors[n], {"m": scores_uv[n]}, passed) for n in range(n_blocks))


def test_each_folds_weights_are_a_ridge_regression_on_the_other_folds():
    blocks = blocks_of(15)
    predictors = np.concatenate([block.predictors[1:] for block in blocks])
    y = np.concatenate([block.scores_uv["m"][1:] @ [1, -1] for block in blocks])
    own = predictors[:, 0] - predictors[:, 1]
    others = np.clip(predictors[:, 2:, :13] - predictors[:, 1:2, :13], -100, 100)
    x = np.hstack([own, *others.swapaxes(0, 1)])
    penalties = [
        np.r_[variance[0], np.full(len(variance) - 1, variance[1:].mean())] * worth
        for variance, worth in [(own.var(axis=0), 10), *((v, 1000) for v in others.var(axis=0))]
    ]
    x, y, used = x - x.mean(axis=0), y - y.mean(), np.arange(15).repeat(19) % 13 != 1
    ridge = x[used].T @ x[used] + np.diag(np.concatenate(penalties))
    expected = np.linalg.solve(ridge, x[used].T @ y[used])
    assert fold_weights(blocks, DERIVATION)[1] == pytest.approx(expected, rel=1e-6)


def test_the_weights_need_thirty_clean_seconds():
    assert fold_weights(blocks_of(12, 21), DERIVATION) is not None
    assert fold_weights(blocks_of(1, 240), DERIVATION) is fold_weights((), DERIVATION) is None


def test_an_artefact_is_clipped_and_an_unknown_predictor_is_the_mean():
    predictors = np.zeros((2, 8, 17))
    predictors[:, [0, 2]] = np.array([999, -999])[:, None, None]
    assert DERIVATION.design(predictors)[:, [0, 17]].tolist() == [[200, 100], [-200, -100]]
    design = np.array([[1, np.nan, 4], [3, np.nan, np.nan], [np.nan] * 3])
    assert centred(design).tolist() == [[-1, 0, 0], [1, 0, 0], [0, 0, 0]]


def test_frames_are_means_that_fill_a_hole_and_leave_out_a_wild_channel():
    signals = Signals(SETTINGS, ChannelRows.plain(EIGHT, EIGHT.index("Fp1")), 250)
    assert (signals.frame, signals.rate_hz) == (2, 125) and EIGHT.index("Fp1") not in signals.rows
    samples_uv = np.random.default_rng(0).normal(size=(501, len(signals.rows)))
    p7, p8, cz = (signals.rows.index(EIGHT.index(name)) for name in ("P7", "P8", "Cz"))
    frames_uv = samples_uv[1:].reshape(250, 2, -1).mean(axis=1)
    assert signals.frames(samples_uv)[0] == pytest.approx(frames_uv[:, [p7, p8]].mean(axis=1))
    samples_uv[:, p7] += 160 * (np.arange(-1, 500) // 50 % 2)
    samples_uv[1, cz] = np.nan
    found = signals.frames(samples_uv)
    assert found[0] == pytest.approx(frames_uv[:, p8])
    assert found[1] == pytest.approx([frames_uv[1:, cz].mean(), *frames_uv[1:, cz]])


def test_on_a_steady_drift_each_predictor_is_its_distance_in_time_from_its_level():
    signals = Signals(SETTINGS, ChannelRows.plain(EIGHT), 125)
    (found,) = signals.predictors(np.arange(2500)[None] / 125, np.array([2499]))[:, 0]
    knots_s = np.array([0, 0, 20, 40, 70, 110, 160, 220, 300, 400, 550, 750, 1000, 1300]) / 1000
    knots_s = np.r_[knots_s, 1.65, 2.05, 2.5, 3]
    centres_s = np.convolve(knots_s, np.ones(3) / 3, "valid")  # less the mains sines' few ms
    assert found == pytest.approx([8 - 1.5, *(1.496 - centres_s)], abs=0.02)


def test_pseudo_trials_are_scored_as_trials_are_and_a_long_run_is_thinned():
    practice = Practice(SETTINGS, signals := Signals(SETTINGS, ChannelRows.plain(EIGHT), 125))
    assert practice.wanted == range(1024 + 375 + 75)
    for _ in range(3):
        practice.next_block()
    assert practice.wanted == range(3072 - 2000, 4096 + 450)
    times_s = np.array(practice.wanted) / 125
    samples_uv = np.outer(10 * np.sin(2 * np.pi * 3 * times_s), np.ones(len(signals.rows)))
    practice.add(practice.wanted.start, samples_uv)
    assert practice.blocks == ()
    practice.end()
    (block,) = practice.blocks
    epochs_uv = 10 * np.sin(6 * np.pi * (np.arange(3072, 4096, 16)[:, None] + np.r_[-12:45]) / 125)
    expected = epochs_uv[:, 36:].mean(axis=1) - epochs_uv[:, :13].mean(axis=1)
    assert block.scores_uv["N290"][:, 0] == pytest.approx(expected, abs=0.1) and block.passed.all()
    assert practice.lead_up(14 * 1024, samples_uv[:63]).fold == 1
    assert practice.lead_up(0, samples_uv[:63]).predictors is not None
    assert practice.lead_up(0, samples_uv[:62]).predictors is None
    numbers = []
    for _ in range(150):
        practice.next_block()
        numbers.append((practice.wanted.start + 2000) // 1024)
    assert numbers == [*range(4, 100), *range(100, 200, 2), 200, 204, 208, 212]
    assert practice.blocks == ()  # the third is not among every second


def objection(codes, against="b", waits_s=1.0, cues=None):
    settings = builders.analysis(conditions={"flash": [1], "b": [2], "c": [3]})
    onsets_s = np.cumsum(waits_s * np.ones(len(codes)))
    trials = [
        Trial(1, n, str(code), onsets_s[n], None, after_code=cues[n] if cues else "")
        for n, code in enumerate(codes)
    ]
    return Order(trials, settings).objection("flash", against)


def shuffled(*counts):
    return np.random.default_rng(3).permutation(np.repeat(np.arange(len(counts)) + 1, counts))


def test_an_order_needs_twenty_trials_and_no_stimulus_far_over_two_to_one():
    assert not objection(shuffled(10, 10, 5)) and "too few" in objection(shuffled(10, 9, 5))
    assert not objection(shuffled(72, 28)) and "73% of the" in objection(shuffled(27, 73))
    assert not objection(shuffled(27, 9)) and "75% of the" in objection(shuffled(30, 10))
    assert not objection(shuffled(20, 40, 40), None)


@pytest.mark.parametrize(("n_each", "most_told"), [(20, 10), (100, 27)])
def test_a_cue_or_a_wait_must_be_both_strong_and_sure(n_each, most_told):
    """Telling k of n correlates by the root of k / (2n - k). The limits are 3.7 SE and .4."""
    codes = shuffled(n_each, n_each)
    for n_told in (most_told, most_told + 1):
        told = (codes == 1) & (np.cumsum(codes == 1) <= n_told)
        is_found = n_told > most_told
        assert ("marker 9" in objection(codes, cues=["9" * int(t) for t in told])) == is_found
        for more_s in (0.03, -0.03):
            assert ("the wait" in objection(codes, waits_s=1 + more_s * told)) == is_found
        assert not objection(codes, waits_s=1 + 0.01 * told)


def test_a_dependence_three_trials_back_is_found_and_one_four_back_is_not():
    def repeating(lag):
        random, codes = np.random.default_rng(0), [1, 2, 2, 1][:lag]
        while len(codes) < 600:
            codes.append(codes[-lag] if random.random() < 0.8 else 3 - codes[-lag])
        return objection(codes)

    assert "trials before it" in repeating(3) and not repeating(4)


@pytest.mark.parametrize(("n_cued", "is_found"), [(4, False), (5, True)])
def test_a_cue_or_a_wait_needs_five_cases(n_cued, is_found):
    codes = shuffled(5, 17, 18)
    told = (codes == 1) & (np.cumsum(codes == 1) <= n_cued)
    for cues in (np.where(told, "9", ""), np.where(told, "", "9")):
        assert ("marker 9" in objection(codes, None, cues=cues.tolist())) == is_found
    assert ("the wait" in objection(codes, None, 1 + told)) == is_found


def test_the_other_channels_are_spread_over_the_spare_ones():
    labels = ["P7", "P8", "Cz", *map(str, range(16))]
    signals = Signals(SETTINGS, ChannelRows.plain(labels), 125)
    assert signals.rows == [0, 1, 2, 4, 8, 11, 15, 18]  # each of a pair is spare, and Cz is not


@pytest.mark.parametrize(
    ("n_jumps", "step_uv", "is_used"), [(4, 151, True), (5, 151, False), (8, 150, True)]
)
def test_a_channel_is_wild_if_most_of_its_steps_pass_the_threshold(n_jumps, step_uv, is_used):
    signals = Signals(SETTINGS, ChannelRows.plain(["P7", "P8", "Cz"]), 125)
    levels_uv = step_uv * np.minimum(np.arange(9.0), n_jumps).repeat(25)
    assert np.isfinite(signals.frames(np.outer(levels_uv, [0, 0, 1]))[1]).all() == is_used


@pytest.mark.parametrize("onset", [100, 400])
def test_before_the_frames_begin_their_first_level_stands_in(onset):
    signals = Signals(SETTINGS, ChannelRows.plain(EIGHT), 125)
    frames_uv = np.random.default_rng(0).normal(50, 9, 500)
    longer_uv = np.r_[np.full(2000, frames_uv[: min(onset + 1, 375)].mean()), frames_uv]
    found = signals.predictors(frames_uv[None], np.array([onset]))
    assert found == pytest.approx(signals.predictors(longer_uv[None], np.array([2000 + onset])))


@pytest.mark.parametrize("hz", [50, 60, 100, 150, 180])
def test_no_local_mean_passes_mains_or_an_offset(hz):
    signals = Signals(SETTINGS, ChannelRows.plain(EIGHT), 200 / 1.5)
    hum_uv = 1000 + 100 * np.sin(2 * np.pi * hz * np.arange(3000) / signals.rate_hz + 1)
    assert signals.predictors(hum_uv[None], np.array([2999])) == pytest.approx(0, abs=1e-4)


def block_of(rate_hz, first, n_samples, settings=SETTINGS, size_uv=10):
    """Of a sine at 3 Hz, with the run's samples from ``first`` on."""
    practice = Practice(settings, signals := Signals(settings, ChannelRows.plain(EIGHT), rate_hz))
    wave_uv = size_uv * np.sin(6 * np.pi * np.arange(first, n_samples) / rate_hz)
    practice.add(first, np.outer(wave_uv, np.ones(len(signals.rows))))
    assert not practice.is_final
    practice.end()
    assert practice.is_final
    return practice.blocks[0]


@pytest.mark.parametrize(("first", "earliest"), [(0, 384), (35, 384), (36, 384), (37, 400)])
def test_pseudo_onsets_keep_the_runs_grid_from_three_seconds_in(first, earliest):
    block = block_of(500, first, 4 * 1500)
    times_s = (4 * (np.arange(earliest, 1024, 16)[:, None] + np.r_[-12:45]) + 1.5) / 500
    epochs_uv = 10 * np.sin(6 * np.pi * times_s)
    expected = epochs_uv[:, 36:].mean(axis=1) - epochs_uv[:, :13].mean(axis=1)
    assert block.scores_uv["N290"][:, 0] == pytest.approx(expected, abs=0.1)


def test_a_pseudo_trial_needs_its_whole_epoch_and_fails_the_threshold_anywhere_in_it():
    assert [len(block_of(125, 0, n).passed) for n in (400 + 75, 400 + 76)] == [1, 2]
    early = analysis(epoch={"window_ms": [-4000, 600]})
    assert len(block_of(125, 0, 1500, early).passed) == len(range(512, 1024, 16))
    assert not block_of(125, 0, 1500, size_uv=160).passed.any()


@pytest.mark.parametrize("band_hz", [[0.1, 100], [70, 100]])
def test_a_band_above_the_frames_rate_is_lowered(band_hz):
    block = block_of(500, 0, 6000, analysis(filter={"band_hz": band_hz}))
    passed_uv = block_of(500, 0, 6000).scores_uv["N290"] * (band_hz[0] < 3)
    assert block.scores_uv["N290"] == pytest.approx(passed_uv, abs=0.05)


def test_the_weights_are_refitted_as_the_run_grows_by_a_fifth():
    practice = Practice(SETTINGS, signals := Signals(SETTINGS, ChannelRows.plain(EIGHT), 500))
    sizes = set()
    for _ in range(12):
        practice.add(practice.wanted.start, np.zeros((len(practice.wanted), len(signals.rows))))
        practice.next_block()
        sizes.add(len(practice.blocks))
    assert sizes == {1, 2, 3, 4, 5, 6, 8, 10, 12}
    past_uv = np.zeros((250, len(signals.rows)))
    assert [practice.lead_up(0, own).predictors is None for own in (past_uv, past_uv[1:])] == [
        False,
        True,
    ]
    assert practice.lead_up(3 * 4096 + 5, past_uv).fold == 3
