"""Running jobs on a Dask scheduler that someone else has started."""

import logging
import secrets
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

from rich.console import Console
from rich.progress import Progress

import toddlerp
from toddlerp.errors import UserError
from toddlerp.files.text import write_text

Result = TypeVar("Result")
CONNECT_S = 15
PATIENCE_S = 1800  # with no worker at all; a batch queue can be slow to start them
_POLL_S, _FETCH_S = 0.25, 30
# Matplotlib's settings are a process's, and a worker's memory should follow one recording.
_ONE_AT_A_TIME = threading.Lock()


def run_on_scheduler(
    address: str,
    work: Callable[..., Result],
    jobs: Sequence[tuple[Any, ...]],
    out: Path,
    progress: str | None = None,
) -> list[Result | UserError]:
    """``work(*job)`` for each job, in order. Workers must see ``out`` as this machine does.

    Dask gives a dead worker's jobs to the others. One that keeps killing workers yields an error.
    """
    results: dict[int, Result | UserError] = {}
    if not jobs:
        return []
    console = Console(stderr=True)
    bar = Progress(console=console, transient=True, disable=not (progress and console.is_terminal))
    with _token_in(out) as token, _connected(address) as client, bar:
        task = bar.add_task("", total=len(jobs))
        if progress and not _n_workers(client, address):
            console.print("The scheduler has no worker yet. Waiting for one.")
        waiting = {
            client.submit(_on_worker, toddlerp.__version__, token, _Job(work, job), pure=False): i
            for i, job in enumerate(jobs)
        }
        staffed_s = time.monotonic()
        while waiting:
            time.sleep(_POLL_S)
            for future in [future for future in waiting if future.done()]:
                with suppress(TimeoutError):  # its worker has just died, so it will run again
                    result = _result(future, address)
                    results[waiting.pop(future)] = result
                    future.release()  # or the death of its worker would have it run again
            if not waiting:
                break
            if n_workers := _n_workers(client, address):
                staffed_s = time.monotonic()
            elif time.monotonic() - staffed_s > PATIENCE_S:
                raise _stopped(address, f"it has had no worker for {PATIENCE_S:g} s")
            bar.update(task, completed=len(results), description=f"{progress}, {n_workers} workers")
    return [results[i] for i in range(len(jobs))]


class _Job:
    """Opaque to Dask, which would take a tuple that starts with a function for a task."""

    def __init__(self, work: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        self.work, self.arguments = work, arguments


def _on_worker(version: str, token: Path, job: _Job) -> Any:
    if version != toddlerp.__version__:
        raise UserError(
            f"A worker has toddlerp {toddlerp.__version__}, and this machine has {version}. "
            "Install the same version everywhere."
        )
    if not token.is_file():
        raise UserError(
            f"A worker cannot see {token.parent}. Put the study and --out on a drive that every "
            "worker has under the same path."
        )
    with _ONE_AT_A_TIME:
        return job.work(*job.arguments)


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    try:
        import distributed
    except ImportError as error:
        raise UserError(
            "--scheduler needs Dask. Install it with: pip install 'toddlerp[cluster]'"
        ) from error
    is_file = address.lower().endswith(".json")
    if not address.strip() or (is_file and not Path(address).is_file()):
        raise UserError(
            f"--scheduler is '{address}'. Give an address such as tcp://127.0.0.1:8786, or a "
            "scheduler file that exists."
        )
    where = {"scheduler_file" if is_file else "address": address}
    try:
        client = distributed.Client(**where, timeout=CONNECT_S, set_as_default=False)
    except (OSError, ValueError, TypeError, KeyError) as error:
        raise UserError(
            f"No Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`, "
            "or leave out --scheduler to use this machine."
        ) from error
    log = logging.getLogger("distributed.client")
    level = log.level
    try:
        yield client
    finally:
        log.setLevel(logging.CRITICAL)  # closing on a lost scheduler would log a traceback
        client.close()
        log.setLevel(level)


@contextmanager
def _token_in(folder: Path) -> Iterator[Path]:
    """A file that only a worker which shares the folder can find."""
    token, is_new = folder / f".shared-{secrets.token_hex(8)}", not folder.exists()
    write_text(token, "toddlerp is checking that its workers share this folder.\n")
    try:
        yield token
    finally:
        with suppress(OSError):
            token.unlink()
            if is_new:
                folder.rmdir()  # only if it is still empty


def _result(future: Any, address: str) -> Any:
    import distributed

    try:
        return future.result(timeout=_FETCH_S)
    except distributed.KilledWorker:
        return UserError("Every worker that tried it died. Give the workers more memory.")
    except (UserError, TimeoutError):
        raise
    except Exception as error:  # whatever a scheduler or a worker without toddlerp may raise
        raise _stopped(address, f"{type(error).__name__}: {error}") from error


def _n_workers(client: Any, address: str) -> int:
    try:
        return len(client.nthreads())
    except Exception as error:  # Dask has no one kind of error for a lost scheduler
        raise _stopped(address, "the connection was lost") from error


def _stopped(address: str, cause: str) -> UserError:
    return UserError(
        f"The work on the scheduler at {address} stopped ({cause}). Check that it has workers, and "
        "that it and they have toddlerp installed. Then run this again: finished visits are kept."
    )
