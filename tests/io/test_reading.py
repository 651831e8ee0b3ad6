"""Finding files, choosing leads, and NumPy arrays."""

import numpy as np
import pytest

from beatprint import BeatprintError, read
from beatprint.io.discovery import find_recordings


@pytest.fixture
def monitor(ecg, saved):
    """``monitor(heading)`` saves pressure, breathing, an ECG, a counter, a switch and noise."""
    time = np.arange(3000) / 250
    pressure = 90 + 20 * np.sin(7.5 * time) + 8 * np.sin(15 * time)
    noise = np.random.default_rng(0).normal(size=3000)
    rows = np.c_[pressure, np.sin(1.5 * time), ecg(250), np.arange(3000) % 16, time // 3 % 2, noise].round(3)
    return lambda heading: saved(heading + "\n" + "\n".join(",".join(map(str, row)) for row in rows))


@pytest.mark.parametrize(
    ("heading", "lead"),
    [
        ("ABP,Resp,MLII,nSeq,Marker,EEG", "MLII"),
        ("a [mmHg],b [l/min],c [mV],packet,d [%],e [g]", "c"),
        ("ch1,ch2,ch3,ch4,ch5,ch6", "ch3"),
    ],
)
def test_the_ecg_is_told_by_name_unit_or_signal(heading, lead, monitor, ecg):
    recording = read(monitor(heading), fs=250)
    assert recording.leads == (lead,)
    np.testing.assert_array_equal(recording.signal[:, 0], ecg(250))


def test_leads_are_chosen_in_any_case_and_listed_in_the_error(monitor):
    path = monitor("ABP,Resp,Lead II,nSeq,Marker,aVF")
    assert read(path, fs=250, lead="AVF,ii").leads == read(path, fs=250, lead=["avf", 3]).leads == ("aVF", "Lead II")
    with pytest.raises(BeatprintError, match=r"no lead 'V9'.*ABP, Resp, Lead II, Marker, aVF"):
        read(path, fs=250, lead="V9")


def test_a_lead_name_cannot_steer_the_terminal(monitor):
    assert read(monitor("ABP,Resp,ECG\x1b]0;x\x07,nSeq,Marker,EEG"), fs=250).leads == ("ECG\\x1b]0;x\\x07",)


@pytest.mark.parametrize("dtype", ["<f8", ">f4", "<i2"])
def test_numpy_arrays_either_way_round(dtype, ecg, tmp_path):
    leads = (np.c_[ecg(250), -ecg(250)] * 1e3).astype(dtype)
    for array in (leads, leads.T, leads[None]):
        np.save(tmp_path / "a.npy", array)
        np.testing.assert_array_equal(read(tmp_path / "a.npy", fs=250).signal, leads)


def test_pickled_objects_are_not_loaded(tmp_path):
    np.save(tmp_path / "a.npy", np.array([{"ecg": 1}]), allow_pickle=True)
    with pytest.raises(BeatprintError, match="Python objects"):
        read(tmp_path / "a.npy", fs=250)


@pytest.mark.parametrize(
    ("path", "cause"), [("absent.csv", "no such file"), (".", "folder"), ("http://127.0.0.1:9/a", "local"), (7, "name")]
)
def test_what_is_not_a_file(path, cause):
    with pytest.raises(BeatprintError, match=cause):
        read(path)


def test_a_folder_yields_recordings_but_not_paperwork_or_results(tmp_path):
    names = "a.EDF b/c.csv README.txt .hidden.csv notes.pdf out/summary.csv out/a/beats.csv out/a/summary.json"
    for name in names.split():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    assert find_recordings(tmp_path) == [tmp_path / "a.EDF", tmp_path / "b/c.csv"]


def test_a_given_encoding_overrules_the_detected_one(saved):
    path = saved("index,EKG končetiny\n0,1.5\n1,5.5\n2,2.5\n".encode("cp852"))
    assert read(path, fs=250, encoding="cp852").leads == ("EKG končetiny",)


@pytest.mark.parametrize("encoding", ["klingon", "hex", "", 8])
def test_an_unknown_encoding_is_refused(encoding, saved):
    with pytest.raises(BeatprintError, match="encoding must be the name of a text encoding"):
        read(saved("1\n5\n2\n"), fs=250, encoding=encoding)
