"""`reliability`: READIE's metrics, SME, and a plan for the next study."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from toddlerp.erp.inclusion import Inclusion
from toddlerp.errors import UserError
from toddlerp.files.text import all_or_nothing, write_text
from toddlerp.offline.reliability.plan import targets_toml
from toddlerp.offline.reliability.reliability_tables import COLUMNS, Request, measure_tables
from toddlerp.offline.reliability.resampling import (
    checked_drawing,
    gathered_tables,
    study_to_resample,
    write_tables,
)
from toddlerp.offline.reliability.statistics.data_quality import (
    Name,
    Row,
    sme_correlations,
    sme_icc,
    with_corrected_p,
)
from toddlerp.offline.reliability.study.admission import Tables
from toddlerp.offline.reliability.study.layout import Layout
from toddlerp.offline.reliability.study.loading import samples_of
from toddlerp.offline.reliability.study.series import EVERYONE, Sample, Study
from toddlerp.offline.reports.statistics.reliability import reliability_report
from toddlerp.offline.results.summaries import summaries
from toddlerp.recordings.participants import VisitKey

TARGETS = "targets.toml"


@dataclass(frozen=True)
class ReliabilityOutput:
    """Each table is as in the CSV file of its name."""

    reliability: pd.DataFrame
    effect_size: pd.DataFrame
    dependability: pd.DataFrame
    sme: pd.DataFrame
    data_quality: pd.DataFrame
    plan: pd.DataFrame
    sme_correlations: pd.DataFrame
    sme_icc: pd.DataFrame
    targets: Path
    report: Path
    notes: list[str]
    sme_by_group: pd.DataFrame
    sme_group_tests: pd.DataFrame
    sme_contrasts: pd.DataFrame
    sme_predictors: pd.DataFrame
    left_out: pd.DataFrame


@all_or_nothing()
def reliability(
    path: str | Path,
    *,
    out: str | Path,
    iterations: int = 1000,
    waveform_iterations: int = 100,
    trial_counts: Iterable[int] | None = None,
    group_by: str | None = None,
    target_reliability: float = 0.8,
    min_trials: int | None = None,
    max_rejected: float = 0.7,
    layout: Layout | None = None,
    seed: int = 0,
    workers: int | None = None,
    progress: bool = False,
) -> ReliabilityOutput:
    """Write a study's split-half reliability, effect sizes, dependability and SME into ``out``.

    ``path`` is the output of `analyze`, a table with a row a trial, or a READIE or HAPPE folder;
    ``layout`` says how to read the last two. Each of ``trial_counts`` is drawn ``iterations``
    times, or ``waveform_iterations`` times for peaks and latencies. ``group_by`` names a column
    of participants.tsv. targets.toml gets the SME that would give ``target_reliability``.
    A visit needs ``min_trials`` of a condition (by default 10), and may have lost a share of
    ``max_rejected``.

    The results depend on ``seed``, and not on ``workers`` or the order of files and rows.
    Raises `UserError`, and writes nothing, if the input or an option is wrong.
    """
    path, out = Path(path), Path(out)
    drawing = checked_drawing(trial_counts, iterations, waveform_iterations, seed)
    inclusion = Inclusion(min_trials, max_rejected)
    if not 0 < target_reliability < 1:
        raise UserError(
            f"The target reliability is {target_reliability}. Give one between 0 and 1."
        )
    study = study_to_resample(path, out, COLUMNS, layout, group_by, inclusion)
    if not study.has_trials:
        study.notes.append("Each visit has one row. These statistics need a row for each trial.")
    samples = samples_of(study, group_by)
    groups, usual = _groups_to_compare(samples, group_by), trial_counts is None
    request = Request(samples, groups, drawing, usual, inclusion, target_reliability)
    tables = gathered_tables(measure_tables, request, study, workers, progress)
    with_corrected_p(tables["sme_contrasts"], "session", "group", "score", "quantity")
    with_corrected_p(tables["sme_predictors"], "session", "group", "score", "predictor")
    with_corrected_p(tables["sme_group_tests"], "score", "effect")
    for sample in samples:
        smes = _smes_to_compare(study, tables, sample)
        whose: Row = {"session": sample.session, "group": sample.group}
        tables["sme_correlations"] += [whose | row for row in sme_correlations(smes)]
        tables["sme_icc"] += [whose | row for row in sme_icc(smes)]

    frames = write_tables(out, COLUMNS, tables)
    first = samples[0].session, samples[0].group
    plans = [row for row in tables["targets"] if (row["session"], row["group"]) == first]
    write_text(out / TARGETS, "".join(targets_toml(plans, target_reliability)))
    report = reliability_report(
        study,
        samples,
        groups,
        drawing,
        tables,
        summaries(r for r in tables["sme"] if r["included"]),
    ).save_into(out)
    return ReliabilityOutput(**frames, targets=out / TARGETS, report=report, notes=study.notes)


def _groups_to_compare(
    samples: list[Sample], group_by: str | None
) -> dict[str, frozenset[VisitKey]]:
    """The groups that were asked for, over all their sessions; or else everyone as one."""
    groups: dict[str, frozenset[VisitKey]] = {}
    for sample in samples:
        name = sample.session if (group_by or "").casefold() == "session" else sample.group
        groups[name] = groups.get(name, frozenset()) | sample.visits
    return {name: own for name, own in groups.items() if name != EVERYONE} or groups


def _smes_to_compare(study: Study, tables: Tables, sample: Sample) -> dict[Name, dict[str, float]]:
    """One condition a measure: its last difference wave as in Zhang and Luck, or else its first."""
    plain = [[s for s in own if not s.repeats_trials] for own in study.by_measure()]
    chosen = [next((s for s in reversed(own) if s.parents), own[0]) for own in plain]
    smes: dict[Name, dict[str, float]] = {
        (s.measure, s.condition, score): {} for s in chosen for score in s.units
    }
    for row in tables["sme"]:
        name = row["measure"], row["condition"], row["score"]
        if (
            name in smes
            and row["sme"] is not None
            and row["included"]
            and (row["subject"], row["session"]) in sample.visits
        ):
            smes[name][row["subject"]] = row["sme"]
    return smes
