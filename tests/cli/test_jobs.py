from pathlib import Path

import pandas as pd
import pytest
import yaml

from beatprint.cli.commands.simulate import SimulateConfig
from beatprint.cli.jobs import JobResult, run_job, write_comparison
from beatprint.cli.overrides import CliOverrides
from beatprint.core.errors import BeatprintError


def double(config, out):
    if config.heart_rate == 70:
        raise BeatprintError("not seventy")
    return JobResult("alone", {"double": 2 * config.heart_rate})


def test_a_sweep_outlives_a_failed_run_and_ends_with_one_table(tmp_path, capsys):
    assert (
        run_job(CliOverrides("simulate", ("heart_rate=60,70,80", "seed=3"), True), SimulateConfig, double, tmp_path)
        == 1
    )
    table = pd.read_csv(tmp_path / "comparison.csv", index_col=0)
    assert list(table.index) == ["heart_rate=60", "heart_rate=70", "heart_rate=80"]
    assert table["double"].dropna().tolist() == [120, 160]
    printed = capsys.readouterr()
    assert "160" in printed.out
    assert "alone" not in printed.out
    assert "error: heart_rate=70: not seventy" in printed.err


def test_a_mistake_in_the_last_run_stops_the_first(call):
    assert "heart_rate" in call("simulate", "-m", "heart_rate=60,fast", status=2).err
    assert not list(Path().iterdir())


def test_ranges_and_lists_are_swept(call):
    call("simulate", "-m", "seconds=2", "seed=range(2)", "leads=[I,II],[V1]", "--out", "swept")
    saved = [yaml.safe_load(file.read_text()) for file in sorted(Path("swept").glob("*/*/config.yaml"))]
    assert [(one["seed"], one["leads"]) for one in saved] == [
        (s, leads) for s in (0, 1) for leads in (["I", "II"], ["V1"])
    ]


@pytest.mark.parametrize(
    "launcher", [["hydra/launcher=joblib", "hydra.launcher.n_jobs=2"], ["hydra/launcher=submitit_local"]], ids=str
)
def test_a_launcher_gives_the_files_of_a_serial_sweep(launcher, run_command, call):
    sweep, out = ["simulate", "-m", "seconds=3", "heart_rate=50,90"], Path("é, ${x}=[1]")
    call(*sweep, "--out", "serial")
    done = run_command(*sweep, *launcher, "--out", out)
    serial = sorted(Path("serial").rglob("*.dat"))
    assert len({file.read_bytes() for file in serial}) == 2
    for file in serial:
        assert (out / file.relative_to("serial")).read_bytes() == file.read_bytes()
    assert [Path(line).parent.parent for line in done.stdout.splitlines()] == [
        out / "0-heart_rate=50",
        out / "1-heart_rate=90",
    ]
    assert sorted(Path().iterdir()) == [Path("serial"), out]


def test_a_sweep_ends_in_one_table_in_which_a_failed_run_has_dashes(tmp_path):
    runs = {"k=1": {"F1": 0.91234, "ms": 12.34}, "k=2": {"F1": None, "ms": 9.0}, "k=3": {}}
    assert write_comparison(runs, tmp_path).splitlines() == [
        "         F1    ms",
        "k=1  0.9123  12.3",
        "k=2       –   9.0",
        "k=3       –     –",
    ]
    assert (tmp_path / "comparison.csv").read_text() == "run,F1,ms\nk=1,0.91234,12.34\nk=2,,9.0\nk=3,,\n"


def test_a_sweep_with_many_figures_has_a_column_for_each_run(tmp_path):
    runs = {run: {f"figure {index}": 0.5 for index in range(9)} for run in "ab"}
    assert write_comparison(runs, tmp_path).splitlines()[1].split() == ["figure", "0", "0.5000", "0.5000"]


def test_a_sweep_in_which_every_run_failed_still_lists_them(tmp_path):
    assert write_comparison({"a": {}, "b": {}}, tmp_path).split() == ["a", "b"]
