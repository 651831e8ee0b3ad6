"""``label --tables``."""

import errno
import os
import shutil
import signal
import subprocess
import time
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq
import pytest

import beatprint
from beatprint.cli.cohort import parquet, tabulate, task

NAMES = ("summary", "beats", "waves", "rhythms", "unusable", "events")


def table(name, folder="tables"):
    return pd.read_parquet(Path(folder, f"{name}.parquet"))


def results(folder="tables"):
    return {
        name: table(name, folder).sort_values("recording", kind="stable", ignore_index=True).to_csv() for name in NAMES
    }


@pytest.fixture
def opened(monkeypatch):
    """The names of the files that are read in this process, in batches of two."""
    names, open_recording = [], task.open_recording

    def noting(path, **options):
        names.append(path.stem)
        return open_recording(path, **options)

    monkeypatch.setattr(task, "open_recording", noting)
    monkeypatch.setattr(tabulate, "_GROUP_RECORDINGS", 2)
    monkeypatch.setattr(tabulate, "usable_cores", lambda: 1)
    return names


def test_the_tables_hold_what_label_gives_each_recording(call, make_records):
    beats = make_records(7)
    assert "Labelled 7 of 7" in call("label", "in", "--tables", "tables").out
    assert sorted(file.name for file in Path("tables").iterdir()) == sorted(f"{name}.parquet" for name in NAMES)
    assert not Path("out").exists()
    summary = table("summary").set_index("recording")
    assert (summary["beats"] - pd.Series(beats)).abs().max() <= 1
    assert "tachycardia" in set(table("events")["event"])
    for key in beats:
        labels = beatprint.label(f"in/{key}")
        assert summary.loc[key, "mean_bpm"] == labels.summary()["heart_rate"]["mean_bpm"]
        for name in NAMES[1:]:
            rows = table(name).query("recording == @key").drop(columns="recording").reset_index(drop=True)
            expected = getattr(labels, name)
            pd.testing.assert_frame_equal(rows.astype(expected.dtypes), expected, check_exact=True)


def test_bad_files_get_a_row_and_do_not_stop_their_batch(call, make_records):
    make_records(2)
    Path("in/r0x.csv").touch()
    done = call("label", "in", "missing.edf", "--tables", "tables", status=1)
    assert "Labelled 2 of 4 recordings; 2 failed" in done.out
    summary = table("summary").set_index("recording")
    assert summary["status"].to_dict() == {"r0": "ok", "r0x": "failed", "r1": "ok", "missing": "failed"}
    assert summary.loc["r0x", "reason"].startswith("is empty")
    assert set(table("beats")["recording"]) == {"r0", "r1"}


def test_a_rerun_labels_what_changed_and_keeps_the_rest(call, make_records, opened):
    make_records(3)
    make_records(1, seconds=10, folder="more")
    call("label", "in", "--tables", "tables")
    first = results()
    assert "Skipping 3 of 3" in call("label", "in", "--tables", "tables").err
    assert results() == first
    Path("in/r1.hea").touch()
    call("label", "more", "in/r1", "--tables", "tables")
    assert opened[3:] == ["r0", "r1"]
    summary = table("summary").set_index("recording")
    assert summary["duration_s"].to_dict() == {"r0": 20, "r1": 20, "r2": 20, "r0-2": 10}
    assert table("beats")["recording"].value_counts().to_dict() == summary["beats"].to_dict()


def test_a_failure_does_not_replace_a_result(call, make_records):
    make_records(2)
    call("label", "in", "--tables", "tables")
    first = results()
    Path("in/r0.dat").write_bytes(b"")
    call("label", "in", "--tables", "tables", status=1)
    assert results() == first


@pytest.mark.parametrize(("module", "step", "calls"), [(tabulate, "write_part", 2), (parquet, "atomic_file", 3)])
def test_a_full_disk_loses_nothing_finished(call, make_records, opened, monkeypatch, module, step, calls):
    make_records(5)
    call("label", "in", "--tables", "whole")
    works = iter([getattr(module, step)] * calls)

    def full(*_):
        raise OSError(errno.ENOSPC, "full")

    with monkeypatch.context() as patch:
        patch.setattr(module, step, lambda *arguments: next(works, full)(*arguments))
        assert "the disk is full" in call("label", "in", "--tables", "tables", status=1).err
    opened.clear()
    call("label", "in", "--tables", "tables")
    assert opened == (["r4"] if module is tabulate else [])
    assert results() == results("whole")


def test_a_batch_that_kills_its_worker_fails_only_the_recording_at_fault(call, make_records, monkeypatch):
    make_records(3)

    def fatal(settings, group):
        from beatprint.cli.cohort.tabulate import _label  # the worker's own

        return os._exit(1) if "r1" in [item.name for item in group] else _label(settings, group)

    monkeypatch.setattr(tabulate, "_label", fatal)
    monkeypatch.setattr(tabulate, "_GROUP_RECORDINGS", 2)
    done = call("label", "in", "--tables", "tables", "--jobs", 2, status=1)
    assert "r1.hea: each worker that took it died" in done.err
    assert table("summary").set_index("recording")["status"].to_dict() == {"r0": "ok", "r1": "failed", "r2": "ok"}


def test_it_resumes_after_a_kill_with_several_jobs(call, command, make_records):
    make_records(1, seconds=10)
    for number in range(200):
        shutil.copytree("in", f"cohort/{number:03}")
    arguments = ["label", "cohort", "--tables", "tables", "--jobs", "2"]
    with subprocess.Popen([*command, *arguments], start_new_session=True) as process:
        while process.poll() is None and not list(Path("tables").glob(".parts/[0-9]*")):
            time.sleep(0.002)
        os.killpg(process.pid, signal.SIGKILL)
    assert "Skipping" in call(*arguments).err
    counts = table("beats")["recording"].value_counts()
    assert len(counts) == len(table("summary")) == 200
    assert set(counts) == set(table("summary")["beats"]) == {len(beatprint.label("in/r0").beats)}


def test_tables_of_an_earlier_release_gain_the_new_columns(call, make_records):
    make_records(2)
    call("label", "in/r0", "--tables", "tables")
    columns = list(table("summary"))
    pq.write_table(pq.read_table("tables/summary.parquet").drop_columns("mean_bpm"), "tables/summary.parquet")
    call("label", "in", "--tables", "tables")
    assert list(table("summary")) == columns
    assert table("summary")["mean_bpm"].isna().tolist() == [True, False]


def test_another_file_is_never_replaced(call, make_records):
    make_records(1)
    Path("tables").mkdir()
    pd.DataFrame({"mine": [1]}).to_parquet("tables/beats.parquet")
    assert "did not write it" in call("label", "in", "--tables", "tables", status=1).err
    assert list(table("beats")) == ["mine"]


def test_a_second_run_is_kept_out_while_the_first_lasts(call, make_records, monkeypatch):
    make_records(2)
    monkeypatch.setattr("beatprint.io.locking.WAIT_S", 0)
    merge = tabulate.merge_parts

    def merge_after_a_second_run(folder):
        assert "tables: is in use" in call("label", "in/r1", "--tables", "tables", status=1).err
        merge(folder)

    monkeypatch.setattr(tabulate, "merge_parts", merge_after_a_second_run)
    call("label", "in/r0", "--tables", "tables")
    assert table("summary")["recording"].tolist() == ["r0"]


def test_a_missing_table_is_named(call, make_records):
    make_records(1)
    call("label", "in", "--tables", "tables")
    Path("tables/waves.parquet").unlink()
    assert "waves.parquet: is missing" in call("label", "in", "--tables", "tables", status=1).err


def test_tables_and_out_exclude_each_other(call):
    assert "not both" in call("label", "in", "--tables", "a", "--out", "b", status=2).err
