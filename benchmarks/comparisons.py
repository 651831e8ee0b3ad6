"""Train the designs that the manual compares, and rewrite those tables. On two cores it takes up to three hours.

Every figure is from training patients that the run had not seen. Finished runs in the work folder are not repeated.
"""

import argparse
import json
from pathlib import Path

import numpy as np
from manual import rewrite, table

from beatprint.cli.sweep import plan_runs
from beatprint.datasets.location import data_folder
from beatprint.training.settings import TrainConfig
from beatprint.training.train import VALIDATION_FILE, train

_WAVES = {"held_out_waves_strict_f1": "Waves, strict F1", "held_out_QRS_f1": "QRS F1"}
_CLASSES = {f"cv_{label}_f1": f"{label} F1" for label in "SV"}
_FIBRILLATION = {"cv_challenge-2017_atrial_fibrillation_f1": "Fibrillation F1, handheld"}
# Each experiment: the setting that it compares, and the scores that are shown.
EXPERIMENTS = {
    "ablations": ("features", _WAVES | _CLASSES | _FIBRILLATION),
    "segmenters": ("segmenter", _WAVES),
    "classifiers": ("classifier", _CLASSES | {"cv_F_f1": "F F1", "cv_accuracy": "Accuracy"}),
}
# The classifiers are compared on the whole recipe's segmenter, which would only be trained again as it ships.
_SHORTCUTS = {"classifiers": ["segmenter=shipped"]}


def compare(experiment: str, data: Path, work: Path) -> str:
    """Return the table of one experiment, with the mean and the range over its seeds."""
    setting, columns = EXPERIMENTS[experiment]
    scores: dict[str, list[dict[str, float]]] = {}
    for run in plan_runs("train", [f"experiment={experiment}", *_SHORTCUTS.get(experiment, [])], TrainConfig):
        folder = work / experiment / run.folder
        if not (folder / VALIDATION_FILE).exists():
            train(run.config, data=data, out=folder)
        (choice,) = (each.partition("=")[2] for each in run.name.split() if each.startswith(f"{setting}="))
        scores.setdefault(choice, []).append(json.loads((folder / VALIDATION_FILE).read_text(encoding="utf-8")))
    rows = [
        [f"`{choice}`", *(_cell([own[name] for own in runs]) for name in columns)] for choice, runs in scores.items()
    ]
    return table([f"`{setting}`", *columns.values()], rows)


def _cell(values: list[float]) -> str:
    return f"{np.mean(values):.3f}" + (f" ({min(values):.3f}–{max(values):.3f})" if len(values) > 1 else "")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("experiments", nargs="*", metavar="NAME", help=f"of {', '.join(EXPERIMENTS)}; by default all")
    parser.add_argument("--data", type=Path, metavar="DIR", help="the PhysioNet databases, as for `beatprint train`")
    parser.add_argument("--work", type=Path, default=Path("runs/comparisons"), metavar="DIR", help="for the runs")
    options = parser.parse_args()
    for experiment in options.experiments or EXPERIMENTS:
        rewrite("docs/accuracy.md", experiment, compare(experiment, data_folder(options.data), options.work))


if __name__ == "__main__":
    main()
