import pandas as pd
import pytest

from beatprint import BeatprintError, simulate
from beatprint.api.export import write_cohort, write_comparison

FAILURE = {"input": "=cmd.csv", "folder": "", "status": "failed", "reason": "empty", "summary": None}


def test_a_cohort_has_a_row_for_each_input(tmp_path):
    labels = simulate(rhythm="atrial_fibrillation", ventricular_share=0.2)[1]
    done = {"input": "a.edf", "folder": "a", "status": "ok", "reason": "", "summary": labels.summary()}
    write_cohort(iter([done, FAILURE]), tmp_path)
    first, second = pd.read_csv(tmp_path / "summary.csv").to_dict("records")
    assert (first["duration_s"], first["v_beats"]) == (30, (labels.beats["label"] == "V").sum())
    assert first["fibrillation_or_flutter_share"] == 1
    assert (second["input"], second["status"], second["reason"]) == ("'=cmd.csv", "failed", "empty")
    assert pd.isna(second["beats"])


def test_a_cohort_without_reports_leaves_no_stale_index(tmp_path):
    write_cohort([FAILURE], tmp_path)
    assert (tmp_path / "index.html").exists()
    write_cohort([FAILURE], tmp_path, report=False)
    assert not (tmp_path / "index.html").exists()


def test_a_users_own_summary_is_not_replaced(tmp_path):
    (tmp_path / "summary.csv").write_text("mine")
    with pytest.raises(BeatprintError, match="in the way"):
        write_cohort([FAILURE], tmp_path)
    assert (tmp_path / "summary.csv").read_text() == "mine"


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
