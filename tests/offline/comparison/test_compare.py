"""`compare` recommends on what survives of a known response, and not on the SME."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal

from tests.support.builders import write
from tests.support.studies import save_table
from toddlerp import compare, simulate

ANALYSIS = """
[conditions]
face = [1]
[filter]
mains_hz = 50
[[measures]]
name = "P400"
conditions = ["face"]
channels = ["Oz"]
window_ms = [300, 500]
"""
TIMES_S = np.arange(8400) / 100
ONSETS = np.arange(200, 8200, 100)


def slow_noise_uv(seed, size_uv=15):
    noise = np.random.default_rng(seed).normal(0, size_uv, len(TIMES_S))
    return signal.lfilter([np.sqrt(1 - 0.95**2)], [1, -0.95], noise)


@pytest.fixture
def compared(tmp_path):
    def run(children_uv, settings="", **variants):
        for child, values_uv in enumerate(children_uv):
            table = pd.DataFrame({"timestamps": TIMES_S, "Oz": values_uv.round(2)})
            table["Marker0"] = np.isin(table.index, ONSETS).astype(int)
            save_table(tmp_path / f"study/sub-{child}/ses-1/run.csv", table)
        analysis = write(tmp_path / "analysis.toml", ANALYSIS + settings)
        found = compare(
            tmp_path / "study", analysis=analysis, out=tmp_path / "out", workers=1, **variants
        )
        rows = found.comparison.set_index("variant")
        return rows.join(found.recommendation.set_index("variant").verdict), found

    return run


def test_a_high_pass_that_lowers_the_sme_by_removing_the_response_is_refused(compared):
    rows, found = compared(map(slow_noise_uv, range(3)), band_hz=[(2, 30), (0.1, 30)])
    harsh = rows.loc["band 2-30 Hz"]
    assert harsh.rms_sme_change < -0.3
    padded_s = np.arange(-1000, 1000) / 100
    known_uv = np.cos(np.pi / 2 * np.clip((padded_s - 0.4) / 0.4, -1, 1)) ** 2
    passed_uv = signal.sosfiltfilt(
        signal.butter(4, (2, 30), "band", fs=100, output="sos"), known_uv
    )
    share = (passed_uv[1030:1051].mean() - passed_uv[990:1001].mean()) / known_uv[1030:1051].mean()
    assert harsh.share_surviving == pytest.approx(share, abs=0.01) and share < 0.5
    assert harsh.true_error > 2 * rows.true_error["baseline"]
    assert harsh.verdict == "removes the response" and not rows.recommended.any()
    assert rows.verdict["band 0.1-30 Hz"] == "no real difference"
    report = found.report.read_text("utf-8")
    assert "keep the baseline" in report and "comes through: band 2-30 Hz" in report


def test_a_threshold_that_keeps_artefacts_out_is_recommended(compared):
    children_uv = [slow_noise_uv(seed, 8) for seed in range(3)]
    for seed, values_uv in enumerate(children_uv):
        random = np.random.default_rng(seed)
        for onset in random.choice(ONSETS, 12, replace=False):
            values_uv[onset + 25 : onset + 55] += random.choice([-200, 200]) * np.hanning(30)
    rows, found = compared(children_uv, "[artifacts]\nmax_abs_uv = 500", max_abs_uv=[100, 400])
    assert rows.index[rows.recommended].tolist() == ["threshold 100 uV"]
    assert found.advice[0].startswith("P400: use threshold 100 uV")


def test_the_luckiest_of_many_thresholds_is_not_recommended(compared):
    rows, found = compared([slow_noise_uv(5, 20)], max_abs_uv=range(50, 80, 2))
    assert rows.rms_sme_change.min() < -0.03 and not rows.recommended.any()
    assert "no real difference" in found.advice[0]


def test_a_filter_that_spares_the_known_response_but_not_the_real_one_is_refused(compared):
    late_uv = np.convolve(np.isin(np.arange(8400), ONSETS), np.hanning(8))[:8400]
    children_uv = [slow_noise_uv(seed, 5) + 80 * np.roll(late_uv, 45) for seed in range(2)]
    rows, _ = compared(children_uv, band_hz=[(0.1, 3)])
    assert rows.share_surviving["band 0.1-3 Hz"] > 0.9
    assert rows.verdict["band 0.1-3 Hz"] == "shrinks the children's own response"


def test_dropping_the_noisy_children_is_no_gain(compared):
    children_uv = [slow_noise_uv(seed, size_uv) for seed, size_uv in enumerate((5, 5, 40))]
    rows, _ = compared(children_uv, max_abs_uv=[40, 1])
    strict = rows.loc["threshold 40 uV"]
    assert (rows.n_visits["baseline"], rows.n_compared["baseline"], strict.n_compared) == (3, 2, 2)
    assert strict.rms_sme == pytest.approx(rows.rms_sme["baseline"])
    assert strict.verdict == rows.verdict["threshold 1 uV"] == "loses visits"
    assert strict.note == "loses 1 of the baseline's visits"


def test_a_rehearsal_is_left_out_of_a_real_study(compared, tmp_path):
    protocol = write(
        tmp_path / "p.toml", 'analysis = "vep"\norder = ["vep"]\n[vep]\nreversals = 2\n'
    )
    simulate(tmp_path / "study", protocol=protocol)
    _, found = compared([slow_noise_uv(0)], max_abs_uv=[100])
    (note,) = found.notes
    assert "rehearsals" in note and "sub-001" in note
