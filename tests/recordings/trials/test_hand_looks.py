import pandas as pd

from tests.support.reviewed import write_visit
from toddlerp import analyze, export_bids
from toddlerp.simulation.virtual_visit import VirtualVisit


def test_trials_gated_by_hand_count_as_attended_even_after_an_export(tmp_path, monkeypatch):
    def run(visit):
        """The tracker sees nothing. The operator holds the key, but for 12 to 14 s."""
        while not visit.finished:
            is_held = not 12 < visit.now_s < 14
            visit.commands += [{"kind": "hand"}, *[{"kind": "looking"}] * is_held]
            visit.advance(0.2)

    monkeypatch.setattr(VirtualVisit, "run", run)
    write_visit(tmp_path / "study", faults=["tracker"])
    output = analyze(tmp_path / "study", out=tmp_path / "out")
    trials = output.trials
    assert set(trials.looking_source) == {"hand"} and output.visits.attended_share[0] > 0.9
    assert (trials.looking[(trials.onset_s - 13).abs() > 2] == 1).all()

    export_bids(tmp_path / "study", out=tmp_path / "bids")
    (shared,) = (tmp_path / "bids").glob("derivatives/*/sub-*/*/eeg/*_trials.tsv")
    shared = pd.read_csv(shared, sep="\t")
    assert set(shared.looking_source) == {"hand"}
    assert (shared.looking - trials.looking).abs().max() < 0.01
