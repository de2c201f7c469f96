import numpy as np
import pandas as pd
import pytest
import pyxdf
from scipy import signal

from benchmarks.accuracy.recorded_gaze import attended
from benchmarks.accuracy.sme_calibration import calibration
from benchmarks.simulated_visits import run_record
from tests.support.builders import write
from toddlerp import UserError, analyze
from toddlerp.simulation.child.recorded_gaze import read_gaze
from toddlerp.simulation.child.simulated_child import SimulatedChild, Who
from toddlerp.simulation.faults import Fault
from toddlerp.simulation.study import simulate

RECORD = run_record()

KEYS = ["subject", "session", "condition", "measure", "score"]


@pytest.mark.parametrize(("protocol", "n"), [("fasterp", 2), ("vep", 4)])
def test_a_simulated_study_is_analysed_to_its_truth(commands, tmp_path, protocol, n):
    options = ["--protocol", protocol, "--subjects", 1, "--sessions", n, "--seed", 4, "--attentive"]
    commands.inside("simulate", *options, "--out", "study").finish()
    study = tmp_path / "study"
    scores = analyze(study, out=tmp_path / "out").scores
    truth = pd.read_csv(study / "truth.csv", dtype={"subject": str, "session": str})
    means = scores.merge(truth, on=KEYS).query("score == 'mean_amplitude'")
    assert len(means) >= 6
    assert ((means.value_x - means.value_y).abs() < 3.5 * means.sme).all()
    # No one score stands far above a real child's noise, but together they show the response.
    pattern = means.value_y / means.sme / np.linalg.norm(means.value_y / means.sme)
    assert pattern @ (means.value_x / means.sme) > 3.5
    assert len(pd.read_csv(study / "participants.tsv", sep="\t").dropna()) == n
    streams, _ = pyxdf.load_xdf(study / "sub-001/ses-01/run-01.xdf")
    kinds = {stream["info"]["type"][0] for stream in streams}
    assert kinds == {"EEG", "Gaze", "Markers", "Events", "Arrivals"}


def test_a_seed_gives_the_same_bytes_and_no_study_is_overwritten(tmp_path):
    protocol = write(
        tmp_path / "short.toml", 'order = ["rest"]\nanalysis = "rest"\nrest.seconds = 4'
    )
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        simulate(tmp_path / name, protocol=protocol, seed=seed)
    a, b, c = ((tmp_path / name / "sub-001/ses-01/run-01.xdf").read_bytes() for name in "abc")
    assert a == b != c
    with pytest.raises(UserError, match="already holds a study"):
        simulate(tmp_path / "a", protocol=protocol)


def test_true_amplitudes_have_the_set_retest_correlation():
    def amplitudes_uv(seed, visit):
        return SimulatedChild(Who(seed, visit, retest=0.6), RECORD).responses.amplitudes_uv

    first, second = (
        np.array([amplitudes_uv(seed, visit) for seed in range(100)]) for visit in (1, 2)
    )
    correlations = [np.corrcoef(a, b)[0, 1] for a, b in zip(first.T, second.T, strict=True)]
    assert np.mean(correlations) == pytest.approx(0.6, abs=0.06)


def test_the_eeg_has_mains_and_responds_only_to_a_look():
    def eeg_uv(codes, faults=()):
        child = SimulatedChild(Who(0, attentive=True, faults=faults), RECORD)
        for code in codes:
            child.see(code, 50)
        return child.eeg_until(200)[1][:, 3]

    hz, power = signal.welch(eeg_uv([]), 500, nperseg=1000)
    at = dict(zip(hz, power, strict=True))
    assert at[50] > 10 * at[45]
    assert np.abs(eeg_uv([330]) - eeg_uv([])).max() > 10
    assert np.array_equal(eeg_uv([330], [Fault("away")]), eeg_uv([]))


def test_sme_is_the_sd_of_the_error_against_the_truth():
    tolerances = {"mean_amplitude": 0.1, "peak_amplitude": 0.1, "peak_latency": 0.25}
    ratios = calibration(60, scores=tolerances).ratio
    for score, tolerance in tolerances.items():
        assert ratios[score] == pytest.approx(1, abs=tolerance)


@pytest.mark.parametrize(
    ("name", "ungated_share"),
    [
        ("devstart-child.csv", 0.49),
        ("lookr-a.gazedata", 0.44),
        ("lookr-b.gazedata", 0.36),
        ("lookr-c.gazedata", 0.7),
    ],
)
def test_the_gate_wins_real_childrens_attention(shared_data, name, ungated_share):
    gated, ungated, _ = attended(shared_data / "gaze" / name)
    assert ungated.mean() == pytest.approx(ungated_share, abs=0.02)
    assert gated.mean() >= 0.7 and len(gated) > 30


def test_a_gaze_file_is_played_once(tmp_path):
    rows = "".join(f"{1000 + 10 * i},960,540,True,,,False\n" for i in range(1500))
    path = write(tmp_path / "gaze.csv", "time,L_X,L_Y,L_V,R_X,R_Y,R_V\n" + rows)
    np.testing.assert_array_equal(read_gaze(path)[1][0], [[0.5, 0.5], [np.nan, np.nan]])
    simulate(tmp_path / "study", gaze=path)
    trials = analyze(tmp_path / "study", out=tmp_path / "out").trials
    assert 10 < trials.onset_s.max() < 15
