"""SCP-ECG (EN 1064), through ecgdatakit."""

from pathlib import Path
from typing import Any

from ecgdatakit import UnsupportedFormatError
from ecgdatakit.parsing.parsers.scp_ecg import SCPECGParser

from beatprint.io.formats.carts.strips import FAILED_CHECKSUM, Strip, open_strips
from beatprint.io.formats.libraries import ignoring_warnings, refusing_damage
from beatprint.io.formats.source import Source, UnreadableError, time_of_day


def open_scp(path: Path) -> Source:
    """Open the rhythm strip of an SCP-ECG file."""
    with refusing_damage("an SCP-ECG file"), ignoring_warnings(message="SCP"):
        try:
            record = SCPECGParser().parse(path)
        except UnsupportedFormatError:
            raise UnreadableError(
                "is SCP-ECG with bimodal compression or long-term data, which are not read; export it as DICOM or EDF"
            ) from None
        strips = list(map(_strip, record.leads))
    remarks = [] if record.raw_metadata["checksum_valid"] else [FAILED_CHECKSUM]
    return open_strips(strips, time_of_day(str(record.recording.date)), remarks)


def _strip(lead: Any) -> Strip:
    skipped_samples = int(lead.annotations.get("start_sample", 1)) - 1
    fs = float(lead.sampling_rate)
    return Strip(lead.label, lead.samples * lead.resolution, lead.resolution_unit, fs, skipped_samples / fs)
