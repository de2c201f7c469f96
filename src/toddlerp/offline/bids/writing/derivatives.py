"""Our scores, as a derivative dataset."""

from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path

from toddlerp.erp.settings.analysis import Analysis
from toddlerp.erp.visit_scores import score_visit
from toddlerp.errors import listing
from toddlerp.files.sidecars import DESCRIPTION
from toddlerp.files.text import read_text, write_text, writing
from toddlerp.offline.bids.text_files import write_json, write_tsv
from toddlerp.offline.bids.writing.dataset import BIDS_VERSION, DERIVATIVES, GENERATED_BY
from toddlerp.offline.bids.writing.labels import Labels
from toddlerp.offline.scoring.visit_trials import read_trials
from toddlerp.offline.scoring.visits import Visit
from toddlerp.recordings.verdict import VisitVerdict, judge_visit, with_timing_doubts

_COLUMNS = {
    "scores": {
        "condition": "The condition, or difference of two, that was averaged",
        "measure": "The component or band",
        "score": "What was measured of it",
        "value": "The score, in the row's unit",
        "unit": "Of value and sme",
        "sme": "The standardized measurement error",
        "sme_method": "How the SME was found",
        "n_presented": "Trials presented",
        "n_kept": "Trials in the average",
        "note": "Why a value is missing",
    },
    "trials": {
        "trial": "Counted from 1 in each run, over the trials of the analysis",
        "onset_s": "On the recording's own clock, from its first sample",
        "value": "The trial's mean amplitude in uV, or a segment's power",
        "kept": "Whether the measure used the trial",
        "reason": "Why it did not",
        "looking": "The share of the trial's start that the child spent looking",
        "looking_source": "Who judged that: the tracker, the operator by hand, or a coder",
        "code": "The marker code",
    },
}


def write_scores(
    root: Path, exported: Visit, analysis: Analysis | None, n_unread: int
) -> tuple[VisitVerdict, list[str]]:
    """Scored from the exported files, so that anyone can get the same. Returns notes too."""
    found = read_trials(exported, analysis, None)
    scores = score_visit(found.trials, found.analysis, found.rate_hz)
    labels = Labels(exported.subject, exported.session)
    checks = list(found.checks.values())
    verdict = judge_visit(scores, checks, n_unread + len(found.unread))
    write_tsv(
        _table(root, labels, "scores"), with_timing_doubts(scores.score_rows(*labels), checks)
    )
    write_tsv(_table(root, labels, "trials"), found.trial_rows(scores))
    settings = {"Analysis": found.analysis.model_dump(mode="json"), "Verdict": asdict(verdict)}
    write_json(_table(root, labels, "scores").with_suffix(".json"), settings)
    seen = {code for trial in found.trials for code in (trial.code, *trial.aliases)}
    absent = [
        name for name, codes in found.analysis.all_conditions.items() if seen.isdisjoint(codes)
    ]
    notes = [f"These conditions have no trial, and so no score: {listing(absent)}."] * bool(absent)
    return verdict, [*found.unread, *notes]


def gather_scores(root: Path, visits: Iterable[Labels]) -> None:
    folder = root / DERIVATIVES
    tables = [path for labels in visits if (path := _table(root, labels, "scores")).is_file()]
    if not tables:
        with writing(folder):
            (folder / "scores.tsv").unlink(missing_ok=True)
        return
    parts = [read_text(path).content.partition("\n") for path in tables]
    write_text(folder / "scores.tsv", f"{parts[0][0]}\n" + "".join(part[2] for part in parts))
    for name, columns in _COLUMNS.items():
        described = {column: {"Description": text} for column, text in columns.items()}
        write_json(folder / f"{name}.json", described)
    description = {
        "Name": "toddlerp scores",
        "BIDSVersion": BIDS_VERSION,
        "DatasetType": "derivative",
        "GeneratedBy": GENERATED_BY,
        "DatasetLinks": {"raw": "../.."},
    }
    write_json(folder / DESCRIPTION, description)
    write_text(folder / ".bidsignore", "*scores.*\n*trials.*\n")  # BIDS has no such tables yet


def _table(root: Path, labels: Labels, kind: str) -> Path:
    return root / DERIVATIVES / labels.folder / "eeg" / f"{labels.name}_{kind}.tsv"
