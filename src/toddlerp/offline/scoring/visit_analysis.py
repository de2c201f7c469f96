"""One visit's share of `analyze`. It takes paths and settings, so it can run on any worker."""

import hashlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from toddlerp import __version__
from toddlerp.erp.settings.analysis import Analysis
from toddlerp.erp.trials.looking import ATTENDED_SHARE
from toddlerp.erp.visit_scores import Row, VisitScores, score_visit
from toddlerp.errors import UserError
from toddlerp.files.held import usual_name
from toddlerp.files.sidecars import applicable, is_bids_eeg
from toddlerp.files.text import delete, reading
from toddlerp.hardware_configs.rig import Rig
from toddlerp.offline.ica.decomposition import ICA
from toddlerp.offline.overview.visit_facts import visit_facts
from toddlerp.offline.reports.visit import visit_report
from toddlerp.offline.results.mne_export import save_for_mne
from toddlerp.offline.results.output_folder import OutputFolder
from toddlerp.offline.results.visit_results import VisitResults
from toddlerp.offline.review.record import REVIEW
from toddlerp.offline.scoring.coded_looks import unread_looks
from toddlerp.offline.scoring.exclusions import exclusion_files
from toddlerp.offline.scoring.visit_files import own_file
from toddlerp.offline.scoring.visit_trials import VisitTrials, read_trials
from toddlerp.offline.scoring.visits import LOOKS, Visit
from toddlerp.offline.scoring.whole_scalp import WholeScalp, shared_labels
from toddlerp.recordings.verdict import judge_visit, with_timing_doubts
from toddlerp.recordings.visit_folder import REPORT, VisitFolder

_SIDECARS = ("eeg.json", "events.tsv", "events.json", "channels.tsv")  # these can be inherited


def analyze_visit(
    visit: Visit, analysis: Analysis | None, rig: Rig | None, out: Path, epochs: bool = True
) -> VisitResults:
    """Read a visit's files, write its own files under ``out``, and return its small results."""
    folder = OutputFolder(out)
    made_from = fingerprint(visit, analysis, rig, epochs)
    found = read_trials(visit, analysis, rig)
    scores = score_visit(found.trials, found.analysis, found.rate_hz)
    results = _results(found, scores, made_from)
    stored = folder.results_file(visit.name)
    delete(stored)  # it vouches for the other files, so it is written last
    written = save_for_mne(found, scores, out / "mne", epochs)
    written += visit_report(visit, results, scores).save(folder.visit_folder(visit.name) / REPORT)
    results.files = [path.relative_to(out).as_posix() for path in (*written, stored)]
    trials = found.trial_rows(scores)
    results.save(stored, dict(_arrays(found, scores)), trials)
    return results


def unchanged_results(
    visit: Visit, analysis: Analysis | None, rig: Rig | None, out: Path, epochs: bool
) -> VisitResults | None:
    """An earlier run's results, if they were made from the same files and settings."""
    with suppress(UserError):
        results = VisitResults.load(OutputFolder(out).results_file(visit.name))
        is_whole = not results.unread and all((out / name).is_file() for name in results.files)
        is_whole &= all(usual_name(Path(name)) == Path(name) for name in results.files)
        if is_whole and results.fingerprint == fingerprint(visit, analysis, rig, epochs):
            return results
    return None


def fingerprint(visit: Visit, analysis: Analysis | None, rig: Rig | None, epochs: bool) -> str:
    """Recordings count by size and time of change; the small files beside them, by content."""
    settings = [each.model_dump_json() if each else None for each in (analysis, rig)]
    facts: list[object] = [__version__, visit.subject, visit.session, epochs, settings]
    facts.append(visit.pools_tasks)
    with reading(visit.folder):
        for number, run in visit.runs.items():
            stem = run.stem.removesuffix("_eeg")
            beside = [
                p for p in run.parent.iterdir() if p.name.startswith(stem) and p.suffix != ".log"
            ]
            for path in sorted([*beside, *run.rglob("*")] if run.is_dir() else beside):
                if path.is_file():
                    facts.append((number, path.name, path.stat().st_size, path.stat().st_mtime_ns))
        small = [VisitFolder(visit.folder).session_file, *exclusion_files(visit.folder)]
        small += [own_file(visit, name) for name in (LOOKS, ICA, REVIEW)] + unread_looks(visit)
        for run in filter(is_bids_eeg, visit.runs.values()):
            small += [path for ending in _SIDECARS for path in applicable(run, ending)]
        facts += [path.read_bytes() if path and path.is_file() else None for path in small]
    return hashlib.sha256(ascii(facts).encode("ascii")).hexdigest()


def _results(found: VisitTrials, scores: VisitScores, made_from: str) -> VisitResults:
    visit, trials = found.visit, found.trials
    parts = found.analysis.all_parts
    delays_ms = {
        rig.delay_ms_of(code) + parts[part].epoch.marker_delay_ms
        for rig in found.rigs
        for code, part in {(trial.code, trial.part) for trial in trials}
    }
    checks = list(found.checks.values())
    verdict = judge_visit(scores, checks, len(found.unread))
    return VisitResults(
        subject=visit.subject,
        session=visit.session,
        fingerprint=made_from,
        settings=found.analysis.model_dump_json(),
        rate_hz=found.rate_hz,
        simulated=any(record.simulated for record in found.records),
        drawn_faces=any(getattr(record, "drawn_faces", False) for record in found.records),
        cleaned_elsewhere=found.cleaned_elsewhere,
        delays_ms=sorted(delays_ms),
        mains_hz=sorted({t.epoch.mains_hz for t in trials if t.epoch and t.epoch.mains_hz}),
        n_trials=len(trials),
        bad_channels=list(scores.mostly_bad),
        interpolated=dict(scores.interpolated),
        notes=found.notes + scores.notes,
        unread=found.unread,
        scores=with_timing_doubts(scores.score_rows(visit.subject, visit.session), checks),
        attention=list(_attention(found)),
        facts=visit_facts(found, scores),
        verdict=verdict.level,
        reasons=list(verdict.reasons),
        timing={str(run): asdict(c.timing) for run, c in found.checks.items() if c.timing},
        intervals=[
            {"run": run, **asdict(i)} for run, c in found.checks.items() for i in c.intervals
        ],
    )


def _attention(found: VisitTrials) -> Iterator[Row]:
    parts, sounds = found.analysis.all_parts, found.rigs[0].sound.codes
    tracked = [trial for trial in found.trials if trial.looking is not None]
    groups = {"all": [t for t in tracked if not parts[t.part].segments and t.code not in sounds]}
    for name, part in parts.items():
        for condition, codes in part.conditions.items():
            groups[condition] = [t for t in tracked if t.part == name and t.is_in(codes)]
    for condition, trials in groups.items():
        if looks := np.array([trial.looking for trial in trials]).tolist():
            n_attended = sum(look >= ATTENDED_SHARE for look in looks)
            yield {
                "subject": found.visit.subject,
                "session": found.visit.session,
                "condition": condition,
                "n_presented": len(looks),
                "n_attended": n_attended,
                "attended_share": n_attended / len(looks),
                "mean_looking": sum(looks) / len(looks),
            }


def _arrays(found: VisitTrials, scores: VisitScores) -> Iterator[tuple[str, NDArray[Any]]]:
    for index, result in enumerate(scores.conditions):
        if (average_uv := result.average_uv) is not None:
            yield f"{index}/average", average_uv
        for number, term in enumerate(result.terms):
            codes = [verdict.trial.code for verdict in term.verdicts if verdict.kept]
            yield f"{index}/{number}/values", term.values
            yield f"{index}/{number}/codes", np.array(codes, dtype=str)
            if result.adjusted_values:
                yield f"{index}/{number}/adjusted", result.adjusted_values[number]
            if result.measure.wave_scores:
                yield f"{index}/{number}/waves", term.kept_uv.astype(np.float32)
    for name, part in found.analysis.all_parts.items():
        if part.segments:
            labels = shared_labels([trial for trial in found.trials if trial.part == name])
            scalp = WholeScalp(name, part, scores, labels)
            for condition, each in scalp.averages():
                if each.trials:
                    key = f"spectra/{list(found.analysis.all_conditions).index(condition)}"
                    yield f"{key}/power", np.where(each.bad[:, None], np.nan, each.values)
                    yield f"{key}/log_bias", scalp.log_bias_db(each.trials).astype(np.float32)
                    yield f"{key}/channels", np.array(labels)
                    yield f"{key}/counts", np.array([each.n_presented, len(each.trials)])
