"""The tasks here are Python expressions, since a new process cannot import a test module."""

import os
import signal

from beatprint.cli.cohort.workers import WorkerDied, run_in_processes

DIE = f"__import__('signal').raise_signal({int(signal.SIGKILL)})"


def results_of(tasks, jobs=2, threads=1):
    results = dict(run_in_processes(eval, tasks, jobs=jobs, threads=threads))
    return [results[index] for index in range(len(tasks))]


def test_tasks_are_shared_among_the_processes():
    pids = results_of(["__import__('os').getpid()"] * 5)
    assert len(set(pids)) == 2
    assert os.getpid() not in pids


def test_a_task_that_kills_its_worker_fails_alone():
    first, lost, *rest = results_of(["1", DIE, "3", "4", "5"])
    assert [first, *rest] == [1, 3, 4, 5]
    assert isinstance(lost, WorkerDied)
    assert "died" in lost.reason


def test_a_task_whose_worker_dies_once_is_tried_again(tmp_path):
    mark = f"__import__('pathlib').Path({str(tmp_path / 'tried')!r})"
    assert results_of([f"'second' if {mark}.exists() else ({mark}.touch(), {DIE})"]) == ["second"]


def test_a_worker_keeps_to_its_share_of_threads(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "8")
    pools = "__import__('numpy') and [pool['num_threads'] for pool in __import__('threadpoolctl').threadpool_info()]"
    assert results_of([pools]) == [[1]]
