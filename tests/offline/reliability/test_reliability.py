import shutil

import numpy as np
import pandas as pd
import pytest

from tests.support.builders import write
from tests.support.studies import STUDY_ANALYSIS, long_table, save_table, trial_values
from toddlerp import Layout, UserError, reliability
from toddlerp.files.settings import load_analysis

TABLES = ("reliability", "effect_size", "dependability", "sme", "data_quality", "plan")


def estimate(table, measure, n_trials="all"):
    return table.set_index(["measure", "n_trials"]).estimate[measure, n_trials]


def test_readies_values_are_reproduced(shared_data, tmp_path):
    found = reliability(
        shared_data / "readie/readieERPs", out=tmp_path, iterations=20_000, trial_counts=[40, 100]
    )
    halves = found.reliability.set_index(["measure", "n_trials"])
    for key, expected in {
        ("75-130 ms", "all"): 0.82,
        ("75-130 ms", 40): 0.45,
        ("75-130 ms", 100): 0.81,
        ("100-230 ms", "all"): -0.11,
    }.items():
        # Both figures have this Monte Carlo error, and theirs is rounded.
        allowed = 3 * 2**0.5 * halves.monte_carlo_error[key] + 0.005
        assert halves.estimate[key] == pytest.approx(expected, abs=allowed)
    # One variance for all five infants' trials, as in READIE, would give 0.762.
    for measure, d, dependability in [("75-130 ms", -0.071, 0.772), ("100-230 ms", 0.55, 0)]:
        assert round(estimate(found.effect_size, measure), 3) == d
        assert round(estimate(found.dependability, measure), 3) == dependability


@pytest.mark.parametrize("waveforms", [False, True])
def test_readies_sme_comes_from_its_tables_and_from_its_waveforms(shared_data, tmp_path, waveforms):
    windows = Layout(
        windows_ms=[(75, 130), (100, 230)], rate_hz=1000, start_ms=-100, polarity="positive"
    )
    options = {"layout": windows if waveforms else None, "iterations": 10, "waveform_iterations": 2}
    found = reliability(
        shared_data / "readie/readieERPs", out=tmp_path, trial_counts=[], **options
    ).sme
    for window in ("75-130", "100-230"):
        published = pd.read_csv(shared_data / f"readie/published_SME_{window}.csv")
        ours = found[(found.measure == f"{window} ms") & (found.score == "mean_amplitude")]
        assert list(ours.subject) == [*"abcde"] and list(ours.n_trials) == list(published.n_trials)
        np.testing.assert_allclose(ours.analytic_sme, published.aSEM, atol=1e-9, rtol=0)
    assert found[found.score == "peak_latency"].sme.count() == 10 * waveforms


def test_readies_own_layout_gives_the_sme_of_its_columns(shared_data, tmp_path):
    folder = shared_data / "readie/ERP_calculateVals_data"
    found = reliability(folder, out=tmp_path, iterations=10).sme.set_index(["measure", "subject"])
    for path in folder.glob("?_*.csv"):
        expected = pd.read_csv(path)["Mean Amplitude for Window 75-130"][:-1].sem()
        assert found.sme["75-130 ms", path.name[0]] == pytest.approx(expected)
    assert len(found) == 10


def test_split_half_matches_a_plain_loop_and_states_its_monte_carlo_error(tmp_path):
    random = np.random.default_rng(0)
    values = trial_values(random, 30, 40)[:, :1]
    path = save_table(tmp_path / "t.csv", long_table(values))
    plain = []
    for _ in range(3000):
        halves = random.permuted(values[:, 0], axis=1)[:, :20].reshape(30, 2, 10).mean(axis=2)
        r = np.corrcoef(halves.T)[0, 1]
        plain.append(2 * r / (1 + abs(r)))
    row = reliability(path, out=tmp_path, iterations=3000, trial_counts=[20]).reliability.iloc[0]
    assert row.monte_carlo_error == pytest.approx(np.std(plain) / 3000**0.5, rel=0.1)
    assert row.estimate == pytest.approx(np.mean(plain), abs=4 * row.monte_carlo_error)
    assert [row.lower, row.upper] == pytest.approx(np.percentile(plain, [2.5, 97.5]), abs=0.06)


def test_the_plan_finds_the_trials_that_the_truth_needs(tmp_path):
    values = trial_values(np.random.default_rng(0), 1500, 60, child_sd=4, visit_sd=0)[:, :1]
    path = save_table(tmp_path / "t.csv", long_table(values))
    plan = reliability(path, out=tmp_path, iterations=20, trial_counts=range(2, 60, 2)).plan.iloc[1]
    needed = 0.8 / 0.2 * 10**2 / 4**2
    assert [
        plan.trials_observed,
        plan.trials_by_dependability,
        plan.trials_by_sme,
    ] == pytest.approx([needed] * 3, abs=3)
    assert plan.sme_target == pytest.approx(2, rel=0.05)


def test_a_study_is_analysed_by_session_and_group_and_its_targets_load(analysed, tmp_path):
    found = reliability(
        analysed.report.parent, out=tmp_path, iterations=50, waveform_iterations=10, group_by="Site"
    )
    overall = found.reliability.query(
        "n_trials == 'all' and measure == 'P1' and condition == 'face'"
    )
    counts = overall.query("score == 'mean_amplitude'").set_index(["group", "session"]).n_subjects
    assert counts.to_dict() == {
        **{("all", "1"): 5, ("all", "2"): 4, ("north", "1"): 3, ("north", "2"): 2},
        **{("south", "1"): 2, ("south", "2"): 2},
    }
    assert (overall.query("group == 'all'").estimate > 0.9).tolist() == [True] * 6  # three scores
    assert set(found.effect_size.condition) == {
        "face",
        "upright",
        "inverted",
        "inversion",
        "upright - inverted",
    }
    key = ["subject", "session", "measure", "condition", "score"]
    both = analysed.scores.merge(found.sme, on=key)
    assert len(both) == len(analysed.scores)
    np.testing.assert_allclose(both.value_x, both.value_y, atol=1e-9)
    np.testing.assert_allclose(both.sme_x.dropna(), both.sme_y[both.sme_x.notna()])
    assert both.sme_y.notna().all()
    text = STUDY_ANALYSIS + found.targets.read_text(encoding="utf-8")
    target = load_analysis(write(tmp_path / "next.toml", text)).targets[0]
    assert target.sme == pytest.approx(found.plan.sme_target[1], rel=1e-3)


def test_results_repeat_whatever_the_workers_and_change_with_the_seed(analysed, tmp_path):
    for name, options in {
        "one": {"workers": 1},
        "two": {"workers": 2},
        "other": {"seed": 1},
    }.items():
        reliability(
            analysed.report.parent,
            out=tmp_path / name,
            iterations=20,
            waveform_iterations=2,
            **options,
        )
    for name in (*(f"{table}.csv" for table in TABLES), "report.html"):
        assert (tmp_path / "one" / name).read_bytes() == (tmp_path / "two" / name).read_bytes()
    assert (tmp_path / "one/reliability.csv").read_bytes() != (
        tmp_path / "other/reliability.csv"
    ).read_bytes()


def test_trials_csv_alone_gives_what_the_folder_does(analysed, tmp_path):
    options = {"iterations": 20, "waveform_iterations": 2, "trial_counts": [10]}
    whole = reliability(analysed.report.parent, out=tmp_path / "a", **options).reliability
    alone = reliability(analysed.report.with_name("trials.csv"), out=tmp_path / "b", **options)
    both = alone.reliability.merge(
        whole.query("score == 'mean_amplitude'"), on=["measure", "condition", "session", "n_trials"]
    )
    assert len(both) == 16
    np.testing.assert_allclose(both.estimate_x, both.estimate_y)
    assert not alone.effect_size.condition.str.contains("face -").any()


def test_the_report_of_analyze_is_not_overwritten(analysed, tmp_path):
    folder = shutil.copytree(analysed.report.parent, tmp_path / "out")
    found = reliability(folder / "trials.csv", out=folder, iterations=2, trial_counts=[])
    assert found.report.name == "reliability.html"
    assert (folder / "report.html").read_bytes() == analysed.report.read_bytes()


@pytest.mark.parametrize(
    ("children", "notes"),
    [
        ([[1, 2, 3, 5], [4, 6, 8, 7]], ["needs 3 children", "", ""]),
        ([[1], [2], [4]], ["needs 3 children", "", "more than one trial"]),
        ([[0.1] * 6, [0.1] * 7, [0.1] * 9], ["do not vary"] * 3),
        ([[0.1] * 6, [0.2] * 7, [0.7] * 9], ["", "", ""]),
        ([[1, 2, 3, 4]], ["needs 3 children", "needs 2 children", "needs 2 children"]),
        ([[np.nan] * 2] * 3, ["needs 3 children", "needs 2 children", "needs 2 children"]),
        ([[0, 1, 1, np.nan], [1, 1, 2, 2], [5, 5, 5, 6], [3]], ["", "", ""]),
    ],
)
@pytest.mark.filterwarnings("error")
def test_thin_data_give_an_answer_or_its_reason(tmp_path, children, notes):
    rows = [(child, value) for child, own in enumerate(children) for value in own]
    path = save_table(tmp_path / "t.csv", pd.DataFrame(rows, columns=["subject", "value"]))
    found = reliability(path, out=tmp_path / "out", iterations=50)
    for table, note in zip(TABLES, notes, strict=False):
        row = getattr(found, table).iloc[-1]
        assert note in row.note and np.isnan(row.estimate) == bool(note)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"iterations": 10**9}, "from 2 to 20,000"),
        ({"trial_counts": range(2, 10**12)}, "at most 200"),
        ({"trial_counts": [1]}, "from 2 to"),
        ({"group_by": "site"}, "no .*participants.tsv"),
        ({"target_reliability": 1}, "between 0 and 1"),
        ({"layout": Layout(value_columns=["valeu"])}, "Did you mean 'value'"),
    ],
)
def test_a_wrong_option_is_refused_and_nothing_is_written(tmp_path, options, message):
    path = write(tmp_path / "t.csv", "subject,value\na,1\na,2\n")
    with pytest.raises(UserError, match=message):
        reliability(path, out=tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()
