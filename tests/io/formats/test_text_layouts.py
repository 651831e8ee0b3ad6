"""Made-up exports in the layouts of devices and spreadsheets. Each must give back the samples that went into it."""

import gzip
import json
from collections.abc import Callable
from contextlib import nullcontext
from typing import NamedTuple

import numpy as np
import pytest

from beatprint import BeatprintError, BeatprintWarning, read

EPOCH = 1_709_285_400


class Export(NamedTuple):
    header: str
    row: Callable  # of the sample's number, its time in s and its value in mV
    lead: str | None = None
    unit: str = "unscaled"
    fs: float = 250
    gain: float = 1  # of the recording, against mV
    offset: float = 0
    asks: bool = False  # for the rate
    encoding: str = "utf-8"
    warns: str | None = None


def comma(number, digits=3):
    return f"{number:.{digits}f}".replace(".", ",")


def clock(t):
    return f"09:30:{t:06.3f}"


def watch(rate, lead, unit="Unit,µV", row=lambda i, t, v: f"{v * 1e3 + 0.001 * (i % 400):.3f}"):
    above = 'Name,Ada Quill\nDate of Birth,"Apr 12, 1988"\nRecorded Date,2024-03-01 09:30:00 +0100\n'
    above += f'Symptoms,\nSoftware Version,1.90\nDevice,"Watch6,2"\n{rate}\n\n\n{lead}\n{unit}\n\n'
    return Export(above, row, None, "mV", 511.562)


def with_commas(i, t, v):
    return comma(v * 1e3 + 0.001 * (i % 400)).rstrip("0").rstrip(",")


def opensignals(sensors):
    board = {"sensor": sensors, "label": ["A1", "A2"], "column": ["nSeq", "I1", "A1", "A2"], "sampling rate": 1000}
    header = f"# OpenSignals Text File Format\n# {json.dumps({'20:16:00:00:00:01': board})}\n# EndOfHeader\n"
    return Export(
        header,
        lambda i, t, v: f"{i % 16}\t0\t{500 + 300 * np.sin(t):.0f}\t{512 + v * 1e3:.0f}\t",
        "A2",
        fs=1000,
        gain=1e3,
        offset=512,
    )


def plain(i, t, v):
    return f"{t:.3f},{v:.3f}"


def alone(i, t, v):
    return f"{v:.3f}"


def tabbed(i, t, v):
    return f"{t:.3f}\t{v:.3f}"


def microvolts(i, t, v):
    return f"{comma(t)};{v * 1e3:.0f}"


EXPORTS = {
    "plain": Export("time,ecg\n", plain, "ecg"),
    "no heading": Export("", plain, "1"),
    "upper case": Export("TIME (S),ECG (MV)\n", plain, "ECG", "mV"),
    "full-width brackets": Export("時間（s）,心電図（mV）\n", plain, "心電図", "mV"),
    "first time missing": Export("time,ecg,note\n", lambda i, t, v: f"{t or 'n/a'},{v},rest", "ecg"),
    "unknown names": Export("x_axis,probe\n", plain, "probe"),
    "value first": Export("ecg_mV,t\n", lambda i, t, v: f"{v},{t}", "ecg", "mV"),
    "units row": Export("Time,II\ns,mV\n", plain, "II", "mV"),
    "volts": Export("Time [s],Voltage [V]\n", lambda i, t, v: f"{t:e},{v / 1e3:e}", "Voltage", "mV"),
    "title": Export("\ufeffResting ECG, ward 3\n\ntime,ecg\n", plain, "ecg"),
    "title alone": Export("Quill, Ada\n", plain, "1"),
    "name as metadata": Export("Patient,ada quill\n", plain, "1"),
    "title of one column": Export("ECG of Ada Quill\n", alone, "ECG", asks=True),
    "quoted": Export('"time","ecg"\n', lambda i, t, v: f'"{t}","{v}"', "ecg"),
    "quoted lines": Export('"time,ecg"\n', lambda i, t, v: f'"{t},{v}"', "ecg"),
    "quoted commas": Export("time,ecg\n", lambda i, t, v: f'"{comma(t)}","{comma(v)}"', "ecg"),
    "bare commas": Export("time,ecg\n", lambda i, t, v: f"{comma(t)},{comma(v)}", "ecg"),
    "trailing separators": Export("time;ecg;;\n", lambda i, t, v: f"{comma(t)};{comma(v)};;", "ecg"),
    "one column, trailing": Export("ecg;\n", lambda i, t, v: f"{comma(v)};", "ecg", asks=True),
    "one column, commas": Export("EKG\n", lambda i, t, v: comma(v), "EKG", asks=True),
    "one column, positive commas": Export("", lambda i, t, v: comma(v + 1.6), offset=1.6, asks=True),
    "one column with messages": Export(
        "", lambda i, t, v: f"{v}" + ("\nBPM: 70" * (i == 7)), asks=True, warns="line 9"
    ),
    "misleading name": Export("Real Time,Real Time ECG\n", plain, "Real Time ECG"),
    "prefixed names": Export("Latest: Time (s),Latest: Potential (mV)\n", plain, "Latest: Potential", "mV"),
    "heart rate above": Export("Rate: 120 bpm\n", alone, asks=True),
    "one column, spaced": Export("", lambda i, t, v: f"{v}\r\r", "1", asks=True),
    "bars": Export("time | ecg\n", lambda i, t, v: f"{t} | {v}", "ecg"),
    "spaces": Export("Time (s) ECG (mV)\n", lambda i, t, v: f"{t} {v}", "ECG", "mV"),
    "spaces, commas": Export("Zeit EKG\n", lambda i, t, v: f"{comma(t)} {comma(v)}", "EKG"),
    "fixed width": Export("  Elapsed time    Lead II\n", lambda i, t, v: f"{t:14.3f} {v:10.3f}", "Lead II"),
    "savetxt": Export("# time, ecg\n", lambda i, t, v: f"{t:.18e} {v:.18e}", "ecg"),
    "thousands": Export(
        "time_ms;ecg\n", lambda i, t, v: f"{i * 4:,};{v * 1e3 + 900:,.0f}".replace(",", "."), gain=1e3, offset=900
    ),
    "typographic minus": Export("time,ecg\n", lambda i, t, v: plain(i, t, v).replace("-", "−")),
    "units in cells": Export("time,ecg\n", lambda i, t, v: f"{i * 4} ms,{v} mV", "ecg", "mV"),
    "text columns": Export("id,time,ecg,note\n", lambda i, t, v: f'p01,{t},{v},"at rest, supine"', "ecg"),
    "pandas": Export(",0\n", lambda i, t, v: f"{i},{v}", asks=True),
    "pandas, no index": Export("0\n", alone, asks=True),
    "R": Export('"time" "ecg"\n', lambda i, t, v: f'"{i + 1}" {t} {v}', "ecg"),
    "two integers": Export("", lambda i, t, v: f"{i},{v * 1e3 + 999:.0f}", gain=1e3, offset=999, asks=True),
    "counter called time": Export("time,ecg\n", lambda i, t, v: f"{i},{v}", asks=True),
    "rate column": Export("ecg,sampling_rate\n", lambda i, t, v: f"{v},250", "ecg"),
    "rate and filters": Export("# Low pass: 150 Hz\n# ACC rate: 104 Hz\n# ECG rate: 250 Hz\n", alone),
    "rate in kHz": Export("Sampling frequency;0,25 kHz\n", alone),
    "cp1252": Export("Zeit [s];EKG [µV]\n", microvolts, "EKG", "mV", encoding="cp1252"),
    "cp1251": Export("Время, с;ЭКГ, мкВ\n", microvolts, "ЭКГ", "mV", encoding="cp1251"),
    "cp932": Export("時間(s);心電図(μV)\n", microvolts, "心電図", "mV", encoding="cp932"),
    "gbk": Export("时间(s);心电(μV)\n", microvolts, "心电", "mV", encoding="gbk"),
    "cp1252 with degrees": Export(
        "Zeit [s];EKG [µV];T [°C]\n", lambda *row: microvolts(*row) + ";36", "EKG", "mV", encoding="cp1252"
    ),
    "cp1253": Export("Χρόνος (s);ΗΚΓ (μV)\n", microvolts, "ΗΚΓ", "mV", encoding="cp1253"),
    "cp950": Export("時間(s);心電圖(μV)\n", microvolts, "心電圖", "mV", encoding="cp950"),
    "cp949": Export("시간(s);심전도(μV)\n", microvolts, "심전도", "mV", encoding="cp949"),
    "utf-16": Export("time\tecg\r\n", tabbed, "ecg", encoding="utf-16"),
    "utf-16 unmarked": Export("time\tecg\n", tabbed, "ecg", encoding="utf-16-be"),
    "utf-32": Export("time\tecg\n", tabbed, "ecg", encoding="utf-32"),
    "watch": watch("Sample Rate,511.562 hertz", "Lead,Lead I")._replace(lead="Lead I"),
    "watch de": watch('Messrate,"511,562\xa0Hertz"', "Ableitung,Ableitung I", "Einheit,µV", with_commas),
    "watch fr": watch("Fréquence d’échantillonnage,511,562 hertz", "Dérivation,Dérivation I", "Unité,µV", with_commas),
    "watch es": watch(
        'Frecuencia,"511,562 hercios"', "Derivación,Derivación I", "Unidad,µV", lambda *row: f'"{with_commas(*row)}"'
    ),
    "watch fi": watch('Näytetaajuus,"511,562 hertsiä"', "Kytkentä,Kytkentä I", "Yksikkö,µV", with_commas),
    "watch ru": watch('Частота,"511,562 герца"', "Отведение,Отведение I", "Единица,мкВ", with_commas),
    "watch ja": watch("サンプルレート,511.562ヘルツ", "リード,リードI", "単位,µV"),
    "watch zh": watch("采样速率,511.562赫兹", "导联,导联I", "单位,µV"),
    "watch ko": watch("샘플률,511.562헤르츠", "유도,유도 I", "단위,µV"),
    "watch via spreadsheet": watch("Sample Rate,511.562 hertz", "Lead,Lead I", row=lambda i, t, v: f"{v * 1e3:.1f},"),
    "other watch": Export(
        "Name,Ada Quill\nAverage heart rate,72\nSample rate,499.348 Hz\nLead,Lead I\nUnit,mV\n\n",
        alone,
        "Lead I",
        "mV",
        499.348,
    ),
    "Polar logger": Export(
        "Phone timestamp;sensor timestamp [ns];timestamp [ms];ecg [uV]\n",
        lambda i, t, v: f"2024-03-01T{clock(t)};{599 * 10**15 + int(t * 1e9)};{t * 1e3:.3f};{v * 1e3:.0f}",
        "ecg",
        "mV",
        130,
    ),
    "Polar with sparse beats": Export(
        "time,ecg,hr,rr,marker\n",
        lambda i, t, v: f"{EPOCH * 10**9 + int(t * 1e9)},{v}" + ("" if i % 108 else ",72,830"),
        "ecg",
        fs=130,
    ),
    "Movesense": Export(
        "# created 2024-03-01\n# device Movesense\nElapsed time,ECG\n", lambda i, t, v: f"{t:.4f},{v}", "ECG", fs=128
    ),
    "OpenSignals": opensignals(["EDABITREV", "ECGBIT"]),
    "OpenSignals raw": opensignals(["RAW", "RAW"]),
    "BioSPPy": Export(
        "# Simple Text Format\n# Sampling Rate (Hz):= 250.00\n# Resolution:= 12\n# Labels:= ECG\n", alone, "ECG"
    ),
    "Arduino monitor": Export(
        "09:29:59.100 -> Starting\n", lambda i, t, v: f"{clock(t)} -> {v * 1e3 + 400:.0f}", gain=1e3, offset=400
    ),
    "Arduino plotter": Export("", lambda i, t, v: f"Min:0,ECG:{v * 1e3:.0f},BPM:72", "ECG", gain=1e3, asks=True),
    "Arduino labels": Export("Ready\n", lambda i, t, v: f"millis: {i * 4 + 900} value: {v}", "value"),
    "printed bytes": Export("", lambda i, t, v: f"b'{v * 1e3:.0f}\\r\\n'", gain=1e3, asks=True),
    "rdsamp": Export(
        "   Elapsed time\t   MLII\n      (seconds)\t   (mV)\n",
        lambda i, t, v: f"{t:15.3f}\t{v:7.3f}",
        "MLII",
        "mV",
        360,
    ),
    "rdsamp csv": Export(
        "'Elapsed time','MLII'\n'hh:mm:ss.mmm','mV'\n", lambda i, t, v: f"'0:{t:06.3f}',{v}", "MLII", "mV", 360
    ),
    "rdsamp dated": Export(
        "'Time and date','II','ABP'\n'hh:mm:ss.mmm dd/mm/yyyy','mV','mmHg'\n",
        lambda i, t, v: f"'[{clock(t)} 01/03/2024]',{v},{90 + 20 * np.sin(7 * t):.1f}",
        "II",
        "mV",
    ),
    "rdsamp numbered": Export("'sample #','MLII'\n", lambda i, t, v: f"{i},{v}", "MLII", asks=True),
    "rdsamp intervals": Export(
        "'sample interval','MLII'\n'0.004 sec','mV'\n", lambda i, t, v: f"{i},{v}", "MLII", "mV"
    ),
    "Shimmer": Export(
        '"sep=\t"\nShimmer_B64E_Timestamp_Unix_CAL\tShimmer_B64E_ECG_EMG_Status1_CAL\tShimmer_B64E_ECG_LL-RA_24BIT_CAL\t'
        "Shimmer_B64E_ECG_RESP_24BIT_CAL\t\nms\tno_units\tmV\tmV\t\n",
        lambda i, t, v: f"{(EPOCH + t) * 1e3:.15E}\t128.0\t{v}\t{np.sin(t)}\t",
        "Shimmer_B64E_ECG_LL-RA_24BIT_CAL",
        "mV",
        512,
    ),
    "BIOPAC": Export(
        "quill.acq\n4 msec/sample\n2 channels\nRSP100C\nVolts\nECG (.5 - 35 Hz)\nmV\nmin\tCH1\tCH2\t\n\t3000\t3000\t\n",
        lambda i, t, v: f"{t / 60:g}\t{np.sin(t):.4f}\t{v}\t",
        "ECG (.5 - 35 Hz)",
        "mV",
    ),
    "BIOPAC untimed": Export(
        "quill.acq\n4 msec/sample\n2 channels\nECG100C\nmV\nPPG\nVolts\nCH1,CH2,\n3000,3000,\n",
        lambda i, t, v: f"{v},{np.sin(t):.4f},",
        "ECG100C",
        "mV",
    ),
    "LabChart": Export(
        "Interval=\t0.004 s\nExcelDateTime=\t4.5352e+04\t01/03/2024 10:00:00.000\nTimeFormat=\tStartOfBlock\n"
        "DateFormat=\t\nChannelTitle=\tPulse\tECG\nRange=\t10.000 V\t2.000 mV\n",
        lambda i, t, v: f"{t:g}\t{np.sin(7 * t):.3f}\t{v}" + ("\t#* Stand up" if i == 900 else ""),
        "ECG",
        "mV",
    ),
    "LabVIEW": Export(
        "LabVIEW Measurement\t\nOperator\tAda\n***End_of_Header***\t\n\t\nChannels\t1\t\nSamples\t3000\t\n"
        "Y_Unit_Label\tVolts\t\nX0\t0,0E+0\t\nDelta_X\t0,004\t\n***End_of_Header***\t\t\nX_Value\tVoltage\tComment\n",
        lambda i, t, v: f"{comma(t, 6)}\t{comma(v / 1e3, 6)}",
        "Voltage",
        "mV",
    ),
    "OpenBCI": Export(
        "%OpenBCI Raw EXG Data\n%Number of channels = 2\n%Sample Rate = 250 Hz\n%Board = Cyton\n"
        "Sample Index, EXG Channel 0, EXG Channel 1, Accel Channel 0, Other, Timestamp, Timestamp (Formatted)\n",
        lambda i, t, v: (
            f"{i % 256}.0, -187500.02, {v}, {np.sin(i):.3f}, 192.0, {EPOCH + i // 120 * 0.48 + i % 120 * 2e-5:.6f}, "
            f"2024-03-01 {clock(i // 120 * 0.48 + i % 120 * 2e-5)}"
        ),
        "EXG Channel 1",
    ),
}


def text_of(export, signal):
    return export.header + "".join(export.row(i, i / export.fs, v) + "\n" for i, v in enumerate(signal.tolist()))


@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_gives_back_its_samples(name, ecg, saved):
    export = EXPORTS[name]
    signal = ecg(export.fs)
    path = saved(text_of(export, signal).encode(export.encoding))
    with pytest.warns(BeatprintWarning, match=export.warns) if export.warns else nullcontext():
        if export.asks:
            with pytest.raises(BeatprintError, match="--fs"):
                read(path)
        recording = read(path, fs=export.fs if export.asks else None)
    assert (recording.fs, recording.units) == (export.fs, (export.unit,))
    assert recording.leads[0] == export.lead or (export.lead is None and "quill" not in recording.leads[0].lower())
    np.testing.assert_allclose((recording.signal[:, 0] - export.offset) / export.gain, signal, atol=5e-4)


@pytest.mark.parametrize("end", ["\r\n", "\r", "\n\n"])
def test_line_ends_and_gzip(end, ecg, saved):
    text = text_of(EXPORTS["plain"], ecg(250)).replace("\n", end)
    recording = read(saved(gzip.compress(text.encode()), "night.csv.gz"))
    assert recording.name == "night"
    np.testing.assert_array_equal(recording.signal[:, 0], ecg(250))


def test_too_few_letters_to_tell_the_encoding_get_a_warning_that_names_the_remedy(ecg, saved):
    path = saved(text_of(Export("time;II (мкВ)\n", microvolts), ecg(250)).encode("cp1251"))
    with pytest.warns(BeatprintWarning, match="give --encoding"):
        read(path)
    recording = read(path, encoding="cp1251")
    assert (recording.leads, recording.units) == (("II",), ("mV",))


def test_a_wrong_encoding_is_refused(ecg, saved):
    with pytest.raises(BeatprintError, match=r"ecg\.csv: "):
        read(saved(text_of(EXPORTS["plain"], ecg(250))), encoding="utf-16")


@pytest.mark.parametrize("hole", ["", '""', "NaN", "n/a", "#DIV/0!", "inf", "!", "-"])
@pytest.mark.parametrize("timed", [True, False])
def test_an_empty_cell_is_a_missing_sample(hole, timed, ecg, saved):
    signal = ecg(250)
    signal[[1, 700, 701]] = np.nan
    rows = [(f"{i / 250}," if timed else "") + (hole if np.isnan(v) else str(v)) for i, v in enumerate(signal)]
    recording = read(saved("\n".join(["time,ecg" if timed else "ecg", *rows, "", ""])), fs=250)
    assert recording.leads == ("ecg",)
    np.testing.assert_array_equal(recording.signal[:, 0], signal)


def test_text_among_the_samples_is_reported_by_line(ecg, saved):
    signal = ecg(250)
    lines = text_of(EXPORTS["plain"], signal).splitlines()
    lines[51], signal[50] = "0.200,lead off", np.nan
    lines[100:100] = ["", ",", "# a comment", "Battery low"]
    with pytest.warns(BeatprintWarning) as caught:
        recording = read(saved("\n".join([*lines, "Total,123.4"])))
    assert ["line 52" in str(caught[0].message), "2 line(s)" in str(caught[1].message)] == [True, True]
    np.testing.assert_array_equal(recording.signal[:, 0], signal)


@pytest.mark.parametrize("separator", [",", ";", " ", "\t"])
def test_leads_may_run_along_rows(separator, ecg, saved):
    leads = {"time": np.arange(3000) / 250, "I": ecg(250), "II": -ecg(250)}
    recording = read(saved("".join(separator.join([name, *map(str, row)]) + "\n" for name, row in leads.items())))
    assert (recording.fs, recording.leads) == (250, ("I", "II"))
    np.testing.assert_array_equal(recording.signal[:, 1], -ecg(250))


def test_a_recording_may_be_a_list_in_one_cell(ecg, saved):
    counts = np.rint(ecg(300) * 1e3).astype(int)
    scale = f'date,type,frequency,duration,wearposition,signal\n"2024-03-01 09:30:00",1,300,12,1,"{counts.tolist()}"\n'
    recording = read(saved(scale))
    assert recording.fs == 300
    np.testing.assert_array_equal(recording.signal[:, 0], counts)
    band = f"reading_id,reading_time,heart_rate,waveform_samples\na1,Fri Mar 01,72,[{'  '.join(map(str, counts))}]\n"
    np.testing.assert_array_equal(read(saved(band), fs=300).signal[:, 0], counts)
    with pytest.warns(BeatprintWarning, match="2 recordings"):
        twice = read(saved(scale + scale.splitlines()[1]))
    np.testing.assert_array_equal(twice.signal[:, 0], np.r_[counts, np.full(1000, np.nan), counts])
    assert twice.joins == (len(counts) + 1000,)


@pytest.mark.parametrize("as_list", [True, False])
def test_a_row_may_hold_a_packet(as_list, ecg, saved):
    packets = ecg(128, 20).reshape(-1, 16)
    header = "timestamp_ms,samples" if as_list else "timestamp_ms," + ",".join(f"s{n}" for n in range(16))
    rows = [
        f'{n * 125},"{row}"' if as_list else f"{n * 125},{str(row)[1:-1]}" for n, row in enumerate(packets.tolist())
    ]
    del rows[40]
    packets[40] = np.nan
    recording = read(saved("\n".join([header, *rows])))
    assert recording.fs == 128
    np.testing.assert_array_equal(recording.signal[:, 0], packets.ravel())


def test_twelve_leads_are_not_taken_for_a_packet(ecg, saved):
    names = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")
    leads = np.rint(ecg(500, 6)[:, None] * np.linspace(900, 1100, 12))
    recording = read(saved(",".join(names) + "\n" + "\n".join(",".join(map(str, row)) for row in leads)), fs=500)
    assert recording.leads == names
    np.testing.assert_array_equal(recording.signal, leads)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("\n \n", "empty"),
        ("time,ecg\n", "no rows of numbers"),
        ("Dear reader,\nthis is a letter of 2 lines.\n", "no rows of numbers"),
        ("time\n" + "".join(f"{i / 250}\n" for i in range(99)), "no column of samples"),
        ("time,hr\n" + "".join(f"{i / 250},{60 + i % 7}\n" for i in range(99)), "none of its channels"),
        ("time [s],value\n" + "".join(f"{i},{60 + i % 7}\n" for i in range(99)), "rate of 1 Hz"),
        (b"PK\x03\x04" + bytes(100), "zip archive"),
        (b"%PDF-1.7\n1 0 obj", "PDF"),
        ('<?xml version="1.0"?>\n<a>1</a>', "XML"),
        ('{"ecg": [1, 2, 3', "JSON that is cut short"),
        (np.random.default_rng(0).bytes(5000), "is not WFDB, .* or text"),
        (gzip.compress(b"1\n2\n" * 5000)[:-20], "cut short"),
        (gzip.compress(b"7" * 17_000_000), "line of over"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 22 else "",
)
def test_what_is_not_an_ecg_is_refused_with_its_cause(content, cause, saved):
    with pytest.raises(BeatprintError, match=f"ecg.csv: .*{cause}"):
        read(saved(content))
