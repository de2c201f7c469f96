"""The rows that `reliability`, `retest` and `power` make of one measure, worked out by hand."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from toddlerp.erp.inclusion import Inclusion
from toddlerp.erp.settings.analysis import Term
from toddlerp.offline.reliability import power_tables, reliability_tables, retest_tables
from toddlerp.offline.reliability.design import Cohort, Drawing
from toddlerp.offline.reliability.plan import dropout_note, planned, targets_toml
from toddlerp.offline.reliability.sme_tables import distinct_conditions, group_means, log_smes
from toddlerp.offline.reliability.statistics.dependability import Components
from toddlerp.offline.reliability.statistics.power import Design
from toddlerp.offline.reliability.study.series import Cell, Sample, Series, TrialSet

CHILDREN = [f"c{number:02}" for number in range(12)]


def trials(seed, n_trials=24, sessions="1"):
    random, levels = np.random.default_rng(seed), np.random.default_rng(9).normal(6, 4, 12)
    return {
        (child, session): random.normal(level + random.normal(0, 2), 5, n)
        for child, level, n in zip(CHILDREN, levels, np.resize(n_trials, 12), strict=True)
        for session in sessions
    }


def series(name, by_visit, score="mean_amplitude", unit="uV"):
    cells = [Cell(*visit, (TrialSet(Term(name), own),)) for visit, own in by_visit.items()]
    return Series.of_values("m", name, score, unit, cells)


def frames(tables):
    return {name: pd.DataFrame(rows) for name, rows in tables.items()}


def means(by_visit, session="1"):
    return np.array([own.mean() for (_, s), own in by_visit.items() if s == session])


def everyone(n_children=12):
    return Sample("all", "1", frozenset((child, "1") for child in CHILDREN[:n_children]))


def powered(*conditions, n_children=12, **options):
    asked = {"score": None, "effect": 2, "children": [30], "trial_counts": [], "attrition": None}
    asked |= {"alpha": 0.05, "wanted_power": 0.8, "inclusion": Inclusion()} | options
    request = power_tables.Request(everyone(n_children), 16, **asked)
    return frames(power_tables.measure_tables(conditions, request))


def test_power_of_a_pair_is_that_of_their_differences_at_the_smaller_count():
    a, b = trials(0, 24), trials(1, 40)
    b["c11", "1"] = b["c11", "1"][:9]
    found = powered(series("a", a), series("b", b))
    rows = found["power"].set_index(["condition", "n_trials"])
    assert rows.design.groupby("condition").first().tolist() == ["groups", "paired", "groups"]
    assert rows.loc["a - b"].index.tolist() == [12, 24, 48]
    errors = np.array([stats.sem(a[v]) ** 2 + stats.sem(b[v]) ** 2 for v in a])[:11]
    pilot = Components((means(a) - means(b))[:11], errors, np.full(11, 24), np.ones(11, bool))
    design = Design(2, True, 5 / 16, 0.05, pilot.unevenness_at(48))
    variance, least, most = pilot.variance_at(48)
    assert variance == pytest.approx(pilot.scores.var(ddof=1) - errors.mean() / 2)
    row = rows.loc["a - b", 48]
    assert (row.n_pilot, row.attrition, row.note) == (11, 5 / 16, pilot.caution)
    assert [row.power, row.lower, row.upper] == pytest.approx(
        [design.power(30, v) for v in (variance, most, least)]
    )
    size = found["sample_size"].query("condition == 'a - b'").iloc[-1]
    assert [size.n_children, size.lower, size.upper] == [
        design.children_for(0.8, v) for v in (variance, least, most)
    ]
    assert size.note == pilot.caution


def test_power_takes_the_users_counts_and_says_when_it_has_no_answer():
    a = series("a", trials(0))
    rows = powered(a, trial_counts=[7], attrition=0)["power"]
    assert (rows.n_trials.tolist(), rows.attrition.tolist()) == ([7], [0])
    assert powered(a, n_children=1)["sample_size"].note[0].startswith("needs 2 children")
    assert "power" in powered(a, n_children=2)
    same = series("a", dict.fromkeys(trials(0), np.ones(12)))
    assert powered(same)["sample_size"].note.tolist() == ["scores do not vary"]
    assert powered(a, effect=0.01)["sample_size"].note[0].startswith("over 10,000 children")
    assert powered(a, effect=0.25)["sample_size"].note[0].startswith("perhaps over 10,000")


def retested(*conditions, counts=(10,), usual=False, **options):
    subjects = frozenset(CHILDREN)
    cohort = Cohort("all", {"included": subjects}, dict.fromkeys(CHILDREN, "1"), 16)
    occasions = {(child, session): session for child in CHILDREN for session in "12"}
    asked = {"inclusion": Inclusion(), "has_trials": True, "has_counts": True} | options
    drawing = Drawing(counts, 20, 1, 0, as_retest=True)
    request = retest_tables.Request([cohort], occasions, ("1", "2"), drawing, usual, **asked)
    return frames(retest_tables.measure_tables(conditions, request))


def icc(x, y):
    return 2 * np.cov(x, y)[0, 1] / (x.var(ddof=1) + y.var(ddof=1))


def test_retest_of_a_contrast_and_within_a_visit():
    a, b = trials(0, 24, "12"), trials(1, [20] * 10 + [19, 12], "12")
    found = retested(series("a", a), series("b", b), counts=(10, 20))
    rows = found["retest"].set_index(["condition", "n_trials"])
    effects = [means(a, session) - means(b, session) for session in "12"]
    assert rows.icc["a - b", "all"] == pytest.approx(icc(*effects))
    assert rows.n_subjects["a - b"].tolist() == [12, 10, 12]
    assert rows.note.str.contains("only 10 of 12 children")["a - b"].tolist() == [
        False,
        True,
        False,
    ]
    assert rows.draws_sd["a"].notna().tolist() == [True, True, False]
    halves = [np.array([a[child, "2"][first::2].mean() for child in CHILDREN]) for first in (0, 1)]
    within = found["within_visit"].query("condition == 'a' and session == '2'")
    assert within.icc.iloc[-1] == pytest.approx(icc(*halves))
    (effect,) = found["condition_effects"].itertuples()
    theirs = stats.ttest_rel(means(a)[:10], means(b)[:10])
    assert (effect.n_subjects, effect.t, effect.note) == pytest.approx((10, theirs.statistic, ""))
    rates = (
        found["inclusion"]
        .query("condition == 'a - b'")
        .drop(columns=["measure", "condition", "group"])
    )
    assert rates.values.tolist() == [[1, 12, 0.75, 1], [10, 12, 0.75, 1], [20, 10, 0.625, 10 / 12]]


def test_retest_counts_in_tens_by_default_and_says_why_a_test_is_missing_or_doubtful():
    a, b = series("a", trials(0, 45, "12")), series("b", trials(1, [12] * 11 + [20], "12"))
    found = retested(a, b, usual=True)
    by_condition = found["retest"].groupby("condition").n_trials.agg(list)
    assert by_condition.to_dict() == {
        "a": [10, 20, 30, 40, "all"],
        "b": [10, 20, "all"],
        "a - b": [10, 20, "all"],
    }
    assert found["condition_effects"].note[0] == "needs 2 children with 20 trials in each"
    assert len(retested(b, counts=(30,))["retest"]) == 2 and "balanced" not in found
    peaks = [series(name, trials(seed, 1, "12"), "peak") for seed, name in enumerate("ab")]
    found = retested(*peaks, has_trials=False, has_counts=False)
    assert (
        found["condition_effects"].note[0].startswith("peaks grow") and "within_visit" not in found
    )


def test_retest_doubts_the_f_interval_where_a_childs_two_trials_are_far_noisier():
    a = trials(0, 24, "12")
    assert "far noisier" not in retested(series("a", a))["retest"].note.iloc[-1]
    a["c00", "1"] = np.array([0.0, 12])
    assert "far noisier" in retested(series("a", a), inclusion=Inclusion(1))["retest"].note.iloc[-1]


def test_retest_needs_its_share_of_each_part_of_a_pooled_condition():
    def cell(visit, own):
        kinds = np.arange(24) < (4 if visit[0] == "c03" else 5)
        return Cell(*visit, (TrialSet(Term("a"), own, kinds=kinds.astype(int), n_kinds=2),))

    cells = [cell(*each) for each in trials(0, 24, "12").items()]
    found = retested(Series.of_values("m", "a", "mean_amplitude", "uV", cells))
    assert set(found["left_out"].subject) == {"c03"} and "balanced" in found


def reliable(*conditions, usual=True, counts=()):
    groups = {"all": everyone().visits}
    request = reliability_tables.Request(
        [everyone()], groups, Drawing(counts, 30, 1, 0), usual, Inclusion(), 0.7
    )
    return frames(reliability_tables.measure_tables(conditions, request))


def test_reliabilitys_rows_for_two_conditions_of_unlike_counts():
    a, b = trials(0, 21), trials(1, 12)
    found = reliable(series("a", a), series("b", b))
    counts = {
        name: found[name].groupby("condition").n_trials.agg(list)["b"]
        for name in ("reliability", "dependability")
    }
    assert counts == {"reliability": [5, 10, "all"], "dependability": [5, 10, 15, 20, "all"]}
    curve = found["reliability"].query("condition == 'a'")
    assert (
        curve.projected.tolist()
        == found["dependability"].query("condition == 'a'").estimate.tolist()
    )
    assert set(curve.iterations) == {30} and curve.note.str.contains("is rough").all()
    d = found["effect_size"].query("n_trials == 'all'").set_index("condition")
    assert d.estimate["a"] == pytest.approx(means(a).mean() / means(a).std(ddof=1))
    assert d.d_z["a - b"] == pytest.approx(stats.ttest_rel(means(a), means(b))[0] / 12**0.5)
    smes = [[stats.sem(own) for own in each.values()] for each in (a, b)]
    assert found["sme_contrasts"].t[0] == pytest.approx(stats.ttest_rel(*smes)[0])
    assert found["sme_by_group"].geometric_mean.tolist() == pytest.approx(stats.gmean(smes, axis=1))
    assert found["targets"].reliability.tolist() == [0.7, 0.7]
    for plan in found["plan"].query("condition == 'a'").itertuples():
        reached = curve.n_trials[:-1][curve.estimate[:-1] >= plan.reliability]
        assert plan.trials_observed == pytest.approx([*reached, np.nan][0], nan_ok=True)


def test_no_d_is_given_for_a_latency_or_a_peak_and_an_asked_count_keeps_its_row():
    assert "effect_size" not in reliable(series("a", trials(0), "latency", "ms"))
    found = reliable(series("a", trials(0), "peak"), usual=False, counts=(50,))
    assert found["effect_size"].estimate.isna().all()
    assert found["effect_size"].n_subjects.tolist() == [0, 12]
    assert found["reliability"].note[0] == "needs 3 children"


def test_sme_by_group_takes_the_finest_conditions_and_each_child_once():
    codes = {"face": "12", "up": "1", "down": "2", "effect": ""}
    conditions = [replace(series(name, {}), codes=frozenset(own)) for name, own in codes.items()]
    conditions[3] = replace(conditions[3], parents=("up", "down"))
    assert distinct_conditions(conditions) == conditions[1:3]
    smes = {("a", "1"): 2, ("a", "2"): 8, ("b", "1"): None, ("c", "1"): 9}
    rows = {visit: {"sme": sme} for visit, sme in smes.items()}
    group = log_smes([rows, {v: row for v, row in rows.items() if v[0] != "c"}], frozenset(smes))
    assert group.children == ["a"] and np.exp(group.values) == pytest.approx(np.full((1, 2), 4))
    assert np.isnan(next(group_means(group))["lower"])
    assert np.isfinite(next(group_means(log_smes([rows], frozenset(smes))))["lower"])


def test_a_plan_reads_the_first_count_that_reaches_its_level_and_becomes_a_target():
    pilot = Components(np.linspace(-5, 5, 30), np.ones(30), np.full(30, 20), np.ones(30, bool))
    curve = [{"n_trials": n, "estimate": r} for n, r in ((5, 0.7), (10, 0.8), (20, 0.85))]
    plan, between = planned(0.8, pilot, curve), pilot.scores.var(ddof=1) - 1
    assert (plan["trials_observed"], plan["trials_by_sme"], plan["note"]) == (
        10,
        np.ceil(80 / between),
        "",
    )
    assert planned(0.9, pilot, curve)["note"] == "no count reached it"
    names = {"measure": "Zoë", "condition": "a", "score": "mean_amplitude"}
    text = "".join(targets_toml([plan | names, plan | names | {"score": "dtw_direction"}], 0.8))
    assert text.count("[[targets]]") == 1 and 'measure = "Zoë"' in text
    assert f"sme = {(between / 4) ** 0.5:.4g} " in text


@pytest.mark.parametrize(("noisiest", "is_noted"), [(29, False), (31, True)])
def test_a_curve_is_too_high_once_it_has_lost_a_tenth_of_the_noise(noisiest, is_noted):
    counts, noise = np.array([20] * 9 + [10]), np.array([14.21] * 9 + [noisiest])
    pilot = Components(np.arange(10.0), noise / counts, counts, np.ones(10, bool))
    assert bool(dropout_note(pilot, 20)) == is_noted
