"""Resting ECGs in Philips's XML, versions 1.03 to 1.04.02. sierraecg undoes their XLI compression."""

from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np
from sierraecg.xli import xli_decode

from beatprint.core.recording import STANDARD_LEADS
from beatprint.io.formats.carts.strips import Strip, open_strips
from beatprint.io.formats.carts.xml_file import attribute_at, base64_bytes, decimal, parse_xml, spelt_numbers, text_at
from beatprint.io.formats.libraries import damaged, refusing_damage
from beatprint.io.formats.source import MAX_CHANNELS, Source, UnreadableError, time_of_day

_KIND = "Philips XML"
_CHARACTERISTICS = "dataacquisition/signalcharacteristics"
_TWELVE_LEAD_TYPES = ("STD-12", "10-WIRE", "MIDA-12", "MASON-LIKAR")
_XLI_HEADER_BYTES = 8  # before each lead; the first four give the length of what follows
_MAX_XLI_BYTES = 4 << 20  # its decoder is slow, and a cart writes some 40 kB


def open_philips(path: Path) -> Source:
    """Open the rhythm strip of a Philips file."""
    with refusing_damage(_KIND):
        root = parse_xml(path)
        waveforms = root.find("waveforms/parsedwaveforms")
        strips = [] if waveforms is None else _strips(root, waveforms)
    return open_strips(strips, time_of_day(attribute_at(root, "dataacquisition", "time")))


def _strips(root: Element, waveforms: Element) -> list[Strip]:
    def setting(attribute: str, *elements: str) -> str:
        """Version 1.04 says beside the waveforms what 1.03 says only of the acquisition."""
        values = [waveforms.get(attribute, ""), *(text_at(root, f"{_CHARACTERISTICS}/{name}") for name in elements)]
        return next(filter(None, values), "")

    fs = decimal(setting("samplespersecond", "samplingrate"))
    count = int(setting("numberofleads", "numberchannelsallocated"))
    if not 0 < count <= MAX_CHANNELS:
        raise damaged(_KIND)
    valid = int(text_at(root, f"{_CHARACTERISTICS}/numberchannelsvalid") or count)
    names = waveforms.get("leadlabels", "").split()[:count]
    is_standard = setting("", "acquisitiontype", "leadset").upper() in _TWELVE_LEAD_TYPES
    if not names and (is_standard or count >= len(STANDARD_LEADS)):
        names = _leads_in_order(root, valid)[:count]
    names += [f"ECG {number}" for number in range(len(names) + 1, count + 1)]
    samples = round(decimal(waveforms.get("durationperchannel", "")) * fs / 1000)
    leads = _digits(waveforms, names, samples, is_signed=setting("signalsigned", "signalsigned").lower() != "false")
    if any(len(lead) < samples for lead in leads):
        raise damaged(_KIND)
    offset = decimal(setting("signaloffset", "signaloffset") or "0")
    microvolts = decimal(setting("resolution", "resolution", "signalresolution") or "0")
    unit = "uV" if microvolts else ""
    return [
        Strip(name, (lead[:samples] - offset) * (microvolts or 1.0), unit, fs)
        for number, (name, lead) in enumerate(zip(names, leads, strict=False))
        if number < valid or lead.any()  # a channel may be allocated and never used
    ]


def _leads_in_order(root: Element, count: int) -> list[str]:
    """Version 1.03 names no waveforms. Any set starts with the twelve leads; only the measurements name the rest."""
    measured = [element.get("leadname", "") for element in root.iter("leadmeasurement")]
    further = measured[len(STANDARD_LEADS) :] if len(measured) == count else []
    return [*STANDARD_LEADS, *further]


def _digits(waveforms: Element, names: list[str], samples: int, is_signed: bool) -> list[np.ndarray]:
    encoding = waveforms.get("dataencoding", "").lower()
    compression = waveforms.get("compression") or waveforms.get("compressmethod") or "uncompressed"
    if waveforms.get("compressflag", "").lower() == "false":
        compression = "uncompressed"
    text = waveforms.text or ""
    if (encoding, compression.lower()) == ("base64", "xli"):
        return _decompress(base64_bytes(text), names)
    if encoding not in ("base64", "plain") or compression.lower() not in ("uncompressed", "none"):
        raise UnreadableError(
            "its waveforms are stored in a way that is not known; export them with XLI or uncompressed"
        )
    digits = (
        spelt_numbers(text) if encoding == "plain" else np.frombuffer(base64_bytes(text), "<i2" if is_signed else "<u2")
    )
    return [digits[lead * samples : (lead + 1) * samples] for lead in range(len(names))]


def _decompress(content: bytes, names: list[str]) -> list[np.ndarray]:
    position = 0
    while position < len(content):
        position += _XLI_HEADER_BYTES + int.from_bytes(content[position : position + 4], "little")
    if position != len(content) or len(content) > _MAX_XLI_BYTES:
        raise damaged(_KIND)
    leads = [lead.astype(np.int64) for lead in xli_decode(content, names)]
    if len(leads) < min(len(names), len(STANDARD_LEADS)):
        raise damaged(_KIND)
    if [name.upper() for name in names[:6]] == [name.upper() for name in STANDARD_LEADS[:6]]:
        # XLI stores four limb leads as what is left when they are predicted from the others.
        one, two = leads[:2]
        three = leads[2] = two - one - leads[2]
        leads[3] = -((one + two) // 2) - leads[3]
        leads[4] = (one - three) // 2 - leads[4]
        leads[5] = (two + three) // 2 - leads[5]
    return leads
