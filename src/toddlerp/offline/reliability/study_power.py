"""`power`: from a pilot, the children and trials that the next study needs to find an effect."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from toddlerp.erp.inclusion import Inclusion
from toddlerp.errors import UserError, did_you_mean, listing
from toddlerp.files.text import all_or_nothing
from toddlerp.offline.reliability.power_tables import COLUMNS, Request, measure_tables
from toddlerp.offline.reliability.resampling import (
    checked_counts,
    gathered_tables,
    study_to_resample,
    write_tables,
)
from toddlerp.offline.reliability.study.layout import Layout
from toddlerp.offline.reliability.study.loading import samples_of
from toddlerp.offline.reliability.study.series import Study
from toddlerp.offline.reports.statistics.power import power_report

_USUAL_CHILDREN = (10, 15, 20, 30, 40, 50, 60, 80, 100, 125, 150)


@dataclass(frozen=True)
class PowerOutput:
    """Each table is as in the CSV file of its name."""

    power: pd.DataFrame
    sample_size: pd.DataFrame
    left_out: pd.DataFrame
    report: Path
    notes: list[str]


@all_or_nothing()
def power(
    path: str | Path,
    *,
    effect: float,
    out: str | Path,
    children: Iterable[int] | None = None,
    trial_counts: Iterable[int] | None = None,
    attrition: float | None = None,
    score: str | None = None,
    alpha: float = 0.05,
    target_power: float = 0.8,
    min_trials: int | None = None,
    max_rejected: float = 0.7,
    layout: Layout | None = None,
) -> PowerOutput:
    """Write the power to find ``effect``, by children and trials, into ``out``.

    ``path`` is a pilot, in any form that `reliability` takes. ``effect`` is in the unit of
    ``score``, which by default is the single trials' own. It lies between two groups in a
    condition, or between two conditions in the same children. ``children`` are the numbers
    recruited (to each group), of whom a share of ``attrition`` is lost: by default as in the
    pilot. ``trial_counts`` are mean numbers of kept trials.

    Raises `UserError`, and writes nothing, if the input or an option is wrong.
    """
    path, out = Path(path), Path(out)
    if not (math.isfinite(effect) and effect):
        raise UserError(
            f"--effect is {effect:g}. Give the difference to find, in the score's unit."
        )
    for option, share in (("--alpha", alpha), ("--target-power", target_power)):
        if not 0 < share < 1:
            raise UserError(f"{option} is {share:g}. Give a number between 0 and 1.")
    if attrition is not None and not 0 <= attrition < 1:
        raise UserError(f"--attrition is {attrition:g}. Give a share under 1, as in 0.3.")
    sizes = checked_counts(children, "numbers of children") or _USUAL_CHILDREN
    counts, inclusion = checked_counts(trial_counts), Inclusion(min_trials, max_rejected)
    study = study_to_resample(path, out, COLUMNS, layout, None, inclusion)
    _check_pilot(study, path, score)
    sample, *later = samples_of(study, None)
    if later:
        study.notes.append(f"Only the first session, '{sample.session}', was used.")
    subjects = {subject for subject, _ in study.visits}
    n_unseen = study.participants.n_children(subjects) - len(subjects) if study.participants else 0
    asked = score, effect, sizes, counts, attrition, alpha, target_power, inclusion
    request = Request(sample, len(sample.visits) + n_unseen, *asked)
    tables = gathered_tables(measure_tables, request, study, 1, False)
    frames = write_tables(out, COLUMNS, tables)
    report = power_report(study, tables, alpha, target_power).save_into(out)
    return PowerOutput(**frames, report=report, notes=study.notes)


def _check_pilot(study: Study, path: Path, score: str | None) -> None:
    if not study.has_trials:
        raise UserError(
            f"{path} has one row a visit, which does not show the noise of trials. Name the output "
            "of `toddlerp analyze`, or a table with a row a trial."
        )
    known = list(dict.fromkeys(name for series in study.series for name in series.units))
    if score is not None and score not in known:
        raise UserError(
            f"No measure has the score '{score}'.{did_you_mean(score, known)} The scores are: "
            f"{listing(known)}."
        )
