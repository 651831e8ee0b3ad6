"""Score the shipped model and the peers on the test sets, and rewrite the manual's accuracy tables.

Needs the `benchmarks` extra. Scores are kept in the work folder, by model and by version, and are not computed twice.
"""

import argparse
import warnings
from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from pathlib import Path

import accuracy_tables
import numpy as np
import pandas as pd
import peers
from accuracy_tables import QRS_TRIALS, WAVE_TRIALS, Scores

import beatprint
from beatprint.core.annotations import Annotations, no_waves
from beatprint.core.label_tables import annotations_of
from beatprint.datasets.location import data_folder
from beatprint.evaluation.evaluate import run_trials
from beatprint.evaluation.references import set_records
from beatprint.evaluation.settings import Trial
from beatprint.io.annotations import read_beats
from beatprint.metrics.beat_scores import beat_confusion, beat_metrics
from beatprint.metrics.matching import MATCH_WINDOW_MS, UNPAIRED, match_annotations
from beatprint.reports.score_tables import scores_table
from beatprint.results.tables import labels_from_annotations

REVIEWED_SETS = ("mitdb-ds2", "svdb-test")
ROUNDS = 4
QUESTIONS = 5  # in a round


def our_scores(data: Path, folder: Path) -> pd.DataFrame:
    return beatprint.evaluate(settings=["suite=full"], data=data, out=folder).scores


def peer_scores(find: Callable, trials: list[Trial], data: Path) -> pd.DataFrame:
    """Score a peer by the same code as ours."""

    def label(recording: beatprint.Recording, _: np.ndarray | None) -> beatprint.Labels:
        try:
            with warnings.catch_warnings(action="ignore"):
                found = find(np.array(recording.signal[:, 0]), round(recording.fs))
        except (IndexError, ValueError):  # it has then found nothing
            found = no_waves()
        waves = found if isinstance(found, dict) else no_waves()
        beats = waves["QRS"][:, 1] if isinstance(found, dict) else found
        return labels_from_annotations(recording, Annotations(beats.astype(np.int64), np.full(len(beats), "N"), waves))

    results = run_trials({trial: set_records(data, trial.set) for trial in trials}, data, label)
    return scores_table({"trials": {name: each.figures([], 0, 0) for name, each in results.items()}})


def review_scores(data: Path) -> pd.DataFrame:
    """Let the reference annotations answer the questions of `to_review`, on each record's first lead."""
    rows = []
    for name in REVIEWED_SETS:
        confusion = sum(_reviewed_confusion(record.path) for record in set_records(data, name))
        rows += [(name, "all", "beats", label, "f1", beat_metrics(confusion)[label]["f1"]) for label in "SVF"]
    return pd.DataFrame(rows, columns=["trial", "record", "kind", "item", "measure", "value"])


def _reviewed_confusion(record: Path) -> np.ndarray:
    recording = beatprint.read(record, lead="1")
    reference = read_beats(record, len(recording.signal))
    labels = beatprint.label(recording)
    for _ in range(ROUNDS):
        asked = np.sort(labels.to_review(QUESTIONS)["sample"].to_numpy())
        partners = match_annotations(asked, reference.beats, MATCH_WINDOW_MS * recording.fs / 1000)
        answers = np.where(partners == UNPAIRED, "X", reference.classes[partners])
        labels = labels.correct(dict(zip(asked.tolist(), answers.tolist(), strict=True)))
    return beat_confusion(reference, annotations_of(labels), recording.fs)


def kept(path: Path, compute: Callable[[], pd.DataFrame]) -> Scores:
    if not path.exists():
        print(f"Scoring {path.stem}", flush=True)
        compute().to_csv(path, index=False)
    return Scores(pd.read_csv(path))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, metavar="DIR", help="the PhysioNet databases, as for `beatprint train`")
    parser.add_argument("--work", type=Path, default=Path("runs/accuracy"), metavar="DIR", help="for the scores")
    options = parser.parse_args()
    data = data_folder(options.data)
    work = options.work
    work.mkdir(parents=True, exist_ok=True)

    model = beatprint.load_model().digest[:12]
    ours = kept(work / f"beatprint-{model}.csv", partial(our_scores, data, work / f"evaluation-{model}"))
    reviewed = kept(work / f"reviewed-{model}.csv", partial(review_scores, data))
    by_task = {}
    for task, systems, trials in (("waves", peers.DELINEATORS, WAVE_TRIALS), ("qrs", peers.DETECTORS, QRS_TRIALS)):
        one_lead = [trial for trial in trials.values() if trial.leads != "together"]
        by_task[task] = {
            f"{name} {version(name)}": kept(
                work / f"{task}-{name}-{version(name)}.csv", partial(peer_scores, find, one_lead, data)
            )
            for name, find in systems.items()
        }
    accuracy_tables.rewrite_all(ours, reviewed, by_task["waves"], by_task["qrs"])


if __name__ == "__main__":
    try:
        main()
    except beatprint.BeatprintError as error:
        raise SystemExit(f"error: {error}") from None
