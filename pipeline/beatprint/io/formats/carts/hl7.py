"""HL7 annotated ECGs (aECG). Their annotations and their derived series, such as median beats, are never read."""

import re
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from xml.etree.ElementTree import Element

from beatprint.io.channel_names import millivolts_per, seconds_per
from beatprint.io.formats.carts.strips import Strip, open_strips
from beatprint.io.formats.carts.xml_file import attribute_at, decimal, parse_xml, spelt_numbers, text_at
from beatprint.io.formats.libraries import damaged, refusing_damage
from beatprint.io.formats.merging import join_sources
from beatprint.io.formats.source import COMPACT_STAMP, Source, time_of_day

_KIND = "an HL7 aECG"
_LEAD_PREFIX = re.compile(r"^(MDC_)?ECG_LEAD_", re.IGNORECASE)


def open_hl7(path: Path) -> Source:
    """Open an aECG file, with a group of channels for each rhythm series."""
    acquisitions = []
    with refusing_damage(_KIND):
        root = parse_xml(path)
        for series in root.iterfind("component/series"):
            if attribute_at(series, "code", "code").upper() == "REPRESENTATIVE_BEAT":
                continue
            strips = [strip for together in series.iterfind("component/sequenceSet") for strip in _strips(together)]
            first_s = min((strip.start_s for strip in strips), default=0.0)
            strips = [replace(strip, start_s=strip.start_s - first_s) for strip in strips]
            stamps = (attribute_at(node, place, "value") for node, place in _places_of_start(root, series))
            start_time = next(filter(None, (time_of_day(stamp, COMPACT_STAMP) for stamp in stamps)), None)
            if strips:
                acquisitions.append((strips, start_time))
    return join_sources([open_strips(*acquisition) for acquisition in acquisitions or [([], None)]])


def _places_of_start(root: Element, series: Element) -> list[tuple[Element, str]]:
    return [
        (series, "component/sequenceSet/component/sequence/value/head"),
        (series, "effectiveTime/low"),
        (root, "effectiveTime/low"),
        (root, "effectiveTime/center"),
    ]


def _strips(sequence_set: Element) -> list[Strip]:
    """The leads of a set of sequences, which share the one among them that gives the time."""
    sequences = sequence_set.findall("component/sequence")
    clock = next((one for one in sequences if attribute_at(one, "code", "code").upper().startswith("TIME_")), None)
    if clock is None:
        raise damaged(_KIND)
    fs = float(f"{1 / _seconds(clock, 'value/increment'):.9g}")
    is_absolute = attribute_at(clock, "code", "code").upper() == "TIME_ABSOLUTE"
    start_s = _stamp_s(attribute_at(clock, "value/head", "value")) if is_absolute else _seconds(clock, "value/head")
    return [
        _strip(sequence, fs, start_s)
        for sequence in sequences
        if sequence.find("value/digits") is not None and sequence is not clock
    ]


def _strip(sequence: Element, fs: float, start_s: float) -> Strip:
    """A value is the origin plus the scale times a digit."""
    code = attribute_at(sequence, "code", "code")
    unit = attribute_at(sequence, "value/scale", "unit")
    origin = decimal(attribute_at(sequence, "value/origin", "value") or "0")
    origin_mv = millivolts_per(attribute_at(sequence, "value/origin", "unit"))
    if origin_mv and (scale_mv := millivolts_per(unit)):
        origin *= origin_mv / scale_mv
    scale = decimal(attribute_at(sequence, "value/scale", "value") or "1")
    values = origin + scale * spelt_numbers(text_at(sequence, "value/digits"))
    return Strip(_LEAD_PREFIX.sub("", code), values, unit, fs, start_s, is_ecg="ECG" in code.upper())


def _seconds(sequence: Element, path: str) -> float:
    unit = attribute_at(sequence, path, "unit") or "s"
    return decimal(attribute_at(sequence, path, "value") or "0") * (seconds_per(unit) or 0)


def _stamp_s(stamp: str) -> float:
    """A stamp such as 20021122091000.250 in seconds from an arbitrary day; 0 if it has been blanked."""
    try:
        whole = datetime.strptime(stamp[:14], "%Y%m%d%H%M%S") - datetime(2000, 1, 1)
    except ValueError:
        return 0.0
    fraction = re.match(r"\.\d+", stamp[14:])
    return whole.total_seconds() + (float(fraction[0]) if fraction else 0)
