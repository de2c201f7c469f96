import numpy as np
import pandas as pd
import pytest

from tests.support.builders import analysis, write, write_samples
from tests.support.studies import cleaned_epochs
from toddlerp import UserError
from toddlerp.offline.review.mark import Mark
from toddlerp.offline.review.marks import marks_in
from toddlerp.offline.review.page import eeg_page
from toddlerp.offline.review.record import ReviewRecord
from toddlerp.offline.review.visit_review import VisitReview
from toddlerp.offline.scoring.visit_trials import read_trials
from toddlerp.offline.scoring.visits import find_visits


@pytest.fixture
def review(tmp_path):
    """Another lab's table, with a trial at each whole second from 1 to 13."""
    write_samples(tmp_path / "visit/run.csv")
    return VisitReview(*find_visits([tmp_path / "visit"]), analysis())


def rejected(review):
    return [trial["number"] for trial in review.trials(1) if not trial["kept"]]


@pytest.mark.parametrize(
    ("typed", "encoding"),
    [
        ("trial,reason\n3,café", "cp1252"),
        ("Start_s;End_s;Reason\r\n2,95;3,05;café\r\n\r\n", "utf-8-sig"),
        ("trial\treason\r\n3\tcafé\r\n", "utf-16"),
        ('sep=;\ntrial;reason\n3;"café"\n', "utf-8"),
    ],
)
@pytest.mark.parametrize("reason", ['=1+1; "so", 泣', "007"])
def test_rows_typed_by_hand_survive_a_mark_and_its_undoing(review, typed, encoding, reason):
    (review.visit.folder / "Exclusions.csv").write_bytes(typed.encode(encoding))
    for _ in range(2):  # a double press
        review.mark(1, Mark(start_s=7.25, end_s=8.0, reason=reason), "RA")
    (theirs, _), (ours, place) = marks_in(review.visit)
    assert (theirs.reason, ours.reason, place, rejected(review)) == ("café", reason, 1, [3, 7, 8])
    with pytest.raises(UserError, match="did not make that mark"):
        review.undo(theirs, "RA")
    review.undo(ours, "RA")
    assert (marks_in(review.visit), rejected(review)) == ([(theirs, 0)], [3])


@pytest.mark.parametrize(
    ("mark", "message"),
    [
        ({"trial": 99}, "no trial 99"),
        ({"trial": 0}, "no trial 0"),
        ({"channel": "Ozz"}, "no channel 'Ozz'"),
        ({"start_s": 5000, "end_s": 6000}, "times in seconds"),
        ({"start_s": 5, "end_s": 4}, "ends before it starts"),
        ({"trial": 1, "reason": " "}, "needs a reason"),
        ({"channel": "Oz", "looking": True}, "needs a trial or a span"),
        ({}, "names no run, trial"),
    ],
)
def test_a_mark_that_cannot_be_meant_changes_nothing(review, mark, message):
    with pytest.raises(UserError, match=message):
        review.mark(1, Mark(**{"reason": "moved"} | mark), "RA")
    assert [path.name for path in review.visit.folder.iterdir()] == ["run.csv"]


def test_conditions_show_once_it_is_finished_and_later_changes_are_counted(review):
    assert {code for _, code in review.markers(1)} == {""}
    assert review.trials(1)[0]["conditions"] == []
    review.mark(1, Mark(trial=4, reason="moved"), "RA")
    (row,) = review.finish("Lead")
    assert (row["n_kept_before"], row["n_kept"]) == (13, 12)
    assert review.markers(1)[0] == (1, "1") and review.trials(1)[0]["conditions"] == ["flash"]
    review.mark(1, Mark(trial=5, reason="spoils the effect"), "RA")
    assert "with the scores in view: 1." in ReviewRecord.of(review.visit).sentence


def test_looks_coded_from_film_count_with_their_source(review):
    review.mark(1, Mark(start_s=0.5, end_s=4.2, looking=True, reason="video"), "RA")
    review.mark(1, Mark(trial=6, looking=True, reason="video"), "RA")
    review.mark(1, Mark(start_s=2.1, end_s=2.2, looking=False, reason="video"), "RA")
    strict = analysis(artifacts={"min_looking": 0.5})
    write(review.visit.folder / "looks.csv.txt", "start_s,end_s,looking\n0,9,no\n")
    found = read_trials(*find_visits([review.visit.folder]), strict, None)
    trials = found.trials
    assert "looks.csv.txt was not used. Save it as looks.csv." in found.notes
    assert [t.looking for t in trials[:7]] == [1, 0.8, 1, 0.4, 0, 1, None]
    assert [t.looking_source for t in trials[5:7]] == ["video", ""]


def test_children_whose_epochs_share_a_folder_are_reviewed_apart(tmp_path):
    for seed, child in enumerate("ab"):
        cleaned_epochs(seed).save(tmp_path / f"{child}-epo.fif", verbose="error")
    first, second = (VisitReview(visit, analysis()) for visit in find_visits([tmp_path]))
    first.mark(1, Mark(channel="Oz", reason="loose"), "RA")
    first.finish("RA")
    assert (len(rejected(first)), rejected(second), second.is_blind) == (12, [], True)
    third = second.trials(1)[1]  # the file's third epoch, whose bump is at 150 ms
    span_s = third["onset_s"] + np.array([0, 0.4])
    page = eeg_page(second.open(1), tuple(span_s), 40)
    assert np.nanargmax(page[0, :, 1]) == pytest.approx(15, abs=1)


def test_a_page_keeps_a_one_sample_spike_and_leaves_a_gap_blank(tmp_path):
    table = pd.read_csv(write_samples(tmp_path / "a.csv"))
    table.loc[503, "Oz"] = 900
    write(tmp_path / "a.csv", table.drop(range(1250, 1750)).to_csv(index=False))
    traces = VisitReview(*find_visits([tmp_path / "a.csv"])).open(1)
    page = eeg_page(traces, (0, 10), 100, filtered=False)
    assert np.nanargmax(page[0, :, 1]) == 20 and page[0, 20, 1] == pytest.approx(900, abs=5)
    assert np.isnan(page[:, 51:69]).all() and np.isfinite(page[:, 71:]).all()
    assert traces.gaps_s() == [pytest.approx((5, 7), abs=0.01)]
