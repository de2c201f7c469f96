"""What `reliability`, `retest` and `power` share: checks, running jobs and writing tables."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import islice
from numbers import Integral
from pathlib import Path
from typing import Any

import pandas as pd

from toddlerp.erp.inclusion import Inclusion
from toddlerp.errors import UserError
from toddlerp.files.tables import write_table
from toddlerp.offline.parallel import run_all
from toddlerp.offline.reliability.design import Drawing
from toddlerp.offline.reliability.study.admission import Tables, note_inclusion
from toddlerp.offline.reliability.study.layout import Layout
from toddlerp.offline.reliability.study.loading import load_study
from toddlerp.offline.reliability.study.series import Study

MOST_ITERATIONS, MOST_COUNTS = 20_000, 200
_MOST_TRIALS = 100_000


def checked_drawing(
    trial_counts: Iterable[int] | None, iterations: int, waveform_iterations: int, seed: int
) -> Drawing:
    if seed < 0:
        raise UserError(f"The seed is {seed}. Give 0 or more.")
    for name, count in (("iterations", iterations), ("waveform_iterations", waveform_iterations)):
        if not 2 <= count <= MOST_ITERATIONS:
            raise UserError(f"{name} is {count:,}. Give a number from 2 to {MOST_ITERATIONS:,}.")
    return Drawing(checked_counts(trial_counts), iterations, waveform_iterations, seed)


def checked_counts(counts: Iterable[int] | None, what: str = "trial counts") -> tuple[int, ...]:
    listed = list(islice(() if counts is None else counts, MOST_COUNTS + 1))
    are_counts = all(isinstance(n, Integral) and 2 <= int(n) <= _MOST_TRIALS for n in listed)
    if len(listed) > MOST_COUNTS or not are_counts:
        raise UserError(
            f"Give at most {MOST_COUNTS} {what}, each a whole number from 2 to "
            f"{_MOST_TRIALS:,}, as in 10:100:10."
        )
    return tuple(sorted(set(map(int, listed))))


def usual_counts(n_trials: Iterable[int], least_step: int, most_counts: int) -> tuple[int, ...]:
    """In round steps, as far as three children still have that many trials."""
    most = min(sorted(n_trials)[-3:], default=0)
    steps = (5, 10, 20, 50, 100, 200, 500, 1000, 5000, _MOST_TRIALS)
    step = next((s for s in steps if s >= least_step and most // s <= most_counts), most)
    return tuple(range(step, most + 1, step))


def study_to_resample(
    path: Path,
    out: Path,
    tables: Iterable[str],
    layout: Layout | None,
    group_by: str | None,
    inclusion: Inclusion,
) -> Study:
    """Read the study, unless one of the tables to be written would replace it."""
    if path.exists() and any(
        (out / f"{name}.csv").exists() and path.samefile(out / f"{name}.csv") for name in tables
    ):
        raise UserError(f"The results would overwrite {path}. Choose another folder with --out.")
    study = load_study(path, layout or Layout(), group_by)
    if inclusion.min_trials is not None and not study.has_counts:
        raise UserError(
            f"{path} does not say how many trials each score has. Add a column 'n_kept', or drop "
            "--min-trials."
        )
    return study


def gathered_tables(
    measure_tables: Callable[..., Tables],
    request: object,
    study: Study,
    workers: int | None,
    progress: bool,
) -> Tables:
    """The rows of every measure's job, by table. The study's notes then say who was left out."""
    workers = study.useful_workers if workers is None else workers
    jobs = [(conditions, request) for conditions in study.by_measure()]
    tables: Tables = defaultdict(list)
    for found in run_all(measure_tables, jobs, workers, "Resampling" if progress else None):
        for name, rows in found.items():
            tables[name] += rows
    note_inclusion(study, tables)
    return tables


def write_tables(
    out: Path, columns: Mapping[str, str], rows: Mapping[str, Sequence[Mapping[str, Any]]]
) -> dict[str, pd.DataFrame]:
    """Each table as NAME.csv, under the columns listed for it, even if it has no rows."""
    frames = {}
    for name, listed in columns.items():
        write_table(out / f"{name}.csv", rows[name], listed.split())
        frames[name] = pd.DataFrame(list(rows[name]), columns=listed.split())
    return frames
