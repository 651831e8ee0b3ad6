"""DICOM waveforms (part 3, section C.10.9 of the standard), through pydicom."""

import re
from datetime import time
from pathlib import Path
from typing import Any

import numpy as np
import pydicom

from beatprint.io.channel_names import ECG_WORDS, is_lead_name, millivolts_per, normalise_text
from beatprint.io.formats.carts.strips import Strip, open_strips
from beatprint.io.formats.libraries import captured_log, damaged, ignoring_warnings, refusing_damage
from beatprint.io.formats.signatures import DICOM_ECG_CLASSES
from beatprint.io.formats.source import (
    COMPACT_STAMP,
    COMPACT_TIME,
    NoRecordingError,
    Source,
    UnreadableError,
    time_of_day,
)

_KIND = "a DICOM file"
_AVERAGED = re.compile(r"median|representative|average|template|dominant", re.IGNORECASE)
_VOID_STATUS = re.compile(r"INVALID|DISCONNECTED|TEST DATA")
_SAMPLE_TYPES = {"SB": "i1", "UB": "u1", "SS": "i2", "US": "u2", "SL": "i4", "UL": "u4", "SV": "i8", "UV": "u8"}
# SCP-ECG and ISO/IEEE 11073 number the leads alike.
_LEAD_CODE = re.compile(r"(?:5\.6\.3-9-|2:)(\d+)")
_LEAD_NAMES = {
    **dict(enumerate(("I", "II", "V1", "V2", "V3", "V4", "V5", "V6", "V7"), 1)),
    **dict(enumerate(("V2R", "V3R", "V4R", "V5R", "V6R", "V7R", "X", "Y", "Z"), 10)),
    **dict(enumerate(("III", "aVR", "aVL", "aVF", "-aVR", "V8", "V9"), 61)),
}


def open_dicom(path: Path) -> Source:
    """Open the rhythm strips of a DICOM file."""
    with refusing_damage(_KIND), captured_log("pydicom"), ignoring_warnings(module="pydicom"):
        dataset = pydicom.dcmread(path, force=True, stop_before_pixels=True)
        storage_class = str(dataset.get("SOPClassUID") or dataset.file_meta.get("MediaStorageSOPClassUID", ""))
        is_ecg = storage_class.startswith(DICOM_ECG_CLASSES)
        if not dataset.get("WaveformSequence"):
            if is_ecg or not storage_class:
                raise damaged(_KIND)
            raise NoRecordingError("is DICOM without a waveform, such as a picture or a PDF; export the ECG's samples")
        byte_order = ">" if dataset.original_encoding[1] is False else "<"
        groups = _rhythm_groups(list(dataset.WaveformSequence))
        strips = [strip for group in groups for strip in _strips(group, byte_order, is_ecg)]
        start_time = _start_time(dataset)
    void = ", ".join(strip.name for strip in strips if np.isnan(strip.values).all())
    remarks = [f"marks {void} as invalid, disconnected or test data; that counts as a gap"] if void else []
    return open_strips(strips, start_time, remarks)


def _rhythm_groups(groups: list[Any]) -> list[Any]:
    """Median beats are labelled so, or are derived. Some carts call a filtered strip derived too."""
    strips = [group for group in groups if not _AVERAGED.search(str(group.get("MultiplexGroupLabel") or ""))]
    strips = [group for group in strips if group.get("WaveformOriginality") == "ORIGINAL"] or strips
    longest_s = max(map(_duration_s, strips), default=0)
    return [group for group in strips if _duration_s(group) >= min(2.0, longest_s)]  # a median beat is shorter


def _duration_s(group: Any) -> float:
    return int(group.NumberOfWaveformSamples) / float(group.SamplingFrequency)


def _strips(group: Any, byte_order: str, is_ecg: bool) -> list[Strip]:
    """The channels of a multiplex group. A value is the sample times the sensitivity, plus the baseline."""
    if group.WaveformSampleInterpretation not in _SAMPLE_TYPES:
        raise UnreadableError("its waveform is stored as sound, and not as linear samples; export it again")
    sample_type = np.dtype(byte_order + _SAMPLE_TYPES[group.WaveformSampleInterpretation])
    shape = (int(group.NumberOfWaveformSamples), int(group.NumberOfWaveformChannels))
    digits = np.frombuffer(group.WaveformData, sample_type, shape[0] * shape[1]).reshape(shape).astype(float)
    padding = group.get("WaveformPaddingValue")
    if isinstance(padding, bytes) and any(padding):  # a padding of zero cannot be told from a sample
        digits[digits == np.frombuffer(padding, sample_type, 1)[0]] = np.nan
    fs = float(group.SamplingFrequency)
    start_s = float(group.get("MultiplexGroupTimeOffset") or 0) / 1000
    strips = []
    for channel, column in zip(group.ChannelDefinitionSequence, digits.T, strict=True):
        sensitivity = float(channel.get("ChannelSensitivity") or 0)
        gain = (sensitivity or 1) * float(channel.get("ChannelSensitivityCorrectionFactor") or 1)
        values = column * gain + float(channel.get("ChannelBaseline") or 0)
        status = str(channel.get("ChannelStatus"))  # one term, or several
        if _VOID_STATUS.search(status):
            values[:] = np.nan
        unit = _unit(channel) if sensitivity and "UNCALIBRATED" not in status else ""
        name = _name(channel)
        is_lead = is_ecg or is_lead_name(name) or name == "I" or bool(ECG_WORDS.search(normalise_text(name)))
        strips.append(Strip(name, values, unit, fs, start_s + _delay_s(channel, fs), is_lead))
    return strips


def _delay_s(channel: Any, fs: float) -> float:
    """From the start of its group to a channel's first sample: a skew, in seconds or in samples, and an offset."""
    skew_s = float(channel.get("ChannelTimeSkew") or 0) or float(channel.get("ChannelSampleSkew") or 0) / fs
    return skew_s + float(channel.get("ChannelOffset") or 0)


def _code(channel: Any, sequence: str) -> tuple[str, str]:
    """The value and the meaning of a coded entry."""
    entries = channel.get(sequence)
    return (str(entries[0].get("CodeValue") or ""), str(entries[0].get("CodeMeaning") or "")) if entries else ("", "")


def _unit(channel: Any) -> str:
    value, meaning = _code(channel, "ChannelSensitivityUnitsSequence")
    return meaning if millivolts_per(meaning) and not millivolts_per(value) else re.sub(r"[\[\]]", "", value)


def _name(channel: Any) -> str:
    value, meaning = _code(channel, "ChannelSourceSequence")
    numbered = _LEAD_CODE.fullmatch(value)
    if numbered and int(numbered[1]) in _LEAD_NAMES:
        return _LEAD_NAMES[int(numbered[1])]
    text = str(channel.get("ChannelLabel") or meaning)
    return re.sub(r"(?i)^lead[ _]|\s*\(.*", "", text)


def _start_time(dataset: Any) -> time | None:
    acquired = time_of_day(str(dataset.get("AcquisitionDateTime") or ""), COMPACT_STAMP)
    return acquired or time_of_day(
        str(dataset.get("AcquisitionTime") or dataset.get("ContentTime") or ""), COMPACT_TIME
    )
