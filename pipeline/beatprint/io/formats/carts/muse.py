"""Resting ECGs in the XML of GE's MUSE."""

import zlib
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from beatprint.io.formats.carts.strips import FAILED_CHECKSUM, Strip, open_strips
from beatprint.io.formats.carts.xml_file import base64_bytes, decimal, parse_xml, text_at
from beatprint.io.formats.libraries import damaged, refusing_damage
from beatprint.io.formats.source import Source, time_of_day

_KIND = "GE MUSE XML"


def open_muse(path: Path) -> Source:
    """Open the rhythm strip of a MUSE file."""
    strips = []
    remarks = []
    with refusing_damage(_KIND):
        root = parse_xml(path)
        for waveform in _rhythm_waveforms(root):
            for lead in waveform.iterfind("LeadData"):
                content = base64_bytes(text_at(lead, "WaveFormData"))
                strips.append(_strip(waveform, lead, content))
                if int(text_at(lead, "LeadDataCRC32") or 0) % (1 << 32) not in (0, zlib.crc32(content)):
                    remarks = [FAILED_CHECKSUM]
    return open_strips(strips, time_of_day(text_at(root, "TestDemographics/AcquisitionTime")), remarks)


def _rhythm_waveforms(root: Element) -> list[Element]:
    """Those marked as rhythm. Where none is marked at all, the median beats come first and the strip last."""
    waveforms = root.findall("Waveform")
    kinds = [text_at(waveform, "WaveformType").lower() for waveform in waveforms]
    if not any(kinds):
        return waveforms[-1:]
    return [waveform for waveform, kind in zip(waveforms, kinds, strict=True) if kind == "rhythm"]


def _strip(waveform: Element, lead: Element, content: bytes) -> Strip:
    digits = np.frombuffer(content, f"<i{int(text_at(lead, 'LeadSampleSize') or 2)}")
    if len(digits) < int(text_at(lead, "LeadSampleCountTotal") or 0):
        raise damaged(_KIND)
    per_bit = decimal(text_at(lead, "LeadAmplitudeUnitsPerBit") or "0")
    unit = text_at(lead, "LeadAmplitudeUnits") or "microvolts"
    fs = decimal(text_at(waveform, "SampleBase")) * 10 ** decimal(text_at(waveform, "SampleExponent") or "0")
    # Leads that were recorded one after another say when each began, in milliseconds or in samples.
    offset_ms = decimal(text_at(lead, "LeadTimeOffset") or "0")
    offset_samples = decimal(text_at(lead, "LeadOffsetFirstSample") or "0")
    start_ms = decimal(text_at(waveform, "WaveformStartTime") or "0") + (offset_ms or 1000 * offset_samples / fs)
    return Strip(text_at(lead, "LeadID"), digits * (per_bit or 1.0), unit if per_bit else "", fs, start_ms / 1000)
