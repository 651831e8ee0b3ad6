"""The items here are Python expressions, since a new process cannot import a test module."""

import os
import signal
import subprocess
import sys

from beatprint.runtime.workers import WorkerDied, run_in_processes

DIE = f"__import__('signal').raise_signal({int(signal.SIGKILL)})"


def results_of(*groups):
    return dict(run_in_processes(lambda group: [eval(item) for item in group], groups, jobs=2))


def test_groups_are_shared_among_processes_that_keep_to_their_share_of_threads(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "8")
    monkeypatch.setattr("beatprint.runtime.workers.usable_cores", lambda: 2)
    pools = "__import__('numpy') and {pool['num_threads'] for pool in __import__('threadpoolctl').threadpool_info()}"
    results = results_of(*([f"__import__('os').getpid() + 0 * {number}"] for number in range(5)), [pools])
    assert results.pop(pools) == {1}
    assert len(results) == 5 and len(set(results.values())) == 2 and os.getpid() not in results.values()


def test_an_item_that_kills_its_worker_fails_alone_and_disturbs_no_other_worker(tmp_path):
    slow = f"open({str(tmp_path / 'starts')!r}, 'a').write('x') and __import__('time').sleep(2)"
    assert results_of([slow], ["1", DIE, "3"], ["4"]) == {slow: None, "1": 1, DIE: WorkerDied(), "3": 3, "4": 4}
    assert (tmp_path / "starts").read_text() == "x"


def test_an_item_whose_worker_dies_once_is_tried_again(tmp_path):
    mark = f"__import__('pathlib').Path({str(tmp_path / 'tried')!r})"
    assert list(results_of([f"'second' if {mark}.exists() else ({mark}.touch(), {DIE})"]).values()) == ["second"]


def test_a_worker_tidies_up_and_ends_when_its_parent_is_killed():
    script = """
import time
from beatprint.runtime.workers import run_in_processes

def work(group):
    try:
        print("working", flush=True)
        while True:
            time.sleep(0.01)
    finally:
        print("tidied", flush=True)

list(run_in_processes(work, [[1]], jobs=1))
"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, text=True) as parent:
        assert parent.stdout.readline() == "working\n"
        parent.kill()
        assert parent.communicate(timeout=60)[0] == "tidied\n"  # which returns only when the worker has gone
