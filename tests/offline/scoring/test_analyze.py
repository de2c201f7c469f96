import pandas as pd
import pytest

from tests.support.builders import ANALYSIS_TOML, write, write_samples
from toddlerp import UserError, analyze

SCORE_COLUMNS = (
    "subject session condition measure score value unit sme sme_method n_presented n_kept note"
)
TRIAL_COLUMNS = "subject session run trial onset_s condition measure value kept reason looking"


@pytest.fixture
def settings(tmp_path):
    return write(tmp_path / "analysis.toml", ANALYSIS_TOML)


def test_real_recordings_give_the_independent_answers(shared_data, tmp_path):
    expected = pd.read_csv(shared_data / "expected.csv")
    assert len(expected) >= 15
    for name, rows in expected.groupby("input"):
        settings = shared_data / name.split("/")[0] / "analysis.toml"
        scores = analyze(shared_data / name, analysis=settings, out=tmp_path).scores
        found = scores[scores.score == "mean_amplitude"].set_index(["condition", "measure"])
        for row in rows.itertuples():
            ours = found.loc[row.condition, row.measure]
            assert ours.n_presented == row.n_presented, row
            assert abs(ours.n_kept - row.n_kept) <= 1, row
            assert ours.sme == pytest.approx(row.sme, rel=0.02), row
            assert ours.value == pytest.approx(row.value, abs=0.15 * row.sme), row


def test_a_study_is_scored_by_visit_and_every_trial_is_listed(tmp_path, settings):
    for seed, name in enumerate(
        ["sub-007/ses-1/a.csv", "sub-007/ses-1/b.csv", "sub-8/ses-2/a.csv"]
    ):
        write_samples(tmp_path / "study" / name, seed=seed)
    analyze(tmp_path / "study", analysis=settings, out=tmp_path / "out")
    scores, trials = (
        pd.read_csv(tmp_path / "out" / name, dtype={"subject": str})
        for name in ("scores.csv", "trials.csv")
    )
    assert set(SCORE_COLUMNS.split()) <= set(scores) and set(TRIAL_COLUMNS.split()) <= set(trials)
    means = scores[scores.score == "mean_amplitude"].set_index("subject")
    assert means.n_kept.to_dict() == {"007": 26, "8": 13}
    by_subject = trials.groupby("subject").value
    assert by_subject.mean().to_dict() == pytest.approx(means.value.to_dict())
    assert by_subject.sem().to_dict() == pytest.approx(means.sme.to_dict())


def test_nothing_is_written_after_a_mistake(tmp_path):
    with pytest.raises(UserError, match="carries no analysis"):
        analyze(write_samples(tmp_path / "run.csv"), out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_the_report_stands_alone_and_keeps_names_as_text(tmp_path, page):
    name = "<i>$P1_$</i>"
    settings = write(tmp_path / "a.toml", ANALYSIS_TOML.replace("P1", name))
    output = analyze(write_samples(tmp_path / "run.csv"), analysis=settings, out=tmp_path / "out")
    fetched = []
    page.on("request", lambda request: fetched.append(request.url))
    page.goto(output.report.as_uri())
    assert name in page.inner_text("body")
    assert f"{output.scores.sme[0]:.2f} µV" in page.inner_text(".answer")
    assert page.evaluate("document.images[0].naturalWidth") > 0
    assert [url for url in fetched if not url.startswith("data:")] == [output.report.as_uri()]
