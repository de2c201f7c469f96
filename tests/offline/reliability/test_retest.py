import numpy as np
import pandas as pd
import pingouin
import pytest
from scipy import stats

from tests.support.builders import write
from tests.support.studies import long_table, save_table, trial_values
from toddlerp import UserError, retest
from toddlerp.offline.reliability.retest import cohorts_of
from toddlerp.offline.reliability.study.series import Study


def assert_is_pingouins(row, table):
    theirs = pingouin.intraclass_corr(table, "subject", "session", "value", nan_policy="omit").iloc[
        2
    ]
    assert (row.icc, row.p) == pytest.approx((theirs.ICC, theirs.pval))
    assert [round(row.lower, 2), round(row.upper, 2)] == list(theirs.CI95)


def test_a_table_of_scores_gives_pingouins_icc_without_the_child_who_missed_a_visit(tmp_path):
    table = long_table(trial_values(np.random.default_rng(0), 20, 1, trial_sd=1)).drop(
        columns="trial"
    )[1:]
    found = retest(save_table(tmp_path / "t.csv", table), out=tmp_path / "out")
    (row,) = found.retest.itertuples()
    assert (row.n_trials, row.n_subjects) == ("all", 19)
    assert_is_pingouins(row, table)
    assert "lack one of the two visits, and are in no ICC: 001." in found.notes[0]


@pytest.fixture(scope="module")
def found(analysed, tmp_path_factory):
    return retest(
        analysed.report.parent, out=tmp_path_factory.mktemp("retest"), iterations=5, group_by="site"
    )


def test_each_score_and_the_inversion_effect_match_pingouin_on_scores_csv(analysed, found):
    scores = analysed.scores.query("measure == 'P1'").pivot(
        index=["score", "subject", "session"], columns="condition", values="value"
    )
    scores["upright - inverted"] = scores.upright - scores.inverted
    rows = found.retest.query("n_trials == 'all' and measure == 'P1' and group == 'all'")
    assert len(rows) == 15
    for row in rows.itertuples():
        assert_is_pingouins(row, scores[row.condition][row.score].reset_index(name="value"))


def test_alternate_trials_form_the_halves_of_a_visit(analysed, found):
    trials = analysed.trials.query("measure == 'late' and session == '2'")
    # Upright and inverted faces take turns, and each half must have both.
    halves = (
        trials.assign(session=trials.trial // 2 % 2).groupby(["subject", "session"]).value.mean()
    )
    rows = found.within_visit.query("n_trials == 'all' and measure == 'late' and session == '2'")
    assert_is_pingouins(rows.iloc[0], halves.reset_index())


def test_the_paired_t_test_is_of_first_visits(analysed, found):
    first = (
        analysed.scores.query("session == '1' and score == 'mean_amplitude'")
        .set_index("condition")
        .value
    )
    theirs = stats.ttest_rel(first["upright"], first["inverted"])
    ours = found.condition_effects.iloc[0]
    assert (ours.n_subjects, ours.t, ours.p) == pytest.approx((5, theirs.statistic, theirs.pvalue))


def test_inclusion_counts_the_child_who_was_recruited_but_never_recorded(found):
    shares = found.inclusion.query("condition == 'upright'").set_index(["group", "n_trials"])
    assert shares.share_of_recruited["all"].to_dict() == {
        1: 5 / 6,
        10: 5 / 6,
        20: 5 / 6,
        30: 0,
        40: 0,
    }
    assert list(shares.loc["north", 20][["share_of_recruited", "share_of_recorded"]]) == [3 / 4, 1]


def test_a_highly_attentive_child_attends_to_three_fifths_in_both_visits():
    shares = {("a", "1"): 0.6, ("a", "2"): 0.9, ("b", "1"): 1, ("b", "2"): 0.59, ("c", "2"): 1}
    study = Study([], list(shares), attended_shares=shares)
    (cohort,) = cohorts_of(study, study.occasions, ("1", "2"), None)
    assert cohort.retested == {"included": {"a", "b"}, "attentive": {"a"}}
    assert cohort.first_sessions == {"a": "1", "b": "1", "c": "2"}


@pytest.mark.parametrize(
    ("text", "icc", "note"),
    [
        ("a,1,1\na,2,2\nb,1,4\nb,2,3\n", 0.6, ""),
        ("a,1,1\na,2,2\nb,1,4\nb,2,\n", np.nan, "needs 2 children"),
        ("a,1,.1\na,2,.3\nb,1,.1\nb,2,.3\nc,1,.1\nc,2,.3\n", np.nan, "scores do not vary"),
        ("a,1,1\na,2,2\nb,1,4\nb,2,5\nc,1,4\nc,2,5\n", 1, ""),
        ("a,1,1\nb,2,2\n", np.nan, "needs 2 children"),
    ],
)
@pytest.mark.filterwarnings("error")
def test_thin_data_give_an_answer_or_its_reason(tmp_path, text, icc, note):
    retest(write(tmp_path / "t.csv", f"subject,session,value\n{text}"), out=tmp_path)
    (row,) = pd.read_csv(
        tmp_path / "retest.csv", keep_default_na=False, na_values={"icc": [""]}
    ).itertuples()
    assert (row.icc, row.note) == (pytest.approx(icc, nan_ok=True), note)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("t.csv", "a,1,1\nb,1,2\n", "only one session"),
        ("t.csv", "a,1,1\na,2,2\nb,1,4\nb,1,4\nb,2,3\n", "Lines 4 and 5 are of the same visit"),
        ("retest.csv", "a,1,1\na,2,2\n", "would overwrite"),
    ],
)
def test_a_table_that_cannot_be_used_is_refused(tmp_path, name, text, message):
    with pytest.raises(UserError, match=message):
        retest(write(tmp_path / name, f"subject,session,value\n{text}"), out=tmp_path)
