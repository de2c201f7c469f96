"""`analyze`: from recordings to scores, MNE's files and reports."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from toddlerp.erp.visit_scores import Row
from toddlerp.errors import UserError, WriteError
from toddlerp.files.held import newest, usual_name
from toddlerp.files.settings import load_analysis
from toddlerp.files.tables import write_table
from toddlerp.files.text import all_or_nothing, reading, write_or_beside
from toddlerp.hardware_configs.rig import load_rig
from toddlerp.offline.parallel import or_mistake, run_all
from toddlerp.offline.reports.study import study_report
from toddlerp.offline.results.output_folder import ATTENTION, SPECTRA, VISITS, OutputFolder
from toddlerp.offline.results.participants_copy import ParticipantsCopy
from toddlerp.offline.results.spectra import write_spectra
from toddlerp.offline.results.summaries import summaries
from toddlerp.offline.results.visit_results import VisitResults, stored_trials
from toddlerp.offline.scoring.grand_average import counted_rows, grand_averages, with_dtw
from toddlerp.offline.scoring.output_names import check_names
from toddlerp.offline.scoring.rehearsals import without_rehearsals
from toddlerp.offline.scoring.visit_analysis import analyze_visit, unchanged_results
from toddlerp.offline.scoring.visits import Visit, as_paths, find_visits, of_tasks
from toddlerp.recordings.visit_folder import REPORT, SCORES, TRIALS


@dataclass(frozen=True)
class AnalysisOutput:
    scores: pd.DataFrame  # as in scores.csv
    trials: pd.DataFrame  # as in trials.csv
    visits: pd.DataFrame  # as in visits.csv
    report: Path
    notes: list[str]  # what was assumed or left out; the reports have them too
    failures: list[str]  # the files and visits that could not be used, and why
    n_reused: int  # visits that had not changed since the last run


def analyze(
    paths: str | Path | Iterable[str | Path],
    *,
    out: str | Path,
    analysis: str | Path | None = None,
    rig: str | Path | None = None,
    tasks: Sequence[str] = (),
    workers: int | None = None,
    scheduler: str | None = None,
    epochs: bool = True,
    progress: bool = False,
) -> AnalysisOutput:
    """Score recordings, and write tables, MNE's files and report.html into ``out``.

    Each path is a recording, a file of cleaned epochs, a folder of one visit's runs, a study or
    a BIDS dataset. ``analysis`` and ``rig`` are built-in names or paths. A recording made by
    toddlerp carries both, and what is given here replaces them. ``workers`` visits are analysed
    at a time, by default one a core. Without ``epochs``, only the averages are saved for MNE.

    ``tasks`` chooses among a BIDS dataset's tasks. ``scheduler`` is the address of a running Dask
    scheduler, or its scheduler file; its workers then do the visits, and must have the recordings
    and ``out`` under the same paths as this machine.

    A visit that has not changed since the last run into ``out`` is not analysed again. One that
    cannot be analysed is listed in ``failures``. Raises `UserError`, and writes nothing, if a
    setting is wrong, no visit can be analysed, or a table in ``out`` is open in another program.
    """
    named, out = as_paths(paths), Path(out)
    if scheduler is not None:
        if workers is not None:
            raise UserError("A scheduler has its own workers. Give --scheduler or --workers.")
        named, out = [path.absolute() for path in named], out.absolute()
    settings = load_analysis(analysis) if analysis else None, load_rig(rig) if rig else None
    visits, rehearsal_notes = without_rehearsals(find_visits(named))
    visits = of_tasks(visits, tasks) if tasks else visits
    twin_notes = check_names(visits, out)
    participants = ParticipantsCopy.plan(named, visits, out)
    outcomes: dict[str, VisitResults | UserError] = {
        visit.name: earlier
        for visit in visits
        if (earlier := unchanged_results(visit, *settings, out, epochs))
    }
    n_reused = len(outcomes)
    reused = [each for each in outcomes.values() if isinstance(each, VisitResults)]
    to_do = [visit for visit in visits if visit.name not in outcomes]
    folder = OutputFolder(out)
    folder.require_replaceable(kept=[name for each in reused for name in each.files])
    jobs = [(analyze_visit, visit, *settings, out, epochs) for visit in to_do]
    label = "Analysing visits" if progress else None
    if scheduler is None:
        fresh = run_all(or_mistake, jobs, workers, label)
    else:
        from toddlerp.offline.scheduler import run_on_scheduler

        fresh = run_on_scheduler(scheduler, or_mistake, jobs, out, label)
    for outcome in fresh:
        if isinstance(outcome, WriteError):  # to go on would drop a sound visit from the tables
            raise outcome
    outcomes |= {visit.name: outcome for visit, outcome in zip(to_do, fresh, strict=True)}
    done = {v.name: each for v in visits if isinstance(each := outcomes[v.name], VisitResults)}
    if not done:
        first = outcomes[visits[0].name]
        lead = f"None of the {len(visits)} visits could be analysed. " if len(visits) > 1 else ""
        raise UserError(f"{lead}{first}")

    results = list(done.values())
    stored = [folder.results_file(name) for name in done]
    study_notes = rehearsal_notes + participants.notes + twin_notes + _mixed_settings(results)
    notes, failures = _remarks(visits, outcomes)
    grand = grand_averages(results, stored) if len(visits) > 1 else {}
    scores = [
        row
        for place, visit in enumerate(results)
        for row in (with_dtw(visit, place, grand) if grand else visit.scores)
    ]
    trials = [row for path in stored for row in stored_trials(path)]
    visit_rows = [_visit_row(visit, outcomes[visit.name]) for visit in visits]
    attention = [row for visit in results for row in visit.attention]
    written = [out / name for visit in results for name in visit.files]
    with all_or_nothing():
        for name, rows in {
            SCORES: scores,
            TRIALS: trials,
            VISITS: visit_rows,
            ATTENTION: attention,
        }.items():
            if rows:
                write_table(out / name, rows)
                written.append(out / name)
        written += write_spectra(out / SPECTRA, results, stored)
        if grand:
            counted = counted_rows(scores, grand)
            report = study_report(
                results, visit_rows, counted, summaries(counted), grand, failures + study_notes
            )
            written += report.save(out / REPORT)
        else:
            written += _copy_visit_report(folder.visit_folder(visits[0].name), written, out)
        participants.write()
    folder.finish(list(done), written, failures + study_notes, participants.sha256)
    tables = (pd.DataFrame(rows) for rows in (scores, trials, visit_rows))
    return AnalysisOutput(
        next(tables),
        next(tables),
        next(tables),
        newest(out / REPORT),
        notes + study_notes + _written_beside(written),
        failures,
        n_reused,
    )


def _remarks(
    visits: Sequence[Visit], outcomes: dict[str, VisitResults | UserError]
) -> tuple[list[str], list[str]]:
    notes, failures = [], []
    for visit in visits:
        whose = f"{visit.subject} {visit.session}".strip() + ": " if len(visits) > 1 else ""
        if isinstance(outcome := outcomes[visit.name], UserError):
            failures.append(f"{whose}The visit was left out. {outcome}")
        else:
            failures += [whose + message for message in outcome.unread]
            notes += [whose + note for note in outcome.notes]
    return notes, failures


def _visit_row(visit: Visit, outcome: VisitResults | UserError) -> Row:
    results = outcome if isinstance(outcome, VisitResults) else None
    return {
        "subject": visit.subject,
        "session": visit.session,
        "analysed": results is not None,
        "n_runs": len(visit.runs),
        "n_trials": results.n_trials if results else None,
        "attended_share": results.attended_share if results else None,
        "bad_channels": " ".join(results.bad_channels) if results else None,
        "note": " ".join(results.unread + results.notes) if results else str(outcome),
        "verdict": results.verdict if results else "unusable",
        "reasons": " ".join(results.reasons) if results else str(outcome),
    }


def _mixed_settings(results: Sequence[VisitResults]) -> list[str]:
    kinds = {visit.analysis.model_dump_json(exclude={"targets"}) for visit in results}
    if len(kinds) == 1:
        return []
    return [
        f"The visits were recorded with {len(kinds)} different analyses, so scores of one name may "
        "not be comparable. Give one for all with --analysis."
    ]


def _written_beside(written: Sequence[Path]) -> list[str]:
    return [
        f"{usual_name(path)} is open in another program, so the new one is {path.name}."
        for path in written
        if usual_name(path) != path
    ]


def _copy_visit_report(folder: Path, written: Sequence[Path], out: Path) -> list[Path]:
    def copied() -> Iterator[Path]:
        for path in written:
            if path.is_relative_to(folder) and path.suffix in (".html", ".svg"):
                with reading(path):
                    content = path.read_bytes()
                yield write_or_beside(out / usual_name(path).relative_to(folder), content)

    return list(copied())
