import numpy as np
import pytest

from benchmarks.simulated_visits import followed, run_record
from tests.support import builders
from toddlerp.erp.settings.analysis import Analysis
from toddlerp.erp.trials.channel_rows import ChannelRows
from toddlerp.erp.trials.cleaning import CleanEpoch
from toddlerp.erp.trials.trial import Trial
from toddlerp.erp.visit_scores import score_visit
from toddlerp.files.settings import load_analysis
from toddlerp.online_qc.state import StateBuilder
from toddlerp.online_qc.targets import StoppingRule, target_statuses
from toddlerp.simulation.child.simulated_child import Who


def with_targets(*targets):
    table = load_analysis("fasterp").model_dump()
    for measure in table["measures"]:
        measure["scores"] = ["mean_amplitude"]
    return Analysis.model_validate(table | {"targets": targets})


def test_an_adaptive_visit_ends_once_counts_and_bounds_are_met(tmp_path):
    analysis = with_targets(
        {"measure": "P1", "condition": "checkerboard", "sme": 50},
        {"measure": "P400", "condition": "face", "trials": 20, "sme": 3.2},
    )
    record, forecasts = run_record(analysis=analysis, adaptive={"enabled": True}), []
    builder = None
    for visit, live in followed(tmp_path / "run-01.xdf", record, Who(2, attentive=True), 0.5):
        builder = builder or StateBuilder(live)
        p1, p400 = builder.build()["targets"]
        assert p1["met"] == (p1["n_kept"] >= 15)  # however low its SME, never on fewer
        if p400["n_kept"] == 20:
            forecasts.append(
                (20 + p400["trials_needed"], visit.now_s + 60 * p400["minutes_needed"])
            )
    assert p1["n_kept"] <= 17
    assert p400["met"] and p400["sme"] < p400["sme_upper"] <= 3.2 and 20 < p400["n_kept"] < 100
    assert forecasts[0] == pytest.approx((p400["n_kept"], visit.now_s), rel=0.5)
    assert len(builder.build()["adaptive"]) == 2


def test_a_count_target_is_not_met_by_a_score_that_does_not_exist():
    scores = ["mean_amplitude", "peak_latency"]
    targets = [{"measure": "P1", "condition": "flash", "score": s, "trials": 3} for s in scores]
    settings = builders.analysis({"scores": scores}, targets=targets)
    ramp = CleanEpoch(np.arange(71.0)[None], {}, ChannelRows.plain(["Oz"]), None)
    visit = score_visit([Trial(1, n, "1", n, ramp) for n in range(1, 5)], settings, 100)
    mean, latency = target_statuses(visit, settings, StoppingRule())
    assert mean.met and not latency.met and "no local peak" in latency.note
