"""`reliability`: READIE's metrics, SME, and a plan for the next study."""

import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from toddlerp.errors import UserError
from toddlerp.files.text import all_or_nothing, write_text
from toddlerp.offline.reliability.reliability_tables import COLUMNS, Tables, measure_tables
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
    sme_target,
)
from toddlerp.offline.reliability.study.layout import Layout
from toddlerp.offline.reliability.study.loading import samples_of
from toddlerp.offline.reliability.study.series import Sample, Study
from toddlerp.offline.reports.reliability import reliability_report
from toddlerp.offline.results.summaries import summaries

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

    The results depend on ``seed``, and not on ``workers`` or the order of files and rows.
    Raises `UserError`, and writes nothing, if the input or an option is wrong.
    """
    path, out = Path(path), Path(out)
    drawing = checked_drawing(trial_counts, iterations, waveform_iterations, seed)
    if not 0 < target_reliability < 1:
        raise UserError(
            f"The target reliability is {target_reliability}. Give one between 0 and 1."
        )
    study = study_to_resample(path, out, COLUMNS, layout, group_by)
    if not study.has_trials:
        study.notes.append("Each visit has one row. These statistics need a row for each trial.")
    samples = samples_of(study, group_by)
    jobs = [
        (conditions, samples, drawing, trial_counts is None) for conditions in study.by_measure()
    ]
    tables = gathered_tables(measure_tables, jobs, COLUMNS, study, workers, progress)
    for sample in samples:
        smes = _smes_to_compare(study, tables, sample)
        whose: Row = {"session": sample.session, "group": sample.group}
        tables["sme_correlations"] += [whose | row for row in sme_correlations(smes)]
        tables["sme_icc"] += [whose | row for row in sme_icc(smes)]

    frames = write_tables(out, COLUMNS, tables)
    write_text(
        out / TARGETS, "".join(_targets(tables["data_quality"], samples[0], target_reliability))
    )
    report = reliability_report(
        study, samples, drawing, tables, summaries(tables["sme"])
    ).save_into(out)
    return ReliabilityOutput(**frames, targets=out / TARGETS, report=report, notes=study.notes)


def _smes_to_compare(study: Study, tables: Tables, sample: Sample) -> dict[Name, dict[str, float]]:
    """One condition a measure: its last difference wave as in Zhang and Luck, or else its first."""
    chosen = [next((s for s in reversed(own) if s.parents), own[0]) for own in study.by_measure()]
    smes: dict[Name, dict[str, float]] = {
        (s.measure, s.condition, score): {} for s in chosen for score in s.units
    }
    for row in tables["sme"]:
        name = row["measure"], row["condition"], row["score"]
        if (
            name in smes
            and row["sme"] is not None
            and (row["subject"], row["session"]) in sample.visits
        ):
            smes[name][row["subject"]] = row["sme"]
    return smes


def _targets(qualities: Sequence[Row], sample: Sample, level: float) -> Iterator[str]:
    yield (
        f"# The SME that would give a reliability of {level:g} among children like these (the "
        "first\n# session, all groups). Add the targets that you want to an analysis file, for the "
        "monitor.\n"
    )
    for row in qualities:
        if (row["session"], row["group"]) != (sample.session, sample.group) or row[
            "score"
        ] == "dtw_direction":
            continue
        names = {
            key: json.dumps(row[key], ensure_ascii=False)
            for key in ("measure", "condition", "score")
        }
        target, n_trials = sme_target(row, level)
        if np.isnan(target):
            yield (
                f"\n# No target for {', '.join(names.values())}: {row['note'] or 'its SME is 0'}.\n"
            )
            continue
        yield "\n[[targets]]\n" + "".join(f"{key} = {name}\n" for key, name in names.items())
        yield (
            f"sme = {target:.4g}  # about {n_trials:.0f} kept trials; from "
            f"{row['n_subjects']} children\n"
        )
