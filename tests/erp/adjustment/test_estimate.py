"""From each trial's prediction to the adjusted score, its SME and its refusals."""

import numpy as np
import pytest
from scipy import stats

from benchmarks.known_response import ADJUSTED, analysis
from toddlerp.erp.adjustment import score
from toddlerp.erp.adjustment.practice import LeadUp, Practice
from toddlerp.erp.adjustment.predictors import Signals
from toddlerp.erp.trials.channel_rows import ChannelRows
from toddlerp.erp.trials.cleaning import CleanEpoch
from toddlerp.erp.trials.trial import Trial
from toddlerp.erp.visit_scores import score_visit

ROWS = ChannelRows.plain(["P7", "P8", "Cz"])
CODES = np.random.default_rng(3).permutation(np.repeat([1, 2, 3], [14, 12, 10]))
PREDICTED_UV = np.random.default_rng(1).normal(2, 4, 36)
PLAIN_UV = PREDICTED_UV + np.random.default_rng(2).normal(0, 1, 36)


@pytest.fixture
def adjusted(monkeypatch):
    """Weights that take the first predictor as it is, so that each prediction is known."""
    monkeypatch.setattr(score, "fold_weights", lambda *_: np.eye(1, 95).repeat(13, axis=0))

    def results(predicted_uv=PREDICTED_UV, rejected=(), after_a_gap=(), settings=None, codes=CODES):
        settings = settings or analysis(["a", "a-b"], bootstrap={"draws": 100})
        practice, trials = Practice(settings, signals := Signals(settings, ROWS, 100)), []
        practice.end()
        for n, code in enumerate(codes):
            predictors = np.zeros((len(signals.sets) + 6, 17))
            predictors[0, 0] = predicted_uv[n]
            lead_up = LeadUp(None if n in after_a_gap else predictors, 0, practice)
            eeg_uv = np.outer([PLAIN_UV[n], PLAIN_UV[n], 0], np.ones(71))
            bad = {"P7": "flat"} if n in rejected else {}
            trials.append(
                Trial(1, n, str(code), n, CleanEpoch(eeg_uv, bad, ROWS, 50, lead_up=lead_up))
            )
        return score_visit(trials, settings, 100)

    return results


def estimates(scores):
    return [result.estimates[1] for result in scores.conditions]


def test_a_difference_is_that_of_the_residuals_and_a_condition_keeps_the_centre(adjusted):
    found, residuals = adjusted(), PLAIN_UV - PREDICTED_UV
    alone, difference = estimates(found)
    a, b = residuals[CODES == 1], residuals[CODES == 2]
    assert alone.value == pytest.approx(a.mean() + PREDICTED_UV.mean())
    assert difference.value == pytest.approx(a.mean() - b.mean())
    assert difference.sme == pytest.approx(np.hypot(stats.sem(a), stats.sem(b)))
    assert alone.sme == pytest.approx(np.hypot(stats.sem(a), stats.sem(PREDICTED_UV)), rel=0.3)
    rows = [row for row in found.trial_rows("", "") if row["condition"] == "a"]
    values = [row["adjusted_value"] for row in rows]
    assert (np.mean(values), stats.sem(values)) == pytest.approx((alone.value, alone.sme))
    assert found.score_rows("", "")[1]["trial_sd"] == pytest.approx(np.std(values, ddof=1))
    assert found.conditions[0].terms_of(ADJUSTED)[0].values == pytest.approx(values)


@pytest.mark.parametrize(
    ("n_kept", "note"),
    [
        (0, "no trial kept in b"),
        (1, "one trial gives no SME"),
        (7, "SME not yet dependable: under 8 trials"),
        (8, ""),
    ],
)
def test_the_rarer_conditions_count_is_noted(adjusted, n_kept, note):
    alone, difference = estimates(adjusted(rejected=np.flatnonzero(CODES == 2)[n_kept:]))
    assert (alone.note, difference.note) == ("", note)
    assert estimates(adjusted(rejected=np.flatnonzero(CODES == 1)))[0].note == "no trial kept"


def test_half_of_the_trials_must_have_a_past(adjusted):
    assert estimates(adjusted(after_a_gap=range(18)))[1].value is not None
    assert "too little EEG" in estimates(adjusted(after_a_gap=range(19)))[1].note


@pytest.mark.parametrize(("start_ms", "is_given"), [(-10, False), (0, True)])
def test_the_window_may_begin_at_the_onset(adjusted, start_ms, is_given):
    settings = analysis(["a"], {"window_ms": [start_ms, 100]})
    assert (estimates(adjusted(settings=settings))[0].value is not None) == is_given


@pytest.mark.parametrize("z", [-4.6, 4.4, 4.6])
@pytest.mark.parametrize(("which", "others"), [(0, CODES != 1), (1, CODES == 2)])
def test_predictions_may_differ_by_four_and_a_half_standard_errors(adjusted, z, which, others):
    own, rest = PREDICTED_UV[CODES == 1], PREDICTED_UV[others]
    shift_uv = z * np.hypot(stats.sem(own), stats.sem(rest)) - own.mean() + rest.mean()
    shifted_uv = PREDICTED_UV + shift_uv * (CODES == 1)
    assert ("differ before" in estimates(adjusted(shifted_uv))[which].note) == (abs(z) > 4.5)


@pytest.mark.parametrize("n_kept", [7, 8])
def test_the_balance_is_judged_from_eight_trials(adjusted, n_kept):
    found = adjusted(PREDICTED_UV + 50 * (CODES == 1), np.flatnonzero(CODES == 1)[n_kept:])
    assert ("differ before" in estimates(found)[0].note) == (n_kept == 8)


def test_a_third_condition_in_a_block_spoils_a_condition_but_not_a_difference(adjusted):
    codes = np.r_[CODES[CODES < 3][:20], [3] * 16]
    alone, difference = estimates(adjusted(settings=analysis(["c", "a-b"]), codes=codes))
    assert "blocks" in alone.note and difference.note == ""
