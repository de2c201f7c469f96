"""Scoring one visit from its files."""

from collections import Counter
from dataclasses import dataclass

from toddlerp.acquisition.readers import blaming, read_recording
from toddlerp.acquisition.recording import NoEegError
from toddlerp.acquisition.rig import Rig
from toddlerp.acquisition.run_trials import RunTrials, no_matching_markers, shared_rate_hz
from toddlerp.acquisition.visit_folder import RunRecord, rig_for, stored_record
from toddlerp.erp.analysis import Analysis
from toddlerp.erp.trial import Trial
from toddlerp.erp.visit_scores import VisitScores, score_visit
from toddlerp.errors import UserError
from toddlerp.offline.visits import Visit


@dataclass(frozen=True)
class VisitResult:
    visit: Visit
    analysis: Analysis
    records: list[RunRecord]  # of the runs that toddlerp recorded
    rigs: list[Rig]
    trials: list[Trial]
    scores: VisitScores
    notes: list[str]


def analyze_visit(visit: Visit, analysis: Analysis | None, given_rig: Rig | None) -> VisitResult:
    records: list[RunRecord] = []
    for path in visit.runs.values():
        with blaming(path):
            records += filter(None, [stored_record(path)])
    notes: list[str] = []
    analysis = analysis or _stored_analysis(visit, records, notes)

    runs: list[RunTrials] = []
    rigs: list[Rig] = []
    trials: list[Trial] = []
    marker_counts: Counter[str] = Counter()
    without_eeg: list[NoEegError] = []
    for number, path in visit.runs.items():
        rig = rig_for(path, given_rig)
        try:
            recording = read_recording(path, rig)
        except NoEegError as error:  # an abandoned run must not block the visit's others
            without_eeg.append(error)
            notes.append(f"{path.name} holds no EEG, and was left out.")
            continue
        notes += [f"{path.name}: {note}" for note in recording.notes]
        codes = [marker.code for marker in recording.markers]
        marker_counts.update(codes)
        if analysis.codes.isdisjoint(codes):
            notes.append(f"{path.name} has no trial of this analysis.")
            continue
        runs.append(RunTrials(number, analysis, rig))
        rigs.append(rig)
        with blaming(path):
            runs[-1].add(recording, last=True)
        trials += runs[-1].trials

    if len(without_eeg) == len(visit.runs):
        raise without_eeg[-1]
    with blaming(path if len(visit.runs) == 1 else path.parent):
        rate_hz = shared_rate_hz(runs)
        if rate_hz is None:
            raise UserError(no_matching_markers(analysis, marker_counts))
    scores = score_visit(trials, analysis, rate_hz)
    return VisitResult(visit, analysis, records, rigs, trials, scores, notes + scores.notes)


def _stored_analysis(visit: Visit, records: list[RunRecord], notes: list[str]) -> Analysis:
    if not records:
        raise UserError(
            f"{next(iter(visit.runs.values()))} carries no analysis, as toddlerp's own recordings "
            "do. Give one with --analysis: the path of a TOML file, or a name such as fasterp."
        )
    if any(record.analysis != records[-1].analysis for record in records):
        notes.append("The runs were recorded with different analyses. The last run's was used.")
    return records[-1].analysis
