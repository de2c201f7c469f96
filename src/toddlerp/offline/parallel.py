"""Running independent jobs side by side, with a progress bar."""

import os
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from toddlerp.errors import UserError

Result = TypeVar("Result")
_MOST_BY_DEFAULT = 8  # a dense net's visit takes about 1 GB


def run_all(
    work: Callable[..., Result],
    jobs: Sequence[tuple[Any, ...]],
    workers: int | None,
    progress: str | None = None,
) -> list[Result]:
    """``work(*job)`` for each job, in order. A `joblib.parallel_config` around it is honoured."""
    if workers is not None and workers < 1:
        raise UserError(f"workers is {workers}. Give 1 or more.")
    if len(jobs) < 2:  # spares the time to import what follows
        return [work(*job) for job in jobs]
    import joblib
    from rich.console import Console
    from rich.progress import track

    configured = joblib.effective_n_jobs(None)
    by_default = configured if configured > 1 else min(joblib.cpu_count(), _MOST_BY_DEFAULT)
    parallel = joblib.Parallel(min(workers or by_default, len(jobs)), return_as="generator")
    results = parallel(joblib.delayed(_from_folder)(Path.cwd(), work, *job) for job in jobs)
    if progress and sys.stderr.isatty():
        results = track(results, progress, len(jobs), console=Console(stderr=True), transient=True)
    return list(results)


def _from_folder(folder: Path, work: Callable[..., Result], *arguments: Any) -> Result:
    """joblib keeps its workers, which would read a relative path from an earlier call's folder."""
    with suppress(OSError):  # a worker on another machine may not have it
        os.chdir(folder)
    return work(*arguments)


def or_mistake(work: Callable[..., Result], *arguments: Any) -> Result | UserError:
    """So that one bad visit does not stop the others."""
    try:
        return work(*arguments)
    except UserError as error:
        return error
    except (ArithmeticError, LookupError, MemoryError, OSError, RuntimeError, ValueError) as error:
        return UserError(
            f"It could not be analysed ({type(error).__name__}: {error}). Check its files with "
            "`toddlerp inspect`; if they are sound, report this as a fault in toddlerp."
        )
