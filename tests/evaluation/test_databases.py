"""Records laid out as the databases have them, scored with a stand-in that calls everything sinus."""

import numpy as np
import pytest
import wfdb

import beatprint
from beatprint.core.annotations import Annotations
from beatprint.core.spans import Span
from beatprint.datasets.sets import SETS
from beatprint.evaluation.databases import lead_selections
from beatprint.evaluation.references import AnnotatedRecord
from beatprint.evaluation.settings import Trial
from beatprint.io.writing import write_record
from beatprint.results.tables import labels_from_annotations

FS = 100


def write(path, leads, seconds, comments=""):
    """The signal's level is the time in seconds."""
    signal = np.tile(np.arange(seconds * FS)[:, None] // FS * 1.0, len(leads))
    write_record(beatprint.Recording(signal, FS, leads, ("mV",) * len(leads), path.name), path.parent)
    with path.with_suffix(".hea").open("a") as header:
        header.write(comments)
    return path


@pytest.fixture
def scored(tmp_path, monkeypatch):
    def scored(set_name, records, found, *settings):
        def label(model, recording, beats):
            scored.given.append(recording)
            return labels_from_annotations(recording, found)

        monkeypatch.setitem(SETS, set_name, records)
        monkeypatch.setattr("beatprint.evaluation.evaluate.ensure_records", lambda *_: None)
        monkeypatch.setattr("beatprint.evaluation.evaluate._label", label)
        scores = beatprint.evaluate(set_name, settings=["resamples=20", *settings], data=tmp_path).scores
        return scores[scores["record"] == "all"].set_index(["kind", "item", "measure"]).sort_index()

    scored.given = []
    return scored


def test_hospital_strips_are_classed_and_grouped_by_their_codes(scored, tmp_path):
    strips = [("SR", ""), ("SR 1AVB", ""), ("SR 1AVB", "VES"), ("SR PAC", ""), ("AFIB PACE PVC", ""), ("SR SVARR", "")]
    lines = [
        "filename_lr,scp_codes,extra_beats,patient_id,strat_fold,baseline_drift,static_noise,burst_noise,"
        "electrodes_problems"
    ]
    records = tuple(f"records100/99000/9900{number}_lr" for number in range(len(strips)))
    for record, (codes, extra_beats) in zip(records, strips, strict=True):
        write(tmp_path / "ptb-xl" / record, ("V1", "II"), 10)
        lines.append(f'{record},"{dict.fromkeys(codes.split(), 0.0)}",{extra_beats},7,10,,,,')
    (tmp_path / "ptb-xl/ptbxl_database.csv").write_text("\n".join(lines))

    scores = scored("ptbxl-test", records, Annotations(rhythms=(Span(0, 10 * FS, "sinus"),)))
    sizes = scores["value"]["strips"].xs("n", level="measure").to_dict()
    groups = {"plain_sinus": 2, "long_pr": 1, "atrial_ectopy": 1, "ventricular_ectopy": 1}
    assert sizes == {"all": 5, "sinus": 4, "paced": 1} | groups
    assert scores["value"]["strips", "all", "right"] == 0.8
    assert scores["ci95_low"].isna().all()  # they are all one patient's
    assert {recording.leads for recording in scored.given} == {("II",)}


def test_an_alarm_is_judged_from_the_minute_before_it_and_other_channels_alone(scored, tmp_path):
    write(tmp_path / "challenge-2015/training/v1l", ("II", "ABP", "V"), 330, "#Ventricular_Tachycardia\n#True alarm\n")
    run = Annotations(55 * FS + np.arange(6) * 40, np.full(6, "V"))
    scores = scored("cinc2015-test", ("training/v1l",), run, "leads=together")["value"]
    assert [recording.leads for recording in scored.given] == [("II", "V"), ("ABP",)]
    assert scored.given[0].signal[[0, -1], 0] == pytest.approx([240, 299], abs=0.02)
    assert scores["alarms", "vt_or_vf", "se"] == scores["other_signals", "pressure", "with_beats"] == 1
    assert scores["declined", "time", "n"] == 60


def test_in_an_arrest_only_fibrillation_is_scored(scored, tmp_path):
    path = write(tmp_path / "cudb/cu05", ("ECG",), 40)
    wfdb.wrann("cu05", "atr", np.array([100, 2000]), ["N", "["], write_dir=str(path.parent))
    episodes = Span(0, 1500, "ventricular_run"), Span(1500, 3000, "ventricular_fibrillation")
    scores = scored("cudb-test", ("cu05",), Annotations(rhythms=(*episodes, Span(3000, 3500, "ventricular_run"))))
    assert set(scores.drop("declined").index.droplevel("measure")) == {("rhythms", "ventricular_fibrillation")}
    rates = scores["value"]["rhythms", "ventricular_fibrillation"]
    assert rates[["n", "se", "ppv", "specificity", "as_vt_or_vf"]].tolist() == [20, 0.5, 2 / 3, 0.75, 0.75]


def test_a_twelve_lead_strip_is_read_from_lead_ii_and_classed_by_its_codes(tmp_path):
    path = write(tmp_path / "a", ("V1", "II"), 10, "#Dx: 59118001,164890007\n")
    record = AnnotatedRecord("ecg-arrhythmia/a", path)
    ((columns, reference),) = lead_selections(record, beatprint.read(path), Trial(set="chapman-test"))
    assert (columns, reference.strip_class) == ((1,), "atrial_flutter")


def test_ludb_is_scored_lead_by_lead_and_without_the_p_waves_of_complete_block(real_data):
    for number, without_p in ((1, False), (34, True)):
        record = AnnotatedRecord(f"ludb/data/{number}", real_data / f"ludb/data/{number}")
        found = lead_selections(record, beatprint.read(record.path), Trial(set="ludb-train", leads="each"))
        assert [(columns, marks.without_p) for columns, marks in found] == [((lead,), without_p) for lead in range(12)]
