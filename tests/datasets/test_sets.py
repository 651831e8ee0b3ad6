"""The named sets, and the labels of strips."""

from collections import Counter

import pytest

from beatprint import BeatprintError
from beatprint.datasets.sets import SETS, record_ids, record_paths
from beatprint.datasets.strip_labels import CINC_CLASSES, read_strip_label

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
