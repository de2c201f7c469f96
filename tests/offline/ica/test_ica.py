import numpy as np
import pytest

from tests.support.blinks import TEN_TWENTY, blinking
from tests.support.builders import write
from toddlerp import UserError, analyze
from toddlerp.erp.visit_scores import score_visit
from toddlerp.files.settings import load_analysis
from toddlerp.offline.ica.visit_ica import propose
from toddlerp.offline.review.visit_review import VisitReview
from toddlerp.offline.scoring.visit_trials import read_trials
from toddlerp.offline.scoring.visits import find_visits


@pytest.fixture(scope="module")
def child():
    return blinking()


def scored(folder):
    found = read_trials(*find_visits([folder]), load_analysis(folder / "analysis.toml"), None)
    return found, score_visit(found.trials, found.analysis, found.rate_hz).score_rows("", "")[0]


def test_blinks_locked_to_the_stimulus_bias_the_score_until_review_removes_them(tmp_path, child):
    child.save(tmp_path / "truth", child.brain_uv)
    settings, folder = child.save(tmp_path / "visit"), tmp_path / "visit"
    truth = scored(tmp_path / "truth")[1]["value"]
    assert scored(folder)[1]["value"] - truth > 8

    review = VisitReview(*find_visits([folder]), load_analysis(settings))
    review.fit_ica()
    (number,) = review.ica().removed
    assert review.ica().components[number - 1].eye == "blinks"
    assert not scored(folder)[0].ica  # to look is not to decide
    review.decide_ica([number], "RA")

    output = analyze(folder, analysis=settings, out=tmp_path / "out")
    assert output.scores.value[0] == pytest.approx(truth, abs=1)
    assert output.scores.n_kept[0] == len(child.onsets_s)
    assert "shown live were provisional" in output.report.read_text("utf-8")
    review.decide_ica([], "RA")
    assert analyze(folder, analysis=settings, out=tmp_path / "out").scores.value[0] - truth > 8


def test_the_rank_allows_for_an_average_reference_and_an_interpolated_channel(tmp_path, child):
    values_uv = child.brain_uv + child.blinks_uv
    values_uv[TEN_TWENTY.index("Cz")] = values_uv[[4, 8, 10, 14]].mean(axis=0)
    values_uv = np.round((values_uv - values_uv.mean(axis=0)) / 0.03) * 0.03  # stored in 16 bits
    analysis = load_analysis(child.save(tmp_path / "v", values_uv, "[ica]\nseed = 3"))
    first, again = (propose(*find_visits([tmp_path / "v"]), analysis, None) for _ in range(2))
    assert (first.rank, len(first.components), len(first.removed)) == (17, 17, 1)
    assert first == again


def test_a_dead_or_excluded_channel_spreads_into_no_other(tmp_path, child):
    child.save(tmp_path / "truth", child.brain_uv)
    values_uv = child.brain_uv + child.blinks_uv
    values_uv[TEN_TWENTY.index("O1")] = 0
    values_uv[TEN_TWENTY.index("Fp1"), : 30 * 125] *= -1
    child.save(tmp_path / "v", values_uv, "[ica]")
    write(tmp_path / "v/exclusions.csv", "channel,start_s,end_s,reason\nFp1,0,30,loose\n")
    found, row = scored(tmp_path / "v")
    assert "Too bad to fit, and so not used: O1" in found.ica
    assert row["value"] == pytest.approx(scored(tmp_path / "truth")[1]["value"], abs=1)


def test_too_few_channels_or_too_little_eeg_is_refused_with_the_reason(tmp_path):
    blinking(seconds=20, labels=TEN_TWENTY[:18]).save(tmp_path / "few", settings="[ica]")
    with pytest.raises(UserError, match="19 scalp channels or more, and this EEG has 18"):
        scored(tmp_path / "few")
    blinking(seconds=20).save(tmp_path / "short", settings="[ica]")
    found, _ = scored(tmp_path / "short")
    assert not found.ica and "refused" in found.notes[-1] and "needs 120 s" in found.notes[-1]
