"""``beatprint demo``: show the whole job on a simulated ECG."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

from beatprint.api.saving import write_outputs
from beatprint.cli.cohort.index import update_index_above
from beatprint.cli.compile_notice import announce_compiling
from beatprint.cli.folders import check_writable
from beatprint.core.annotations import CLASSES
from beatprint.engine.steps import label_recording
from beatprint.io.atomic import atomic_dir
from beatprint.io.locking import locked
from beatprint.io.writing import write_record
from beatprint.model.model import load_model
from beatprint.reports.description import describe
from beatprint.results.outputs import REPORT_FILE
from beatprint.review.correcting import apply_answers
from beatprint.review.folder import stored_answers
from beatprint.runtime.config import save_config
from beatprint.runtime.progress import print_result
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


def run(*, out: Path) -> int:
    """Write a simulated record and its labels into ``out/demo/``, and print what was found."""
    announce_compiling()
    check_writable(out)
    recording, truth = synthesize(SETTINGS)
    labels = label_recording(replace(recording, name=NAME), load_model())

    folder = out / NAME
    with locked(folder):
        labels = apply_answers(labels, stored_answers(folder, labels.recording))
        with atomic_dir(folder) as staging:
            write_record(labels.recording, staging)
            write_outputs(labels, staging)
            save_config(SETTINGS, staging)
    update_index_above(folder)

    counts = Counter(truth.classes)
    classes = ", ".join(f"{counts[label]} {label}" for label in CLASSES if label in counts)
    print_result(describe(labels))
    print_result(f"The simulator made {len(truth.beats)} beats ({classes}).")
    print_result(f"Tables: {folder}")
    print_result(f"Report: {folder / REPORT_FILE}")
    return 0
