"""EDF, EDF+ and BDF files that edfio writes."""

import datetime
from concurrent.futures import ThreadPoolExecutor

import edfio
import numpy as np
import pytest

from beatprint import BeatprintError, BeatprintWarning, read
from beatprint.io.reading import open_recording


@pytest.fixture
def edf_bytes(ecg):
    signals = [
        edfio.EdfSignal(np.sin(np.arange(12 * 25) / 16), 25, label="Resp"),
        edfio.EdfSignal(ecg(256) * 1e3, 256, label="EKG", physical_dimension="uV"),
    ]
    patient = edfio.Patient(name="Quill", birthdate=datetime.date(1988, 4, 12))
    return edfio.Edf(signals, patient=patient, annotations=[edfio.EdfAnnotation(1, None, "x" * 30)]).to_bytes()


def interrupted(content, onsets):
    content = content.replace(b"EDF+C", b"EDF+D")
    for record, onset in onsets.items():
        old, new = b"+%d\x14\x14" % record, b"+%s\x14\x14" % onset
        content = content.replace(old.ljust(len(new), b"\0"), new)
    return content


def test_edf_is_told_by_content_and_read_in_stretches(edf_bytes, ecg, saved):
    recording = open_recording(saved(edf_bytes, "night.rec"))
    assert (recording.fs, recording.leads, recording.units, recording.name) == (256, ("EKG",), ("mV",), "night")
    with ThreadPoolExecutor(4) as pool:
        stretches = list(pool.map(lambda start: recording.signal[start : start + 100], range(0, 12 * 256, 100)))
    np.testing.assert_allclose(np.concatenate(stretches)[:, 0], ecg(256), atol=1e-4)


def test_bdf(ecg, saved):
    content = edfio.Bdf([edfio.BdfSignal(ecg(512), 512, label="ECG", physical_dimension="mV")]).to_bytes()
    np.testing.assert_allclose(read(saved(content, "a.bdf")).signal[:, 0], ecg(512), atol=1e-5)


def test_records_after_an_interruption_keep_their_times(edf_bytes, ecg, saved):
    signal = read(saved(interrupted(edf_bytes, {10: b"20.5", 11: b"21.5"}), "a.edf")).signal[:, 0]
    np.testing.assert_allclose(signal, np.insert(ecg(256), 2560, np.full(2688, np.nan)), atol=1e-4)


@pytest.mark.parametrize(("onset", "cause"), [(b"999999999", "time jumps"), (b"03", "backwards")])
def test_impossible_times_are_refused(onset, cause, edf_bytes, saved):
    with pytest.raises(BeatprintError, match=cause):
        read(saved(interrupted(edf_bytes, {11: onset}), "a.edf"))


def test_a_header_that_claims_too_much_gives_what_is_there(edf_bytes, ecg, saved):
    with pytest.warns(BeatprintWarning, match="cut short: it holds 11 records, not 99,999,999"):
        signal = read(saved(edf_bytes[:236] + b"99999999" + edf_bytes[244:-5], "a.edf")).signal
    np.testing.assert_allclose(signal[:, 0], ecg(256, 11), atol=1e-4)


@pytest.mark.filterwarnings("ignore::beatprint.BeatprintWarning")
def test_a_damaged_header_gives_a_recording_or_our_error(edf_bytes, saved):
    rng, outcomes = np.random.default_rng(0), set()
    fields = [b"0", b"-1", b"99999999", b"1e308", b"1e-308", b"nan", b"x", b"", b"0.5"]
    for _ in range(300):
        at = rng.choice([184, 236, 244, 252, *range(544, 664, 8), 904, 912, 920])
        damaged = edf_bytes[:at] + fields[rng.integers(len(fields))].ljust(8) + edf_bytes[at + 8 :]
        try:
            outcomes.add(read(saved(damaged, "a.edf")).signal.ndim)
        except BeatprintError:
            outcomes.add("refused")
    assert outcomes == {2, "refused"}


@pytest.mark.parametrize("version", [b"\0       ", b"1       ", b"0\0\0\0\0\0\0\0", b"EDF+    "])
@pytest.mark.parametrize(("file", "signal"), [(edfio.Edf, edfio.EdfSignal), (edfio.Bdf, edfio.BdfSignal)])
def test_a_wrong_version_is_passed_over(version, file, signal, ecg, saved):
    content = file([signal(ecg(256), 256, label="ECG")], starttime=datetime.time(22, 30, 5)).to_bytes()
    recording = read(saved(version + content[8:], "night.rec"))
    assert recording.start_time == datetime.time(22, 30, 5)
    np.testing.assert_allclose(recording.signal[:, 0], ecg(256), atol=1e-4)


@pytest.mark.parametrize(
    "fields", [(b"-2,5", b"2,5", b"-32768.0", b"32767.0"), (b"-2.5\0\0\0\0", b"2.5", b"-32768", b"32767")]
)
def test_ranges_as_recorders_spell_them_still_calibrate(fields, ecg, saved):
    signal = edfio.EdfSignal(ecg(256), 256, label="ECG", physical_dimension="mV", physical_range=(-2.5, 2.5))
    content = edfio.Edf([signal]).to_bytes()
    recording = read(saved(content[:360] + b"".join(field.ljust(8) for field in fields) + content[392:], "a.edf"))
    assert recording.units == ("mV",)
    np.testing.assert_allclose(recording.signal[:, 0], ecg(256), atol=1e-4)


def test_leads_come_in_the_order_that_is_asked_for(ecg, saved):
    signals = [edfio.EdfSignal(gain * ecg(256), 256, label=name) for name, gain in (("I", 1), ("II", 2), ("III", 3))]
    recording = read(saved(edfio.Edf(signals, data_record_duration=0.5).to_bytes(), "a.edf"), lead="III,I")
    np.testing.assert_allclose(recording.signal, np.c_[3 * ecg(256), ecg(256)], atol=1e-3)


@pytest.mark.parametrize(("file", "signal"), [(edfio.Edf, edfio.EdfSignal), (edfio.Bdf, edfio.BdfSignal)])
def test_annotations_are_markers_from_the_first_sample(file, signal, ecg, saved):
    notes = [(1.5, 4, "Ruhe, Frau Müller"), (7, None, "Stand"), (9, None, "EDGE boundary"), (11, 60, "Gehen")]
    start = datetime.time(22, 30, 5, 250_000)
    annotations = [edfio.EdfAnnotation(*note) for note in notes]
    content = file([signal(ecg(256), 256, label="ECG")], starttime=start, annotations=annotations).to_bytes()
    for spelt in (content, content.replace("Müller".encode(), "Müller\x14".encode("latin-1"))):
        recording = read(saved(spelt, "a.edf"))
        assert recording.markers.to_numpy().tolist() == [[1.5, 5.5, notes[0][2]], [7, 7, "Stand"], [11, 12, "Gehen"]]
        assert recording.joins == (9 * 256,)


def test_markers_stay_on_their_samples_when_the_rate_is_overruled(edf_bytes, saved):
    with pytest.warns(BeatprintWarning, match="contradicts"):
        assert read(saved(edf_bytes, "a.edf"), fs=512).markers["start_s"].tolist() == [0.5]


def test_the_triggers_of_a_biosemi_status_channel(ecg, saved):
    status = np.full(12 * 512, -7_340_032.0)  # the high bits tell the amplifier's state
    status[1024:1280] += 5
    status[3000:] += 1 << 16
    full = (-(1 << 23), (1 << 23) - 1)
    channel = edfio.BdfSignal(status, 512, label="Status", transducer_type="Triggers and Status", physical_range=full)
    content = edfio.Bdf([edfio.BdfSignal(ecg(512), 512, label="ECG"), channel]).to_bytes()
    assert read(saved(content, "a.bdf")).markers.to_numpy().tolist() == [[2, 2.5, "5"]]


def test_a_trigger_channel_at_another_rate(ecg, saved):
    codes = np.repeat([0.0, 3, 0, 200, 0], [64, 32, 160, 64, 448])
    trigger = edfio.EdfSignal(codes, 64, label="Trigger", physical_range=(-255, 255))
    content = edfio.Edf([trigger, edfio.EdfSignal(ecg(256), 256, label="ECG")]).to_bytes()
    assert read(saved(content, "a.edf")).markers.to_numpy().tolist() == [[1, 1.5, "3"], [4, 5, "200"]]
