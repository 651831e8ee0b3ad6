"""The named sets, and the labels of strips."""

from collections import Counter

import pytest

from beatprint import BeatprintError
from beatprint.datasets.sets import SETS, record_ids, record_paths
from beatprint.datasets.strip_labels import (
    CINC_CLASSES,
    Alarm,
    HospitalStrip,
    read_alarm,
    read_hospital_strip,
    read_strip_label,
)

FIBRILLATION, FLUTTER = "164889003", "164890007"  # SNOMED CT


@pytest.mark.parametrize(("database", "sizes"), [("svdb", (42, 17)), ("vfdb", (12, 6)), ("cinc2017", (2130, 1200))])
def test_training_and_test_sets_share_no_record(database, sizes):
    train, test = set(SETS[f"{database}-train"]), set(SETS[f"{database}-test"])
    assert (len(train), len(test)) == sizes
    assert train.isdisjoint(test)


def test_ids_follow_physionets_folders():
    assert record_ids("cinc2017-test")[0] == "challenge-2017/training2017/A06001"
    assert record_ids("chapman-train")[0] == "ecg-arrhythmia/WFDBRecords/01/010/JS00001"


def test_a_strips_label_comes_from_its_header_or_the_table_above_it(tmp_path):
    (tmp_path / "strips").mkdir()
    (tmp_path / "REFERENCE-v3.csv").write_bytes(b"A1,N\r\nA2,~\r\n")
    for name, comment in [("A2", ""), ("A3", ""), ("J1", "#Dx: 164889003,59118001\r\n#Rx: 7\r\n")]:
        (tmp_path / f"strips/{name}.hea").write_text(f"{name} 0 300\n{comment}")
    assert read_strip_label(tmp_path / "strips/A2") == ("~",)
    assert read_strip_label(tmp_path / "strips/J1") == (FIBRILLATION, "59118001")
    with pytest.raises(BeatprintError, match="A3: has no label"):
        read_strip_label(tmp_path / "strips/A3")
    with pytest.raises(BeatprintError, match=r"A4\.hea: cannot be read"):
        read_strip_label(tmp_path / "strips/A4")


def test_every_real_strip_has_a_label(real_data):
    strips = record_paths(real_data, "cinc2017-train") + record_paths(real_data, "cinc2017-test")
    assert {read_strip_label(strip) for strip in strips} == {(label,) for label in CINC_CLASSES}
    codes = Counter(code for strip in record_paths(real_data, "chapman-train") for code in read_strip_label(strip))
    assert (codes[FLUTTER], codes[FIBRILLATION]) == (50, 76)


def test_the_large_sets_have_their_sizes_and_share_no_record():
    sizes = {"ptbxl": (17441, 2203), "cudb": (16, 8), "cinc2015": (376, 374), "chapman": (322, 436)}
    for prefix, expected in sizes.items():
        train, test = set(record_ids(f"{prefix}-train")), set(record_ids(f"{prefix}-test"))
        assert (len(train), len(test)) == expected
        assert not train & test
    assert record_ids("ptbxl-train")[0] == "ptb-xl/records100/00000/00001_lr"
    assert record_ids("cinc2015-test")[0] == "challenge-2015/training/a103l"


def test_a_hospital_strip_is_read_from_the_table(tmp_path):
    (tmp_path / "ptbxl_database.csv").write_text(
        "patient_id,scp_codes,baseline_drift,static_noise,burst_noise,electrodes_problems,extra_beats,strat_fold,"
        "filename_lr\n"
        "77.0,\"{'AFIB': 0.0, 'PVC': 100.0}\",,\" , V2,  \",,,VES,4,records100/00000/00007_lr\n"
    )
    strip = read_hospital_strip(tmp_path / "records100/00000/00007_lr")
    assert strip == HospitalStrip(frozenset({"AFIB", "PVC"}), "VES", {"static_noise": "V2"}, patient=77, fold=4)
    with pytest.raises(BeatprintError, match="does not describe 00008_lr"):
        read_hospital_strip(tmp_path / "records100/00000/00008_lr")


def test_an_alarm_is_read_from_the_header(tmp_path):
    signals = "".join(f"a1.mat 16+24 200/mV 16 0 0 0 0 {name}\n" for name in ("II", "PLETH", "V"))
    (tmp_path / "a1.hea").write_text(f"a1 3 250 75000\n{signals}#Asystole\n#False alarm\n")
    assert read_alarm(tmp_path / "a1") == Alarm("Asystole", False, ("II", "V"), ("PLETH",))
    (tmp_path / "a1.hea").write_text(f"a1 3 250 75000\n{signals}")
    with pytest.raises(BeatprintError, match="names no alarm"):
        read_alarm(tmp_path / "a1")
