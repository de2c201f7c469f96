"""A real Dask scheduler, with two worker processes, on loopback."""

import os
import socket
import time
from concurrent.futures import ThreadPoolExecutor

import distributed
import psutil
import pytest

from tests.support.builders import ANALYSIS_TOML, write, write_samples
from toddlerp import UserError, analyze
from toddlerp.offline import scheduler

TABLES = ("scores.csv", "trials.csv", "visits.csv")


@pytest.fixture(scope="module")
def client():
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=2,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            memory_limit=0,
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scheduled")
    for child in range(4):
        write_samples(folder / f"study/sub-{child}/ses-1/run.csv", seconds=8, seed=child)
    write(folder / "study/sub-9/ses-1/run.csv", "no,recording\n")
    options = {"analysis": write(folder / "analysis.toml", ANALYSIS_TOML), "epochs": False}
    analyze(folder / "study", out=folder / "alone", workers=1, **options)
    return folder, options


def tables(out):
    return [(out / name).read_bytes() for name in TABLES]


def test_two_workers_give_the_tables_of_one_process(client, study, monkeypatch):
    folder, options = study
    monkeypatch.chdir(folder)  # which is not the workers' folder
    output = analyze("study", out="shared", scheduler=client.scheduler.address, **options)
    assert tables(folder / "shared") == tables(folder / "alone")
    assert len(output.failures) == 1
    n_done = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert len(n_done) == 2 and min(n_done.values()) > 0


def test_a_worker_that_is_killed_partway_changes_nothing(client, study):
    folder, options = study
    out, victim = folder / "killed", min(client.nthreads())

    def stall_before_the_last_file(stalled):
        from toddlerp.offline.results.visit_results import VisitResults

        def stall(*_):
            stalled.touch()
            time.sleep(600)

        VisitResults.save = stall
        return os.getpid()

    stalled = folder / "stalled"
    pid = client.run(stall_before_the_last_file, stalled, workers=[victim])[victim]
    with ThreadPoolExecutor() as pool:
        address = client.scheduler.address
        running = pool.submit(analyze, folder / "study", out=out, scheduler=address, **options)
        while not stalled.exists() and not running.done():
            time.sleep(0.02)
        assert not running.done()
        psutil.Process(pid).kill()
        running.result()
    assert tables(out) == tables(folder / "alone")


def test_workers_that_do_not_share_the_folder_or_the_version_are_named(tmp_path):
    job = scheduler._Job(int, ())
    with pytest.raises(UserError, match="cannot see"):
        scheduler._on_worker(scheduler.toddlerp.__version__, tmp_path / "absent", job)
    with pytest.raises(UserError, match="same version"):
        scheduler._on_worker("0.0", tmp_path, job)


def test_an_absent_scheduler_gets_one_message(study, tmp_path, monkeypatch):
    folder, options = study
    monkeypatch.setattr(scheduler, "CONNECT_S", 0.3)
    with socket.socket() as ours:  # bound, so that nothing else can be listening there
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        for given, message in [(address, "No Dask scheduler"), ("absent.json", "file that exists")]:
            with pytest.raises(UserError, match=message):
                analyze(folder / "study", out=tmp_path / "out", scheduler=given, **options)
    assert not (tmp_path / "out").exists()
