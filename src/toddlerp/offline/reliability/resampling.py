"""What `reliability` and `retest` share: checking options, running jobs and writing tables."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import islice
from numbers import Integral
from pathlib import Path
from typing import Any

import pandas as pd

from toddlerp.errors import UserError
from toddlerp.files.tables import write_table
from toddlerp.offline.parallel import run_all
from toddlerp.offline.reliability.design import Drawing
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
    counts = () if trial_counts is None else _checked_counts(trial_counts)
    return Drawing(counts, iterations, waveform_iterations, seed)


def _checked_counts(counts: Iterable[int]) -> tuple[int, ...]:
    listed = list(islice(counts, MOST_COUNTS + 1))
    are_counts = all(isinstance(n, Integral) and 2 <= int(n) <= _MOST_TRIALS for n in listed)
    if len(listed) > MOST_COUNTS or not are_counts:
        raise UserError(
            f"Give at most {MOST_COUNTS} trial counts, each a whole number from 2 to "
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
    path: Path, out: Path, tables: Iterable[str], layout: Layout | None, group_by: str | None
) -> Study:
    """Read the study, unless one of the tables to be written would replace it."""
    if path.exists() and any(
        (out / f"{name}.csv").exists() and path.samefile(out / f"{name}.csv") for name in tables
    ):
        raise UserError(f"The results would overwrite {path}. Choose another folder with --out.")
    return load_study(path, layout or Layout(), group_by)


def gathered_tables(
    measure_tables: Callable[..., Mapping[str, list[Any]]],
    jobs: Sequence[tuple[Any, ...]],
    names: Iterable[str],
    study: Study,
    workers: int | None,
    progress: bool,
) -> dict[str, list[Any]]:
    """The rows of every measure's job, by table."""
    workers = study.useful_workers if workers is None else workers
    found = run_all(measure_tables, jobs, workers, "Resampling" if progress else None)
    return {name: [row for each in found for row in each.get(name, [])] for name in names}


def write_tables(
    out: Path, columns: Mapping[str, str], rows: Mapping[str, Sequence[Mapping[str, Any]]]
) -> dict[str, pd.DataFrame]:
    """Each table as NAME.csv, under the columns listed for it, even if it has no rows."""
    frames = {}
    for name, listed in columns.items():
        write_table(out / f"{name}.csv", rows[name], listed.split())
        frames[name] = pd.DataFrame(list(rows[name]), columns=listed.split())
    return frames
