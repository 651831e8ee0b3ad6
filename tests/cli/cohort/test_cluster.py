"""A real Dask scheduler and workers, each a process on loopback."""

import json
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import pandas as pd
import pytest

from beatprint.cli.cohort.cluster import run_on_cluster
from beatprint.runtime.workers import WorkerDied

TIMEOUT_S = 120


def wait_until(condition):
    deadline = time.monotonic() + TIMEOUT_S
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


@pytest.fixture
def start(tmp_path):
    with ExitStack() as stack:

        def start_process(*words, **options):
            process = stack.enter_context(subprocess.Popen(list(map(str, words)), text=True, **options))
            stack.callback(process.kill)
            return process

        yield start_process


@pytest.fixture
def cluster(start, tmp_path):
    """The scheduler's address, its process, and those of two workers. They work in a folder of their own."""
    folder = tmp_path / "cluster"
    folder.mkdir()
    dask, local = [sys.executable, "-m", "dask"], ["--host", "127.0.0.1", "--no-dashboard"]
    local += ["--dashboard-address", "127.0.0.1:0", "--scheduler-file", "scheduler.json"]
    with (folder / "log").open("w") as log:
        scheduler = start(*dask, "scheduler", *local, "--port", 0, cwd=folder, stderr=log)
        workers = [start(*dask, "worker", *local, "--no-nanny", "--nthreads", 1, cwd=folder, stderr=log) for _ in "ab"]
    wait_until(lambda: (folder / "log").read_text().count("Registered to:") == 2)
    return json.loads((folder / "scheduler.json").read_text())["address"], scheduler, workers


def test_killing_a_worker_midway_changes_no_result(cluster, start, command, call, make_records, contents):
    address, _, workers = cluster
    make_records(10, seconds=240)
    Path("in/empty.csv").touch()
    call("label", "in", "--out", "serial", status=1)
    client = start(*command, "label", "in", "--scheduler", address, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    wait_until(lambda: len(list(Path("out").glob("r?"))) >= 2 or client.poll() is not None)
    workers[0].kill()
    assert len(list(Path("out").glob("r?"))) < 9
    out, err = client.communicate(timeout=TIMEOUT_S)
    assert client.returncode == 1
    assert "Labelled 10 of 11" in out
    assert "Traceback" not in err
    assert contents("out") == contents("serial")
    assert "Remove worker" in Path("cluster/log").read_text()


def test_an_address_without_a_scheduler_is_named(call, make_records):
    make_records(1)
    assert (
        "no Dask scheduler answers at bad://127.0.0.1"
        in call("label", "in", "--scheduler", "bad://127.0.0.1", status=1).err
    )


def test_tables_are_written_and_lost_workers_and_a_lost_scheduler_get_a_line_each(
    cluster, start, command, call, make_records
):
    address, scheduler, workers = cluster
    beats = make_records(2)
    call("label", "in", "--tables", "tables", "--scheduler", address)
    assert set(pd.read_parquet("tables/beats.parquet")["recording"]) == set(beats)

    make_records(10, seconds=600, folder="long")
    client = start(*command, "label", "long", "--scheduler", address, stderr=subprocess.PIPE)
    client.stderr.readline()
    for worker in workers:
        worker.kill()
    assert any(line.startswith("No worker is left") for line in client.stderr)
    scheduler.kill()
    assert (
        client.stderr.read() == f"error: lost the Dask scheduler at {address}; run the same command again to resume\n"
    )
    assert client.wait(TIMEOUT_S) == 1


def test_a_task_that_kills_its_worker_takes_no_other_with_it():
    import dask
    from distributed import LocalCluster

    tasks = ["__import__('time').sleep(0.5) or __import__('os')._exit(1)", "__import__('time').sleep(1)", "1", "2", "3"]
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 60}
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        ThreadPoolExecutor(1) as waiter,  # outlasts the cluster, whose end stops a run that has hung
        LocalCluster(n_workers=1, threads_per_worker=2, **options) as local,
    ):
        arriving = run_on_cluster(lambda group: list(map(eval, group)), [tasks[:2], tasks[2:]], local.scheduler_address)
        results = waiter.submit(dict, arriving).result(TIMEOUT_S)
    assert [results[task] for task in tasks] == [WorkerDied(), None, 1, 2, 3]
