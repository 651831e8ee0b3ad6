import pandas as pd
import pytest

from beatprint import BeatprintError, simulate
from beatprint.cli.cohort.table import flatten_summary, write_cohort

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


@pytest.mark.parametrize(
    ("rhythm", "shares"), [("undetermined", (None, 1)), ("sinus", (0, 0)), ("atrial_flutter", (1, 0))]
)
def test_an_unknown_burden_is_empty_also_from_an_earlier_summary(rhythm, shares):
    labels = simulate(seconds=5)[1]
    labels.rhythms["rhythm"] = rhythm
    columns = ("fibrillation_or_flutter_share", "undetermined_share")
    summary = labels.summary()
    for each in (summary, {key: value for key, value in summary.items() if key not in columns}):
        assert tuple(flatten_summary(each)[column] for column in columns) == shares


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
