import errno
import json
import os
import re
import shutil
import signal
import subprocess
import time
from dataclasses import replace
from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import beatprint
from beatprint.cli.messages import prefix_path
from beatprint.engine import many
from beatprint.model.model import write_model

TABLES = {"beats.csv", "waves.csv", "rhythms.csv", "unusable.csv", "summary.json", "run.json"}


@pytest.fixture
def labelled(monkeypatch):
    """The names of the recordings that are labelled in this process."""
    names, label = [], many.label_recordings

    def noting(recordings, model, **options):
        names.extend(recording.name for recording in recordings)
        return label(recordings, model, **options)

    monkeypatch.setattr(many, "label_recordings", noting)
    return names


def summary(out="out"):
    return pd.read_csv(Path(out, "summary.csv"), keep_default_na=False)


def test_one_recording(call, make_records):
    beats = make_records(1)
    done = call("label", "in/r0", "--lead", "v5")
    assert "360 Hz, lead V5" in done.out
    assert done.out.endswith(f"Report: {Path('out/r0/report.html')}\n")
    assert [path.name for path in Path("out").iterdir()] == ["r0"]
    assert {path.name for path in Path("out/r0").iterdir()} > TABLES | {"report.html"}
    assert abs(len(pd.read_csv("out/r0/beats.csv")) - beats["r0"]) <= 1
    assert json.loads(Path("out/r0/run.json").read_text())["labelled"]["lead"] == ["v5"]


def test_one_bad_recording_leaves_nothing(call):
    Path("empty.csv").touch()
    done = call("label", "empty.csv", status=1)
    assert done.err.startswith("error: empty.csv: is empty")
    assert not done.out
    assert not Path("out").exists()


def test_bad_files_do_not_stop_the_rest(call, make_records):
    beats = make_records(2)
    Path("in/empty.csv").touch()
    np.savetxt(
        "in/flat.csv", np.c_[np.arange(2500) / 250, np.zeros(2500)], delimiter=",", header="time,ecg", comments=""
    )
    done = call("label", "missing.edf", "in", status=1)
    table = summary()
    assert [Path(name).stem for name in table["input"]] == ["missing", "empty", "flat", "r0", "r1"]
    assert table["status"].tolist() == ["failed", "failed", "ok", "ok", "ok"]
    assert [bool(reason) for reason in table["reason"]] == [True, True, True, False, False]
    assert np.allclose(table["beats"][2:].astype(float), [0, *beats.values()], atol=1)
    assert "Labelled 3 of 5" in done.out
    assert f"warning: {Path('in/flat.csv')}: " in done.err
    assert "r1/report.html" in Path("out/index.html").read_text()


def test_a_fault_of_our_own_fails_one_recording_only(call, make_records, monkeypatch):
    make_records(2)
    label = many.label_recordings
    monkeypatch.setattr(
        many, "label_recordings", lambda ecgs, model, **_: label(ecgs, model) if ecgs[0].name == "r1" else 1 / 0
    )
    assert "please report it: ZeroDivisionError" in call("label", "in", status=1).err
    assert summary()["status"].tolist() == ["failed", "ok"]


def test_a_rerun_labels_only_what_changed(call, make_records, labelled, contents):
    make_records(4)
    call("label", "in")
    first = contents("out")
    assert "Skipping 4 of 4" in call("label", "in").err
    assert labelled == ["r0", "r1", "r2", "r3"]
    assert contents("out") == first
    Path("out/r0/waves.csv").unlink()
    Path("out/r1/run.json").write_text("{")
    Path("in/r2.dat").write_bytes(Path("in/r3.dat").read_bytes())
    call("label", "in")
    assert labelled[4:] == ["r0", "r1", "r2"]
    assert summary()["beats"][2] == summary()["beats"][3]


def test_other_settings_or_another_model_label_again(call, make_records, labelled):
    make_records(1)
    shutil.copytree(str(files("beatprint.models")), "model")
    call("label", "in")
    call("label", "in", "--model", "model")
    assert len(labelled) == 1
    model = beatprint.load_model()
    front_end = replace(model.delineator.front_end, shortest=model.delineator.front_end.shortest + 1)
    write_model(replace(model, delineator=replace(model.delineator, front_end=front_end)), Path("model"))
    for count, flags in enumerate([["--model", "model"], [], ["--lead", "II"], ["--lead", "II", "--fs", "360"]], 2):
        call("label", "in", *flags)
        assert len(labelled) == count


def test_no_report_writes_no_html_and_leaves_none_that_is_stale(call, make_records):
    make_records(2)
    call("label", "in", "--no-report")
    assert not list(Path("out").rglob("*.html"))
    call("label", "in")
    assert len(list(Path("out").rglob("*.html"))) == 3
    call("label", "in", "--no-report", "--lead", "II")
    assert not list(Path("out").rglob("*.html"))


def test_the_index_lists_all_that_the_folder_holds_and_the_failures_that_remain(call, make_records):
    make_records(4)
    Path("empty.csv").touch()
    call("label", "in/r1", "empty.csv", "typo.edf", "in/r0", status=1)
    call("label", "in/r2", "--no-report")
    assert summary()["input"].tolist() == [str(Path(name)) for name in ("in/r1", "empty.csv", "in/r0", "in/r2")]
    assert summary()["status"].tolist() == ["ok", "failed", "ok", "ok"]
    assert "r0/report.html" in Path("out/index.html").read_text()

    shutil.rmtree("out/r1")
    np.savetxt("empty.csv", beatprint.read("in/r3").signal)
    beatprint.label("in/r3").save("out/saved", report=False)
    call("label", Path("empty.csv").absolute(), "--fs", "360")
    assert summary()["folder"].tolist() == ["r0", "r2", "empty", "saved"]
    assert set(summary()["status"]) == {"ok"}


def test_the_index_lists_the_results_of_earlier_releases(call, make_records):
    make_records(2)
    for stored in Path(__file__).parents[2].glob("results/results_0_*"):
        shutil.copytree(stored, Path("out", stored.name))
    call("label", "in", "--no-report")
    rows = summary().set_index("folder")
    assert rows["status"].tolist() == ["ok"] * 4
    assert rows["beats"].to_dict() == {name: len(pd.read_csv(f"out/{name}/beats.csv")) for name in rows.index}


def test_the_index_follows_a_review(call, make_records):
    make_records(2)
    call("label", "in", "missing.edf", status=1)
    page = Path("out/index.html").read_text()
    Path("answers.csv").write_text(f"sample,label\n{pd.read_csv('out/r1/beats.csv')['sample'][3]},F\n")
    call("review", "out/r1", "--corrections", "answers.csv")
    assert summary()["reviewed_beats"].tolist() == ["0", "1", ""]
    assert Path("out/index.html").read_text() != page


def test_two_runs_never_give_one_folder_to_two_inputs(call, make_records, monkeypatch):
    make_records(1)
    make_records(1, seconds=10, folder="more")
    label = many.label_recordings

    def label_after_another_run(*arguments, **options):
        monkeypatch.setattr(many, "label_recordings", label)
        call("label", "more/r0", "--no-report")
        return label(*arguments, **options)

    monkeypatch.setattr(many, "label_recordings", label_after_another_run)
    assert "in use for another input" in call("label", "in/r0", status=1).err
    assert beatprint.load_labels("out/r0").summary()["duration_s"] == 10


def test_a_named_encoding_reaches_the_reader_and_is_remembered(call):
    lead = beatprint.simulate(seconds=10)[0].signal[:, 0]
    np.savetxt("a.csv", lead, header="ЭКГ", comments="", encoding="koi8-r")
    assert "lead ЭКГ" in call("label", "a.csv", "--fs", 360, "--lead", "ЭКГ", "--encoding", "koi8-r").out
    assert beatprint.load_labels("out/a").measurements()["lead"].tolist() == ["ЭКГ"]
    assert beatprint.label("a.csv", 360, encoding="koi8-r").recording.leads == ("ЭКГ",)
    assert next(beatprint.label_many(["a.csv"], 360, encoding="koi8-r")).recording.leads == ("ЭКГ",)


def test_results_among_the_inputs_are_not_taken_for_inputs(call, make_records):
    make_records(2)
    for _ in range(2):
        call("label", "in", "--out", "in")
        assert len(summary("in")) == 2


@pytest.mark.parametrize("name", ["summary.csv", "beats/beats.csv"])
def test_an_input_is_never_overwritten(name, call, make_records):
    make_records(1)
    Path(name).parent.mkdir(exist_ok=True)
    np.savetxt(name, np.sin(np.arange(3600) / 20))
    before = Path(name).read_bytes()
    assert "choose another --out" in call("label", name, "in", "--fs", "360", "--out", ".", status=1).err
    assert Path(name).read_bytes() == before


def test_a_full_disk_stops_the_run_and_spares_earlier_results(call, make_records, contents, labelled, monkeypatch):
    make_records(3)
    call("label", "in")
    before = contents("out")

    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    done = call("label", "in", "--lead", "II", status=1)
    assert "the disk is full" in done.err
    assert len(done.err.splitlines()) == 1
    assert len(labelled) == 4
    assert contents("out") == before
    assert not list(Path("out").rglob(".partial*"))


def test_interrupted_jobs_resume_and_equal_a_serial_run(call, command, run_command, make_records, contents):
    make_records(8, seconds=120)
    call("label", "in", "--out", "serial")
    words = [*command, "label", "in", "--jobs", "2"]
    # A shell's background job inherits an ignored Ctrl-C.
    alone = {"start_new_session": True, "preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    with subprocess.Popen(words, stderr=subprocess.PIPE, text=True, **alone) as child:
        while child.poll() is None and not list(Path("out").glob("r?")):
            time.sleep(0.005)
        os.killpg(child.pid, signal.SIGINT)  # as a terminal does
        said = child.stderr.read()  # ends only when the workers have gone too
    said = re.sub(r"(?m)^r\d: 2 min at 360 Hz, leads II, V5\n", "", said)  # a line for each that was finished
    assert (child.returncode, said) == (130, "Interrupted. What was finished is intact.\n")
    assert not list(Path("out").rglob(".partial*"))
    finished = len(list(Path("out").iterdir()))
    assert 0 < finished < 8
    assert f"Skipping {finished} of 8" in run_command("label", "in", "--jobs", "2").stderr
    assert contents("out") == contents("serial")


def test_a_warning_that_starts_like_its_files_name_is_still_given_the_name():
    assert prefix_path(Path("a.csv"), "a heart rate of 9 is implausible") == "a.csv: a heart rate of 9 is implausible"
    assert prefix_path(Path("a.hea"), "a.dat: is missing") == "a.dat: is missing"
