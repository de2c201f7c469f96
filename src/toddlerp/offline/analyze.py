"""`analyze`: from recordings to scores.csv, trials.csv and report.html."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from toddlerp.acquisition.rig import load_rig
from toddlerp.acquisition.visit_folder import REPORT, SCORES, TRIALS
from toddlerp.erp.visit_scores import Row
from toddlerp.errors import UserError
from toddlerp.files.settings import load_analysis
from toddlerp.files.tables import write_table
from toddlerp.files.text import write_text
from toddlerp.offline.report import render_report, report_section
from toddlerp.offline.visit_analysis import analyze_visit
from toddlerp.offline.visits import find_visits


@dataclass(frozen=True)
class AnalysisOutput:
    scores: pd.DataFrame  # as in scores.csv
    trials: pd.DataFrame  # as in trials.csv
    report: Path
    notes: list[str]  # what was assumed or left out; the report has them too


def analyze(
    paths: str | Path | Iterable[str | Path],
    *,
    out: str | Path,
    analysis: str | Path | None = None,
    rig: str | Path | None = None,
) -> AnalysisOutput:
    """Score recordings, and write scores.csv, trials.csv and report.html into ``out``.

    Each path is a recording, a folder of one visit's runs, or a folder of such folders.
    ``analysis`` and ``rig`` are built-in names or paths. A recording made by toddlerp carries
    both, and what is given here replaces them.

    Raises `UserError`, and writes nothing, if a file or a setting is wrong.
    """
    named = [Path(paths)] if isinstance(paths, str | Path) else [Path(path) for path in paths]
    if not named:
        raise UserError("No recording was named. Give at least one file or folder.")
    given_analysis = load_analysis(analysis) if analysis else None
    given_rig = load_rig(rig) if rig else None

    scores: list[Row] = []
    trials: list[Row] = []
    sections, notes = [], []
    visits = find_visits(named)
    for visit in visits:
        result = analyze_visit(visit, given_analysis, given_rig)
        scores += result.scores.score_rows(visit.subject, visit.session)
        trials += result.scores.trial_rows(visit.subject, visit.session)
        sections.append(report_section(result))
        whose = f"{visit.subject} {visit.session}".strip() + ": " if len(visits) > 1 else ""
        notes += [whose + note for note in result.notes]

    out = Path(out)
    write_table(out / SCORES, scores)
    write_table(out / TRIALS, trials)
    write_text(out / REPORT, render_report(sections))
    return AnalysisOutput(pd.DataFrame(scores), pd.DataFrame(trials), out / REPORT, notes)
