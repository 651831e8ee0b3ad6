"""Files of ECG carts, built here after each format's definition."""

import base64
import binascii
import datetime
import io
import json
import struct
import zlib
from contextlib import nullcontext

import numpy as np
import pydicom
import pytest
from pydicom.dataset import Dataset, FileMetaDataset

import beatprint
from beatprint import BeatprintError, BeatprintWarning, read

FS = 250
TWELVE = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")
STORED = (0, 1, *range(6, 12))
START = datetime.time(22, 30, 5)
MV_PER_DIGIT = 0.005


@pytest.fixture(scope="module")
def digits(ecg):
    """Twelve leads that obey Einthoven's and Goldberger's equations exactly."""
    one, two, *chest = (2 * np.rint(np.roll(ecg(FS, 4), n) * (60 + 9 * n)).astype(int) for n in range(8))
    return np.column_stack([one, two, two - one, -(one + two) // 2, one - two // 2, two - one // 2, *chest])


def encoded(content):
    return base64.encodebytes(content).decode()


def muse(digits):
    def waveform(kind, rows):
        leads = ""
        for lead in STORED:
            content = rows[:, lead].astype("<i2").tobytes()
            leads += f"""<LeadData><LeadSampleCountTotal>{len(rows)}</LeadSampleCountTotal>
                <LeadAmplitudeUnitsPerBit>5,0</LeadAmplitudeUnitsPerBit><LeadAmplitudeUnits>MICROVOLTS</LeadAmplitudeUnits>
                <LeadID>{TWELVE[lead]}</LeadID><LeadDataCRC32>{zlib.crc32(content)}</LeadDataCRC32>
                <WaveFormData>{encoded(content)}</WaveFormData></LeadData>"""
        rate = "<SampleBase>25</SampleBase><SampleExponent>1</SampleExponent>"
        return f"<Waveform><WaveformType>{kind}</WaveformType>{rate}{leads}</Waveform>"

    return f"""<?xml version="1.0" encoding="ISO-8859-1"?><!DOCTYPE RestingECG SYSTEM "restecg.dtd"><RestingECG>
        <PatientDemographics><PatientLastName>Quill Müller</PatientLastName></PatientDemographics>
        <TestDemographics><AcquisitionTime>22:30:05</AcquisitionTime><AcquisitionDate>03-01-1987</AcquisitionDate>
        </TestDemographics>{waveform("Median", digits[:300])}{waveform("Rhythm", digits)}</RestingECG>""".encode(
        "latin-1"
    )


def xli(lead):
    """Second differences, their high bytes before their low ones, in ten-bit LZW codes that are all literals."""
    errors = 2 * lead[1:-1] - lead[:-2] - lead[2:]
    words = np.r_[lead[:2], errors[1:] + 64, 64].astype(">i2").view(np.uint8)
    bits = "".join(f"{code:010b}" for code in (*words[0::2], *words[1::2], 1023))
    packed = np.packbits(np.array(list(bits), int)).tobytes()
    return struct.pack("<ihh", len(packed), 1, errors[0]) + packed


def philips(digits, version="1.04", storage="XLI", encoding="utf-16"):
    pulse = np.repeat([0, 200, 0], [40, 50, 25])
    rows = np.vstack([digits, np.tile(pulse[:, None], digits.shape[1])])
    if storage == "XLI":
        one, two, three, right, left, foot = rows.T[:6]
        residuals = [
            two - one - three,
            -((one + two) // 2) - right,
            (one - three) // 2 - left,
            (two + three) // 2 - foot,
        ]
        text = encoded(b"".join(map(xli, [one, two, *residuals, *rows.T[6:]])))
    else:
        text = " ".join(map(str, rows.T.ravel())) if storage == "Plain" else encoded(rows.T.astype("<i2").tobytes())
    settings = f'dataencoding="{"Plain" if storage == "Plain" else "Base64"}" durationperchannel="{len(rows) * 4}"'
    if version == "1.03":
        settings += f' compressflag="{storage == "XLI"}" compressmethod="XLI"'
    else:
        settings += f' numberofleads="12" leadlabels="{" ".join(TWELVE)}" samplespersecond="{FS}" resolution="5"'
        settings += ' compression="XLI"' * (storage == "XLI")
    return f"""<?xml version="1.0" encoding="utf-16"?><restingecgdata xmlns="http://www3.medical.philips.com">
        <documentinfo><documentversion>{version}</documentversion></documentinfo><patient><lastname>Quill</lastname></patient>
        <dataacquisition date="1987-03-01" time="22:30:05"><signalcharacteristics><samplingrate>{FS}</samplingrate>
        <signalresolution>5</signalresolution><acquisitiontype>STD-12</acquisitiontype>
        <numberchannelsallocated>12</numberchannelsallocated></signalcharacteristics></dataacquisition>
        <waveforms><parsedwaveforms {settings}>{text}</parsedwaveforms></waveforms></restingecgdata>""".encode(encoding)


def sequence_set(rows, leads, head='value="19870301223005.000"', code="TIME_ABSOLUTE"):
    sequences = [f'<code code="{code}"/><value><head {head}/><increment value="4" unit="ms"/></value>']
    for lead in leads:
        spelt = " ".join(map(str, rows[:, lead] - 10))
        values = f'<origin value="0.05" unit="mV"/><scale value="5" unit="uV"/><digits>{spelt}</digits>'
        sequences.append(f'<code code="MDC_ECG_LEAD_{TWELVE[lead].upper()}"/><value>{values}</value>')
    components = "".join(f"<component><sequence>{sequence}</sequence></component>" for sequence in sequences)
    return f"<component><sequenceSet>{components}</sequenceSet></component>"


def hl7(digits, *sets):
    median = f"<derivation><derivedSeries>{sequence_set(digits[:300] * 0, STORED)}</derivedSeries></derivation>"
    series = "".join(
        f'<component><series><code code="RHYTHM"/>{one}{median}</series></component>'
        for one in sets or [sequence_set(digits, STORED)]
    )
    return f'<!-- <a> --><AnnotatedECG xmlns="urn:hl7-org:v3"><name>Quill</name>{series}</AnnotatedECG>'.encode()


def item(**fields):
    dataset = Dataset()
    dataset.update(fields)
    return dataset


def dicom(digits, syntax=pydicom.uid.ExplicitVRLittleEndian, preamble=True, scheme="5.6.3-9-", **more):
    def group(rows, originality):
        channels = [
            item(
                ChannelSourceSequence=[item(CodeValue=f"{scheme}{code}", CodeMeaning="Ableitung")],
                ChannelSensitivity="2.5",
                ChannelSensitivityCorrectionFactor="2",
                ChannelBaseline="50",
                ChannelSensitivityUnitsSequence=[item(CodeValue="uV")],
            )
            for code in range(1, 9)
        ]
        return item(
            WaveformOriginality=originality,
            NumberOfWaveformChannels=8,
            NumberOfWaveformSamples=len(rows),
            SamplingFrequency=FS,
            ChannelDefinitionSequence=channels,
            WaveformBitsAllocated=16,
            WaveformSampleInterpretation="SS",
            WaveformData=(rows[:, STORED] - 10).astype("<i2" if syntax.is_little_endian else ">i2").tobytes(),
            **more,
        )

    dataset = item(
        SOPClassUID=pydicom.uid.TwelveLeadECGWaveformStorage,
        SOPInstanceUID="1.2.3",
        PatientName="Quill^Ada",
        AcquisitionDateTime="19870301223005",
        WaveformSequence=[group(digits[:300], "DERIVED"), group(digits, "ORIGINAL")],
    )
    if preamble:
        dataset.file_meta = FileMetaDataset(item(TransferSyntaxUID=syntax))
    stream = io.BytesIO()
    encoding = {"implicit_vr": syntax.is_implicit_VR, "little_endian": syntax.is_little_endian}
    pydicom.dcmwrite(stream, dataset, enforce_file_format=preamble, **encoding)
    return stream.getvalue()


def scp(digits, starts=(1,) * 8, bimodal=0):
    """Uncompressed second differences of eight leads, in the sections that EN 1064 requires."""

    def checked(content):
        return struct.pack("<H", binascii.crc_hqx(content, 0xFFFF)) + content

    def section(number, body, reserved=bytes(6)):
        body += bytes(len(body) % 2)
        return checked(struct.pack("<HIBB", number, 16 + len(body), 20, 20) + reserved + body)

    def tag(number, value):
        return struct.pack("<BH", number, len(value)) + value

    leads = digits[:, STORED]
    differences = np.vstack([leads[:2], np.diff(leads, 2, axis=0)]).T.astype("<i2")
    ranges = [struct.pack("<IIB", start, start + len(leads) - 1, code) for code, start in enumerate(starts, 1)]
    stamp = tag(25, struct.pack("<HBB", 1987, 3, 1)) + tag(26, bytes([22, 30, 5]))
    settings = struct.pack("<HHBB8H", 5000, 1_000_000 // FS, 2, bimodal, *[2 * len(leads)] * 8)
    sections = {
        1: section(1, tag(0, b"Quill\0") + stamp + tag(255, b"")),
        3: section(3, bytes([8, 0b1000100]) + b"".join(ranges)),
        6: section(6, settings + differences.tobytes()),
    }
    pointers, position = struct.pack("<HII", 0, 136, 7), 7 + 136
    for number in range(1, 12):
        length = len(sections.get(number, b""))
        pointers += struct.pack("<HII", number, length, position if length else 0)
        position += length
    content = section(0, pointers, b"SCPECG") + b"".join(sections.values())
    return checked(struct.pack("<I", 6 + len(content)) + content)


CARTS = {
    "a.scp": scp,
    "philips MIDA.xml": lambda digits: philips(digits, "1.03", encoding="utf-8").replace(b"STD-12", b"MIDA"),
    "muse.xml": muse,
    "philips.xml": philips,
    "philips 1.03.xml": lambda digits: philips(digits, "1.03", encoding="utf-8"),
    "philips 1.03 uncompressed.xml": lambda digits: philips(digits, "1.03", "Base64", "utf-8-sig"),
    "philips plain.xml": lambda digits: philips(digits, "1.04.01", "Plain", "utf-16-be"),
    "hl7.xml": hl7,
    "explicit": dicom,
    "big-endian.dcm": lambda digits: dicom(digits, pydicom.uid.ExplicitVRBigEndian, scheme="2:"),
    "bare.dcm": lambda digits: dicom(digits, pydicom.uid.ImplicitVRLittleEndian, preamble=False),
}
ONE_OF_EACH = ["muse.xml", "philips 1.03.xml", "hl7.xml", "explicit", "a.scp"]


@pytest.mark.parametrize("name", CARTS)
def test_the_rhythm_strip_gives_twelve_leads_in_millivolts(name, digits, saved):
    recording = read(saved(CARTS[name](digits), name))
    assert (recording.fs, recording.leads, recording.start_time) == (FS, TWELVE, START)
    assert set(recording.units) == {"mV"}
    np.testing.assert_allclose(recording.signal, digits * MV_PER_DIGIT, atol=1e-9)


@pytest.mark.parametrize("name", CARTS)
def test_a_cut_file_is_refused(name, digits, saved):
    content = CARTS[name](digits)
    with pytest.raises(BeatprintError, match="cut short"):
        read(saved(content[: len(content) * 2 // 3], name))


@pytest.mark.parametrize("name", ONE_OF_EACH)
def test_a_spoilt_file_is_read_or_refused(name, digits, fuzz):
    fuzz(CARTS[name](digits[:120]), name)


def test_no_name_or_date_reaches_the_results(digits, saved, tmp_path):
    beatprint.label(read(saved(muse(digits), "a.xml"))).save(tmp_path / "out", report=False)
    written = b"".join(file.read_bytes() for file in (tmp_path / "out").iterdir())
    assert b"Quill" not in written and b"-1987" not in written


def test_entities_are_never_expanded(digits, saved):
    for entity in ('"5,0"', f'SYSTEM "{saved("5,0", "gain.txt").as_uri()}"'):
        content = muse(digits).replace(b'SYSTEM "restecg.dtd"', f"[<!ENTITY gain {entity}>]".encode())
        with pytest.raises(BeatprintError, match="entities"):
            read(saved(content.replace(b"5,0<", b"&gain;<"), "a.xml"))


def test_median_beats_alone_are_refused(digits, saved):
    with pytest.raises(BeatprintError, match="only median beats"):
        read(saved(muse(digits).replace(b">Rhythm<", b">Median<"), "a.xml"))


def test_a_lead_that_fails_its_checksum_is_told(digits, saved):
    with pytest.warns(BeatprintWarning, match="checksum"):
        read(saved(muse(digits).replace(b"<LeadDataCRC32>", b"<LeadDataCRC32>1"), "a.xml"))


def test_a_flat_end_without_a_pulse_is_kept(digits, saved):
    assert len(read(saved(muse(np.vstack([digits, 0 * digits[:100]])), "a.xml")).signal) == len(digits) + 100


def test_leads_recorded_one_after_another_keep_their_times(digits, saved):
    first = sequence_set(digits[:500], [6], 'value="0" unit="s"', "TIME_RELATIVE")
    second = sequence_set(digits[500:], [7], 'value="2000" unit="ms"', "TIME_RELATIVE")
    expected = digits[:, 6:8] * MV_PER_DIGIT
    expected[500:, 0] = expected[:500, 1] = np.nan
    np.testing.assert_allclose(read(saved(hl7(digits, first + second), "a.xml")).signal, expected, atol=1e-9)


def test_a_second_series_is_left_out_with_a_warning(digits, saved):
    path = saved(hl7(digits, sequence_set(digits, [1]), sequence_set(-digits, [1])), "a.xml")
    with pytest.warns(BeatprintWarning, match=r"II \(2\) was recorded apart"):
        read(path)
    np.testing.assert_allclose(read(path, lead="II (2)").signal[:, 0], -digits[:, 1] * MV_PER_DIGIT, atol=1e-9)


def test_dicom_padding_is_a_gap_and_a_picture_is_refused(digits, saved):
    padded = digits.copy()
    padded[100:200] = -32_758
    content = dicom(padded, WaveformPaddingValue=b"\x00\x80", syntax=pydicom.uid.ImplicitVRLittleEndian)
    assert np.flatnonzero(np.isnan(read(saved(content, "a.dcm")).signal[:, 0])).tolist() == list(range(100, 200))
    picture = io.BytesIO()
    pydicom.dcmwrite(picture, item(SOPClassUID=pydicom.uid.CTImageStorage), implicit_vr=True)
    with pytest.raises(BeatprintError, match="without a waveform"):
        read(saved(picture.getvalue(), "a.dcm"))


def changed_dicom(digits, channel, **fields):
    dataset = pydicom.dcmread(io.BytesIO(dicom(digits)))
    dataset.WaveformSequence[1].ChannelDefinitionSequence[channel].update(fields)
    stream = io.BytesIO()
    dataset.save_as(stream)
    return stream.getvalue()


LATE_V6 = {
    "skew in seconds": lambda digits: changed_dicom(digits, 7, ChannelTimeSkew="0.1"),
    "skew in samples": lambda digits: changed_dicom(digits, 7, ChannelSampleSkew="25"),
    "skew and offset": lambda digits: changed_dicom(digits, 7, ChannelSampleSkew="50", ChannelOffset="-0.1"),
    "MUSE in samples": lambda digits: muse(digits).replace(
        b"V6</LeadID>", b"V6</LeadID><LeadOffsetFirstSample>25</LeadOffsetFirstSample>"
    ),
    "MUSE in both": lambda digits: muse(digits).replace(
        b"V6</LeadID>",
        b"V6</LeadID><LeadOffsetFirstSample>25</LeadOffsetFirstSample><LeadTimeOffset>100</LeadTimeOffset>",
    ),
    "SCP-ECG": lambda digits: scp(digits, starts=(1,) * 7 + (26,)),
}


@pytest.mark.parametrize("name", LATE_V6)
def test_a_lead_that_starts_later_keeps_its_time(name, digits, saved):
    expected = np.full((len(digits) + 25, 2), np.nan)
    expected[:-25, 0], expected[25:, 1] = digits[:, 10:].T * MV_PER_DIGIT
    np.testing.assert_allclose(read(saved(LATE_V6[name](digits), "a"), lead="V5,V6").signal, expected, atol=1e-9)


def test_the_offset_of_a_dicom_group_moves_the_time_of_day(digits, saved):
    recording = read(saved(dicom(digits, MultiplexGroupTimeOffset="61500"), "a.dcm"))
    assert recording.start_time == datetime.time(22, 31, 6, 500_000)


@pytest.mark.parametrize("status", ["INVALID", "DISCONNECTED", ["QUESTIONABLE", "TEST DATA"]])
def test_an_invalid_dicom_channel_is_a_gap_with_the_leads_derived_from_it(status, digits, saved):
    with pytest.warns(BeatprintWarning, match="marks I as invalid"):
        signal = read(saved(changed_dicom(digits, 0, ChannelStatus=status), "a.dcm")).signal
    expected = digits * MV_PER_DIGIT
    expected[:, [0, 2, 3, 4, 5]] = np.nan
    np.testing.assert_allclose(signal, expected, atol=1e-9)


@pytest.mark.parametrize(("status", "unit"), [("OK", "mV"), ("UNCALIBRATED", "unscaled")])
def test_an_uncalibrated_dicom_channel_has_no_unit(status, unit, digits, saved):
    assert read(saved(changed_dicom(digits, 7, ChannelStatus=status), "a.dcm")).units[-2:] == ("mV", unit)


@pytest.mark.parametrize("is_measured", [True, False])
def test_a_philips_set_of_fifteen_leads(is_measured, digits, saved):
    names = (*TWELVE, "V3R", "V4R", "V7")
    fifteen = np.c_[digits, -digits[:, 6:9]]
    content = philips(fifteen, "1.03", encoding="utf-8").replace(b"STD-12", b"STD-15").replace(b">12<", b">15<")
    measurements = "".join(f'<leadmeasurement leadname="{name}"/>' for name in names if is_measured)
    recording = read(saved(content.replace(b"<waveforms>", f"{measurements}<waveforms>".encode()), "a.xml"))
    assert recording.leads == (names if is_measured else (*TWELVE, "ECG 13", "ECG 14", "ECG 15"))
    np.testing.assert_allclose(recording.signal, fifteen * MV_PER_DIGIT, atol=1e-9)


def test_scp_ecg_that_is_worn_or_bimodal_says_so(digits, saved):
    with pytest.warns(BeatprintWarning, match="checksum"):
        read(saved(scp(digits).replace(b"Quill", b"Quilt"), "a.scp"))
    with pytest.raises(BeatprintError, match="SCP-ECG with bimodal compression"):
        read(saved(scp(digits, bimodal=1), "a.scp"))


def test_real_files_match_their_descriptions(real_data):
    descriptions = real_data / "formats/expected.json"
    if not descriptions.is_file():
        pytest.skip("needs the devices' sample files in formats/")
    for name, expected in json.loads(descriptions.read_text()).items():
        is_paused = name == "biopac_3.acq"
        with pytest.warns(BeatprintWarning, match="paused 1 time") if is_paused else nullcontext():
            recording = read(descriptions.with_name(name))
        assert recording.joins == ((3881,) if is_paused else ())
        assert (recording.fs, len(recording.leads)) == (expected["fs"], expected["leads"])
        lead = recording.signal[: round(7 * recording.fs), min(1, expected["leads"] - 1)]
        assert np.ptp(lead) == pytest.approx(expected["first_7_s_span_mv"], rel=0.01)
