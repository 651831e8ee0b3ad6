"""Show the whole job on a simulated ECG."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

from beatprint.api.export import REPORT_FILE, write_outputs
from beatprint.api.labelling import label_recording
from beatprint.api.summary import describe
from beatprint.cli.folders import check_writable
from beatprint.core.annotations import CLASSES
from beatprint.io.atomic import atomic_dir
from beatprint.io.writing import write_record
from beatprint.runtime.config import save_config
from beatprint.simulation.ecg import synthesize
from beatprint.simulation.settings import SimulationSettings

NAME = "demo"
SETTINGS = SimulationSettings(
    seconds=300.0,
    leads=("II", "V5"),
    supraventricular_share=0.03,
    ventricular_share=0.05,
    wander_mv=0.05,
    muscle_mv=0.01,
)


def run_demo(out: Path) -> str:
    """Write a simulated record and its labels into ``out/demo/``, and return the lines to print."""
    check_writable(out)
    recording, truth = synthesize(SETTINGS)
    labels, folder = label_recording(replace(recording, name=NAME)), out / NAME
    with atomic_dir(folder) as draft:
        write_record(labels.recording, draft)
        write_outputs(labels, draft)
        save_config(SETTINGS, draft)
    counts = Counter(truth.classes)
    classes = ", ".join(f"{counts[label]} {label}" for label in CLASSES if label in counts)
    return "\n".join(
        [
            describe(labels),
            f"The simulator made {len(truth.beats)} beats ({classes}).",
            f"Tables: {folder}",
            f"Report: {folder / REPORT_FILE}",
        ]
    )
