"""ISHNE, Biopac, XDF and WAV files, built here byte by byte."""

import datetime
import io
import struct
import wave

import numpy as np
import pytest

from beatprint import BeatprintError, BeatprintWarning, read
from beatprint.io.reading import open_recording

FS = 250


@pytest.fixture(scope="module")
def digits(ecg):
    return np.rint(np.c_[ecg(FS), -ecg(FS) / 2] * 200).astype("<i2")


def ishne(digits, count=None, codes=(6, 17)):
    comment = b"Ada Quill"
    header = bytearray(522)
    header[:8] = b"ISHNE1.0"
    struct.pack_into("<4i", header, 10, len(comment), count or len(digits), 522, 522 + len(comment))
    struct.pack_into("<3hh2h", header, 150, 22, 30, 5, 2, *codes)
    struct.pack_into("<2h", header, 206, 5000, 2500)
    struct.pack_into("<h", header, 272, FS)
    return bytes(header) + comment + digits.tobytes()


def biopac(digits, markers=()):
    graph = struct.pack("<hiihhhd", 0, 35, 2000, 2, 0, 0, 1000 / FS).ljust(2000, b"\0")
    channels = b"".join(
        struct.pack("<ih40s4xh16x20siddh", 252, number, name, 0, unit, len(digits), 0.005, 0.25, number).ljust(
            252, b"\0"
        )
        for number, (name, unit) in enumerate([(b"ECG100C", b"mV"), (b"RSP100C", b"Volts")])
    )
    foreign = struct.pack("<hh", 4, 0)
    two_byte_integers = struct.pack("<hh", 2, 2) * 2
    items = b"".join(struct.pack("<i4xh", sample, len(text) + 1) + text + b"\0" for sample, text in markers)
    events = struct.pack("<ii", len(items), len(markers)) + items
    return graph + channels + foreign + two_byte_integers + digits.tobytes() + events + bytes(400)


def chunk(tag, body):
    return struct.pack("<BIH", 4, len(body) + 2, tag) + body


def stream(number, kind, values, times, fs=FS, description="", size=50):
    about = f"""<info><name>Quill's strap</name><type>{kind}</type><channel_count>{values.shape[1]}</channel_count>
        <nominal_srate>{fs}</nominal_srate><channel_format>int16</channel_format><desc>{description}</desc></info>"""
    content = chunk(2, struct.pack("<I", number) + about.encode())
    for start in range(0, len(values), size):  # only the first sample of a chunk has a stamp
        rows = values[start : start + size]
        samples = struct.pack("<Bd", 8, times[start]) + b"\0".join(row.tobytes() for row in rows)
        content += chunk(3, struct.pack("<IBB", number, 1, len(rows)) + samples)
    return content


def xdf(digits, *streams):
    header = chunk(1, b"<info><version>1.0</version><datetime>2024-03-01T22:30:05+0100</datetime></info>")
    times = 5000 + np.arange(len(digits)) / FS
    return (
        b"XDF:"
        + header
        + b"".join(streams or [stream(1, "ACC", digits, times), stream(2, "ECG", digits[:, :1], times)])
    )


def wav(digits):
    stream = io.BytesIO()
    with wave.open(stream, "wb") as file:
        file.setparams((2, 2, FS, len(digits), "NONE", ""))
        file.writeframes(digits.tobytes())
    return stream.getvalue()


FILES = {"a.ecg": ishne, "a.acq": biopac, "a.xdf": xdf, "a.wav": wav}


@pytest.mark.parametrize("count", [None, 6000, -9])
def test_ishne_is_read_block_by_block(count, digits, saved):
    digits = digits.copy()
    digits[5, 0] = -32_768
    recording = open_recording(saved(ishne(digits, count), "day.dat"))
    assert (recording.fs, recording.leads, recording.units) == (FS, ("II", "ES"), ("mV", "mV"))
    assert recording.start_time == datetime.time(22, 30, 5)
    expected = np.where(digits == -32_768, np.nan, digits * [0.005, 0.0025])
    np.testing.assert_allclose(
        np.vstack([recording.signal[start : start + 700] for start in range(0, 3000, 700)]), expected
    )


def test_ishne_leads_without_names_are_all_used(digits, saved):
    assert read(saved(ishne(digits, codes=(0, 1)), "a.ecg")).leads == ("ECG 1", "ECG 2")


@pytest.mark.parametrize(
    ("count", "state"), [(FS * 86_400, "an excerpt"), (4000, "not as long"), (6002, "cut short"), (2000, "longer")]
)
def test_ishne_gives_what_it_holds_whatever_its_header_counts(count, state, digits, saved):
    with pytest.warns(BeatprintWarning, match=f"{state}.* holds 3,000 samples of each lead"):
        np.testing.assert_allclose(read(saved(ishne(digits, count), "a.ecg")).signal, digits * [0.005, 0.0025])


def test_wav_is_read_block_by_block(digits, saved):
    recording = open_recording(saved(wav(digits), "a.bin"))
    assert (recording.fs, recording.leads, recording.units) == (FS, ("1", "2"), ("unscaled", "unscaled"))
    np.testing.assert_array_equal(recording.signal[700:1400], digits[700:1400] / 32_768)


def test_a_cut_wav_file_gives_what_it_holds(digits, saved):
    with pytest.warns(BeatprintWarning, match="cut short"):
        np.testing.assert_array_equal(read(saved(wav(digits)[:-4000], "a.wav")).signal, digits[:2000] / 32_768)


def test_biopac(digits, saved):
    recording = read(saved(biopac(digits), "a.acq"))
    assert (recording.fs, recording.leads, recording.units) == (FS, ("ECG100C",), ("mV",))
    np.testing.assert_allclose(recording.signal[:, 0], 0.25 + 0.005 * digits[:, 0])


def test_biopac_parts_have_a_join_and_markers_their_times(digits, saved):
    markers = [(0, b"Segment 1"), (500, b"Ms Quill stands"), (1750, b"Segment 2")]
    with pytest.warns(BeatprintWarning, match="paused 1 time"):
        recording = read(saved(biopac(digits, markers), "a.acq"))
    assert (recording.joins, len(recording.signal)) == ((1750,), len(digits))
    assert recording.markers.to_numpy().tolist() == [
        [0, 0, "Segment 1"],
        [2, 2, "Ms Quill stands"],
        [7, 7, "Segment 2"],
    ]


def test_xdf_marker_streams_count_from_the_first_sample_of_the_ecg(digits, saved):
    about = """<info><name>task</name><type>Markers</type><channel_count>1</channel_count>
        <nominal_srate>0</nominal_srate><channel_format>string</channel_format></info>"""
    samples = b"".join(struct.pack("<BdBB", 8, at, 1, 4) + text for at, text in [(4990, b"soon"), (5002.5, b"rest")])
    texts = chunk(2, b"\3\0\0\0" + about.encode()) + chunk(3, struct.pack("<IBB", 3, 1, 2) + samples)
    codes = stream(4, "Markers", np.array([[7], [0]], "<i2"), [5004, 5006], fs=0, size=1)
    recording = read(saved(xdf(digits) + texts + codes, "a.xdf"))
    assert recording.markers.to_numpy().tolist() == [[2.5, 2.5, "rest"], [4, 4, "7"], [6, 6, "0"]]


ARRIVALS = {
    "up to 60 ms late": lambda times: times + np.random.default_rng(0).uniform(0, 0.06, len(times)),
    "on a timer of 64 Hz": lambda times: np.ceil(times * 64) / 64,
    "on a timer of 100 Hz": lambda times: np.ceil(times * 100 + 0.3) / 100,
    "at a radio's intervals": lambda times: np.ceil(times / 0.045) * 0.045,
    "after a stall": lambda times: np.where((times > 9) & (times < 9.8), 9.8, times) + np.arange(len(times)) % 3 / 700,
}


@pytest.mark.parametrize("lost_s", [0, 2])
@pytest.mark.parametrize(("fs", "size"), [(130, 73), (250, 8), (256, 12), (1000, 100)])
@pytest.mark.parametrize("arrival", ARRIVALS)
def test_xdf_chunks_that_are_dated_back_from_their_arrival(arrival, fs, size, lost_s, saved):
    numbers = np.arange(30 * fs // size * size).reshape(-1, size)
    arrived = np.maximum.accumulate(ARRIVALS[arrival]((numbers[:, -1] + 1) / fs))
    times = 5000 + arrived[:, None] - np.arange(size)[::-1] / fs
    kept = (numbers[:, 0] < 20 * fs) | (numbers[:, 0] >= (20 + lost_s) * fs)
    values = numbers[kept].reshape(-1, 1).astype("<i2")
    label = "<channels><channel><label>ECG</label><unit>mV</unit></channel></channels>"
    recording = read(saved(xdf(values, stream(1, "ECG", values, times[kept].ravel(), fs, label, size)), "a.xdf"))
    signal = recording.signal[:, 0]
    assert (recording.fs, recording.joins) == (pytest.approx(fs, rel=1e-3), ())
    assert np.count_nonzero(np.diff(np.isnan(signal))) == (2 if lost_s else 0)
    assert np.nanmax(np.abs(signal - np.arange(len(signal)))) <= (0.03 * fs if lost_s else 0)


def test_xdf_gives_the_stream_of_the_ecg(digits, saved):
    recording = read(saved(xdf(digits), "a.xdf"))
    assert (recording.fs, recording.leads, recording.start_time) == (FS, ("ECG",), datetime.time(22, 30, 5))
    np.testing.assert_array_equal(recording.signal, digits[:, :1])


def test_xdf_keeps_labels_units_and_gaps(digits, saved):
    labels = "".join(f"<channel><label>{name}</label><unit>microvolts</unit></channel>" for name in ("Fp1", "ECG"))
    kept = np.r_[:1000, 1500:3000]
    cap = stream(1, "EEG", digits[kept], kept / FS, description=f"<channels>{labels}</channels>")
    recording = read(saved(xdf(digits, cap), "a.xdf"))
    expected = digits[:, 1] / 1000
    expected[1000:1500] = np.nan
    assert (recording.leads, recording.units) == (("ECG",), ("mV",))
    np.testing.assert_allclose(recording.signal[:, 0], expected)


def test_xdf_stamps_overrule_the_nominal_rate(digits, saved):
    with pytest.warns(BeatprintWarning, match="stamps give 240 Hz"):
        assert read(
            saved(xdf(digits, stream(1, "ECG", digits, np.arange(3000) / 240, size=1)), "a.xdf")
        ).fs == pytest.approx(240, 1e-3)


def test_xdf_chunks_that_are_stamped_on_arrival_make_no_gaps(digits, saved):
    times = np.arange(3000) / FS + np.random.default_rng(0).exponential(0.01, 3000)
    recording = read(saved(xdf(digits, stream(1, "ECG", digits, times, size=12)), "a.xdf"))
    assert recording.fs == FS
    np.testing.assert_array_equal(recording.signal, digits)


def test_entities_in_xdf_are_never_expanded(digits, saved):
    with pytest.raises(BeatprintError, match="entities"):
        read(saved(xdf(digits) + chunk(1, b'<!DOCTYPE info [<!ENTITY a "b">]><info>&a;</info>'), "a.xdf"))


@pytest.mark.parametrize(
    ("name", "lengths"), {"a.ecg": (100, 531), "a.acq": (100, 9000), "a.xdf": (100, 9000), "a.wav": (20,)}.items()
)
def test_a_cut_file_is_refused_quietly(name, lengths, digits, saved, capfd):
    for length in lengths:
        with pytest.raises(BeatprintError, match="cut short"):
            read(saved(FILES[name](digits)[:length], name))
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("name", FILES)
def test_a_spoilt_file_is_read_or_refused(name, digits, fuzz):
    fuzz(FILES[name](digits[:300]), name)
