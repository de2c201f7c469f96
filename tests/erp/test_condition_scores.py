"""A condition's waveform, SME and bound, from trials whose waves are given."""

import numpy as np
import pytest
from scipy import stats

from tests.support.builders import analysis
from toddlerp.erp.bootstrap import bootstrap_draws, unbiasing_gain
from toddlerp.erp.log_power import log_bias_db
from toddlerp.erp.scores import peak_latency
from toddlerp.erp.settings.analysis import Bootstrap
from toddlerp.erp.sme import bootstrapped
from toddlerp.erp.sme_bound import excess_kurtosis, sme_bound, widening
from toddlerp.erp.trials.channel_rows import ChannelRows
from toddlerp.erp.trials.cleaning import CleanEpoch
from toddlerp.erp.trials.trial import Trial
from toddlerp.erp.visit_scores import score_visit

WINDOW = slice(20, 31)
SETTINGS = analysis(
    {
        "channels": ["P7", "P8"],
        "conditions": ["l", "l-r", "contra"],
        "window_ms": [100, 200],
        "scores": ["mean_amplitude", "peak_amplitude", "peak_latency"],
    },
    conditions={"l": [1], "r": [2]},
    differences={
        "l-r": {"plus": "l", "minus": "r"},
        "contra": {"left": "l", "right": "r", "wave": "contralateral"},
    },
    bootstrap={"draws": 200},
)


def scored(n_left, n_right):
    """The scores, and each condition's trials as (trials, channels, times)."""
    random, rows = np.random.default_rng(0), ChannelRows.plain(["P7", "P8"])
    waves_uv = random.normal(size=(n_left + n_right, 2, 71)).cumsum(axis=2) / 9
    trials = [
        Trial(1, n, "12"[n >= n_left], n, CleanEpoch(wave_uv, {}, rows, None))
        for n, wave_uv in enumerate(waves_uv)
    ]
    return score_visit(trials, SETTINGS, 100), waves_uv[:n_left], waves_uv[n_left:]


@pytest.mark.parametrize("counts", [(2, 2), (9, 5)])
def test_averages_and_their_errors_add_up_as_independent_means_do(counts):
    found, left, right = scored(*counts)
    terms = [
        [left.mean(axis=1)],
        [left.mean(axis=1), -right.mean(axis=1)],
        [left[:, 1] / 2, right[:, 0] / 2],
    ]
    for result, own in zip(found.conditions, terms, strict=True):
        average_uv = sum(each.mean(axis=0) for each in own)
        assert result.average_uv == pytest.approx(average_uv)
        assert result.standard_error_uv**2 == pytest.approx(
            sum(stats.sem(each) ** 2 for each in own)
        )
        assert result.estimates[0].value == pytest.approx(average_uv[WINDOW].mean())
        latency_ms = peak_latency(average_uv[None], result.scoring)[0]
        assert (result.estimates[2].value or np.nan) == pytest.approx(latency_ms, nan_ok=True)
        assert (result.sme_course is None) == (len(own) == 2)
    values = [each.mean(axis=1)[:, WINDOW].mean(axis=1) for each in (left, right)]
    assert found.conditions[0].sme_course[-1] == pytest.approx(stats.sem(values[0]))
    sds = [row["trial_sd"] for row in found.score_rows("", "")]
    assert sds[3] == pytest.approx(np.mean([each.var(ddof=1) for each in values]) ** 0.5)
    assert sds[1] is sds[2] is None


def test_a_peak_is_that_of_the_average():
    found, left, _ = scored(40, 0)
    average_uv = left.mean(axis=(0, 1))
    peaks = [i for i in range(20, 31) if average_uv[i] == average_uv[i - 1 : i + 2].max()]
    assert found.conditions[0].estimates[1].value == pytest.approx(average_uv[peaks].max())


@pytest.mark.parametrize(
    ("counts", "notes"),
    [
        ((0, 3), ["no trial kept", "no trial kept in l"]),
        ((1, 0), ["one trial gives no SME", "no trial kept in r"]),
        ((8, 1), ["", "one trial gives no SME"]),
        ((8, 7), ["", "SME not yet dependable: under 8 trials"]),
    ],
)
def test_the_rarer_term_decides_what_can_be_said(counts, notes):
    alone, difference, _ = scored(*counts)[0].conditions
    assert [alone.estimates[0].note, difference.estimates[0].note] == notes
    assert (difference.standard_error_uv is None) == (min(counts) < 2)
    assert (difference.average_uv is None) == (min(counts) == 0)
    assert (alone.sme_course is None) == (counts[0] < 2)


def test_draws_with_no_score_are_left_out_and_counted():
    found = bootstrapped("peak_amplitude", 2, np.array([1, np.nan, 5, np.nan, np.nan]), 8)
    assert (found.sme, found.draws_without_score) == pytest.approx((8**0.5, 0.6))
    assert found.note == "no score in 60.0% of bootstrap draws"
    assert bootstrapped("peak_amplitude", 2, np.array([1, np.nan]), 8).sme is None
    gains = [unbiasing_gain(*each) for each in ((1, 2), (2, 1), (2, 2))]
    assert gains == pytest.approx([1, 1, 2**0.5])


def test_a_latencys_bound_is_its_sd_over_draws_with_louder_noise():
    found, left, right = scored(12, 9)
    result = found.conditions[1]
    narrow = result.measure.model_copy(update={"window_ms": (100, 120)})  # some draws have no peak
    scoring = result.scoring._replace(measure=narrow)
    estimate = bootstrapped("peak_latency", 150, np.array([150, 150.1]), 9)
    factor = widening(9, max(excess_kurtosis(term.values) for term in result.terms), 0.9)
    waves_uv = 0
    for name, own in (("l", left.mean(axis=1)), ("r", -right.mean(axis=1))):
        n, mean_uv = len(own), own.mean(axis=0)
        noise_uv = own[bootstrap_draws(n, Bootstrap(draws=200), name)].mean(axis=1) - mean_uv
        waves_uv += mean_uv + factor * (n / (n - 1)) ** 0.5 * noise_uv
    latencies_ms = peak_latency(waves_uv, scoring)
    missing = np.isnan(latencies_ms)
    latencies_ms[missing] = np.linspace(100, 120, missing.sum())
    bound = sme_bound(estimate, result.terms, scoring, 0.9)
    assert missing.any() and bound.upper == pytest.approx(1.3 * latencies_ms.std(ddof=1))


@pytest.mark.parametrize("power", [[1, 4], [1, 4, np.nan, 10]])
def test_the_bias_of_a_log_spectrum_is_the_jackknifes(power):
    known = np.array(power)[~np.isnan(power)]
    without_each = [10 * np.log10(np.delete(known, i).mean()) for i in range(len(known))]
    expected = (len(known) - 1) * (np.mean(without_each) - 10 * np.log10(known.mean()))
    assert log_bias_db(np.array(power, float)) == pytest.approx(expected)
