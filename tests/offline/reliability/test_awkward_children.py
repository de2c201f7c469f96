"""Studies in which children keep unlike numbers of trials, through the commands."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.support.studies import long_table, save_table, trial_values
from toddlerp import UserError, power, reliability, retest

QUICK = {"iterations": 10, "trial_counts": [20]}


@pytest.fixture
def run(tmp_path, monkeypatch):
    """A command on a table, without drawing: the reports have tests of their own."""
    for module in ("reliability", "retest"):
        monkeypatch.setattr(
            f"toddlerp.offline.reports.statistics.{module}.curves_figure", lambda *_: None
        )
    for name in ("add_sme_by_child", "add_predictor_figure", "add_group_figure"):
        monkeypatch.setattr(
            f"toddlerp.offline.reports.statistics.reliability.{name}", lambda *_: None
        )
    monkeypatch.setattr(
        "toddlerp.offline.reports.statistics.power._curves", lambda *_: "<svg></svg>"
    )

    def ran(command, table, **options):
        options = options if command is power else QUICK | options
        return command(save_table(tmp_path / "t.csv", table), out=tmp_path / "out", **options)

    return ran


def table_of(n_children=24, n_trials=30, seed=0, **spreads):
    values = trial_values(np.random.default_rng(seed), n_children, n_trials, **spreads)
    return long_table(values)


def as_conditions(table):
    return table.assign(condition=table.session.map({1: "upright", 2: "inverted"}), session=1)


def test_children_with_a_trial_or_two_are_left_out_and_named(run):
    table = table_of(child_sd=4)
    thin = table.subject.isin(["001", "002", "003"])
    found = run(retest, table[~thin | (table.trial <= 2)])
    assert found.retest.icc.iloc[-1] == pytest.approx(run(retest, table[~thin]).retest.icc.iloc[-1])
    assert set(found.left_out.subject) == {"001", "002", "003"} and set(found.left_out.n_kept) == {
        2
    }
    assert (
        "6 of 48 visits were left out" in found.notes[-1] and "under 10 trials" in found.notes[-1]
    )
    assert run(retest, table[~thin | (table.trial <= 2)], min_trials=2).left_out.empty


@pytest.mark.parametrize("command", [reliability, retest])
def test_a_visit_that_lost_over_70_percent_is_left_out(run, command):
    table = table_of(6, 40)
    table["kept"] = table.trial <= table.subject.map({"001": 11, "002": 12}).fillna(40)
    reasons = run(command, table).left_out.set_index("subject").reason.to_dict()
    assert reasons == {"001": "29 of its 40 trials were rejected, which is over 70%"}


@pytest.mark.parametrize("by_visit", [False, True])
def test_the_t_test_of_a_table_needs_twenty_trials(run, by_visit):
    table = table_of(8)
    table = table[table.trial <= table.subject.map({"001": 19, "002": 20}).fillna(30)]
    table = pd.concat(
        [table.assign(condition="a"), table.assign(condition="b", value=table.value**2)]
    )
    if by_visit:
        visits = table.groupby(["subject", "session", "condition"]).value
        table = visits.agg(value="mean", n_kept="size").reset_index()
    assert run(retest, table).condition_effects.n_subjects.item() == 7


@pytest.mark.parametrize("has_codes", [True, False])
def test_a_mix_of_upright_and_inverted_that_varies_by_visit_costs_no_reliability(run, has_codes):
    table = table_of(20, 60, child_sd=3, visit_sd=0, trial_sd=2)
    n_inverted = np.random.default_rng(1).integers(10, 51, 40).repeat(60)
    is_inverted = table.trial <= n_inverted
    table["value"] += 15 * is_inverted
    table = table.assign(code=1 + is_inverted) if has_codes else table
    parts = table.assign(condition=np.where(is_inverted, "inverted", "upright"))
    found = run(retest, pd.concat([parts, table.assign(condition="face")]))
    assert (found.retest.query("condition == 'face'").icc > 0.95).tolist() == [True, True]
    assert "make up face were drawn" in found.report.read_text(encoding="utf-8")
    alone = run(retest, table.assign(condition="face").drop(columns="code", errors="ignore"))
    assert alone.retest.icc.max() < 0.7 and "equally" not in alone.report.read_text(
        encoding="utf-8"
    )


@pytest.mark.parametrize("code", ["subject", "trial"])
def test_conditions_are_contrasted_though_they_share_a_tables_codes(run, code):
    table = as_conditions(table_of(6))
    found = run(reliability, table.assign(code=table[code]))
    assert "inverted - upright" in set(found.effect_size.condition)


def test_sessions_named_by_age_are_first_and_second_visits(run):
    table = table_of()
    aged = table.assign(
        session=(18 + table.subject.astype(int) + 6 * table.session).map("{}m".format)
    )
    assert list(run(retest, aged).retest.query("n_trials == 'all'").icc) == pytest.approx(
        list(run(retest, table).retest.query("n_trials == 'all'").icc)
    )
    found = run(reliability, aged).data_quality.set_index("session").n_subjects
    assert found.to_dict() == {"visit 1": 24, "visit 2": 24}


def test_a_peak_has_no_d_against_zero(run):
    table = table_of(6).query("session == 1")
    both = pd.concat([table.assign(score="peak_amplitude"), table.assign(score="mean_amplitude")])
    found = run(reliability, both).effect_size.query("n_trials == 'all'").set_index("score")
    assert found.estimate.isna().to_dict() == {"mean_amplitude": False, "peak_amplitude": True}
    assert "pure noise" in found.note["peak_amplitude"]


def test_sme_is_tested_between_conditions_and_groups_and_against_its_causes(run):
    table = as_conditions(table_of())
    child = table.subject.astype(int)
    table["value"] *= np.where(table.condition == "inverted", 1.5, 1) * (1 + child % 2)
    table = table.assign(age=np.where(child % 2, "young", "old"))[table.trial <= 12 + child % 17]
    found = run(reliability, table, group_by="age")
    own = table.groupby(["condition", "subject"]).value.agg(["sem", "std", "size", "mean"])

    tests = found.sme_contrasts.query("group == 'all'").set_index("quantity")
    for quantity, column in (("sme", "sem"), ("trial_sd", "std")):
        theirs = stats.ttest_rel(own[column]["inverted"], own[column]["upright"])
        assert tuple(tests.loc[quantity, ["t", "p"]]) == pytest.approx(tuple(theirs))
    own = own.loc["upright"]
    causes = found.sme_predictors.query("group == 'all' and condition == 'upright'")
    expected = [stats.pearsonr(own["sem"], x).statistic for x in (own["size"] ** 0.5, own["std"])]
    assert list(causes.r) == pytest.approx(expected)
    effects = found.sme_group_tests.set_index("effect").p
    assert effects["group"] < 1e-3 and effects["condition"] < 1e-3 and effects["interaction"] > 0.05
    means = found.sme_by_group.set_index(["group", "condition"])["mean"]
    assert means["young", "upright"] == pytest.approx(own["sem"][::2].mean())

    quality = found.data_quality.query("group == 'all' and condition == 'upright'").iloc[0]
    rms, sd = np.mean(own["sem"] ** 2) ** 0.5, own["mean"].std()
    expected = {"mean_trials": own["size"].mean(), "mean": own["mean"].mean(), "sd": sd}
    expected |= {
        "rms_sme": rms,
        "median_sme": own["sem"].median(),
        "snr": abs(expected["mean"]) / rms,
    }
    expected |= {
        "rms_trial_sd": np.mean(own["std"] ** 2) ** 0.5,
        "reliability": 1 - (rms / sd) ** 2,
    }
    assert quality[list(expected)].to_dict() == pytest.approx(expected)
    smes = found.sme.query("condition == 'upright'")
    assert list(smes.snr) == pytest.approx(list(own["mean"].abs() / own["sem"]))
    shrunk = own["sem"] * (1 - 1 / own["size"]) ** 0.5
    assert (smes.bootstrapped_sme.to_numpy() / shrunk).mean() == pytest.approx(1, abs=0.015)


def test_power_from_a_pilot_is_that_of_the_true_variances(run):
    table = as_conditions(table_of(400, 20, child_sd=3, visit_sd=1, trial_sd=8))
    table = table[(table.subject > "100") | (table.trial < 4)]
    found = run(power, table, effect=1.5, children=[40], trial_counts=[10, 40])
    rows = found.power.set_index(["condition", "n_trials"])
    assert set(rows.attrition) == {0.25} and set(rows.n_pilot) == {300}
    for n_trials in (10, 40):
        for condition, variance, df in (
            ("inverted - upright", 2 * (1 + 64 / n_trials), 29),
            ("upright", 2 * (10 + 64 / n_trials), 58),
        ):
            truth = stats.nct.sf(stats.t.isf(0.025, df), df, 1.5 * (30 / variance) ** 0.5)
            row = rows.loc[condition, n_trials]
            assert row.power == pytest.approx(truth, abs=0.05) and row.lower < truth < row.upper
    sizes = found.sample_size.set_index(["condition", "n_trials"]).loc["upright", 40]
    assert sizes.lower < 7.85 * 2 * 11.6 / 1.5**2 / 0.75 < sizes.upper < 1.4 * sizes.n_children


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"effect": 0}, "--effect is 0"),
        ({"attrition": 1}, "share under 1"),
        ({"alpha": 1}, "between 0 and 1"),
        ({"score": "maen"}, "Did you mean 'mean'"),
        ({"children": [1]}, "numbers of children"),
        ({"min_trials": 0}, "1 or more"),
        ({"max_rejected": 70}, "share from 0 to 1"),
    ],
)
def test_a_wrong_option_of_power_is_refused(run, tmp_path, options, message):
    with pytest.raises(UserError, match=message):
        run(power, table_of(3, 3), **{"effect": 1} | options)
    assert not (tmp_path / "out").exists()


def test_the_power_command_writes_its_report_even_for_one_child(tmp_path, commands):
    one = table_of(1).assign(measure="alone")
    save_table(tmp_path / "t.csv", pd.concat([table_of(8).assign(measure="P1"), one]))
    said = commands.toddlerp(
        "power", "t.csv", "--effect", 2, "--attrition", 0.2, "--out", "o"
    ).finish()
    assert "needs 2 children" in said and "Only the first session" in said
    assert "Children recruited" in next((tmp_path / "o/figures").iterdir()).read_text(
        encoding="utf-8"
    )
