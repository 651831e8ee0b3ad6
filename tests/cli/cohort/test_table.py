import pandas as pd
import pytest

from beatprint import BeatprintError, simulate
from beatprint.cli.cohort.table import write_cohort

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
