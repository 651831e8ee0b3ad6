import json
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import beatprint


def test_the_demo_finds_the_simulators_beats(call):
    done = call("demo")
    made = int(re.search(r"The simulator made (\d+) beats", done.out)[1])
    assert abs(json.loads(Path("out/demo/summary.json").read_text())["beats"] - made) <= 1
    assert Path(done.out.splitlines()[-1].removeprefix("Report: ")).is_file()
    assert beatprint.read("out/demo/demo").leads == ("II", "V5")
    assert call("demo").out == done.out


@pytest.mark.parametrize(("record", "needed"), [("in/normal_0/normal_0", {"wfdb"}), ("normal_0.csv", set())])
def test_label_loads_no_library_that_it_does_not_need(call, record, needed):
    call("simulate", "seconds=10", "--out", "in")
    Path("normal_0.csv").write_text("\n".join(map(str, beatprint.read("in/normal_0/normal_0").signal[:, 0])))
    script = (
        f"import sys; from beatprint.cli.app import main; main(['label', '{record}', '--fs=360']); print(*sys.modules)"
    )
    call("label", record, "--fs=360", "--out", "first")  # compiling the kernels does need SciPy
    loaded = set(subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout.split())
    assert Path("out/normal_0/report.html").is_file()
    slow = {"scipy.linalg", "sklearn", "matplotlib", "hydra", "wfdb", "distributed", "PyEMD", "hmmlearn"}
    assert loaded & slow == needed


def test_denoise_keeps_namesakes_apart_and_goes_on_after_a_bad_file(call):
    for folder, seconds in (("a", 4), ("b", 6)):
        call("simulate", f"seconds={seconds}", "--out", folder)
    done = call("denoise", "missing.csv", "a", "method=wavelet", status=1)
    assert done.err.count("error: missing.csv: no such file") == 1
    call("denoise", "b", "method=wavelet")
    records = sorted(Path("out/denoised").glob("*/*.hea"))
    assert {record.parent.name: len(beatprint.read(record).signal) / 360 for record in records} == {
        "normal_0": 4,
        "normal_0-2": 6,
    }


def test_a_sweep_of_evaluate_ends_with_one_table(call):
    call("simulate", "leads=[II,V5]", "--out", "in")
    done = call("evaluate", "in", "-m", "beats=own,reference", "resamples=0", "--data", "data", "--out", "scores")
    table = pd.read_csv("scores/comparison.csv", index_col=0)
    assert list(table.index) == ["beats=own", "beats=reference"]
    assert table.notna().any(axis=1).all()
    assert all(done.out.count(name) == 1 for name in table.index)
    assert len(list(Path("scores").glob("*/report.html"))) == 2


def test_evaluate_compares_the_models_that_it_is_given(call):
    call("simulate", "seed=77", "--out", "in")
    other = Path(__file__).parents[1] / "model/format_2"
    call("evaluate", "in", "--model", "shipped", "--model", other, "resamples=0", "--data", "data", "--out", "scores")
    assert set(pd.read_csv("scores/scores.csv")["model"]) == {"shipped", "format_2"}


def test_download_without_a_network_says_where_to_put_the_files(call, monkeypatch):
    monkeypatch.setattr("beatprint.datasets.fetching.BACKOFF_S", 0)
    assert str(Path("physionet/mitdb")) in call("download", "mitdb/100", "--data", "physionet", status=1).err


@pytest.mark.parametrize("name", ["label", "evaluate", "explain"])
def test_a_missing_model_is_named_once(name, call):
    call("simulate", "seconds=5", "records=2", "--out", "in")
    (line,) = call(name, "in", "--model", "nowhere", status=1).err.splitlines()
    assert "nowhere" in line
