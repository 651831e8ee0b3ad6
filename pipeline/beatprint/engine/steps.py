"""The steps from a recording to its result: observe, interpret and tabulate."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from beatprint.core.errors import BeatprintWarning
from beatprint.core.recording import Recording
from beatprint.engine.doubts import find_doubts
from beatprint.engine.joining import join_periods
from beatprint.engine.periods import Period, plan_periods
from beatprint.interpret.interpretation import Interpretation
from beatprint.model.model import Model
from beatprint.observe.observer import observe
from beatprint.observe.preprocessing.blocks import in_batches
from beatprint.results.result import Result
from beatprint.results.tables import compare_beats, tabulate
from beatprint.runtime.cores import in_threads, usable_cores

Progress = Callable[[float], None]  # is told the share of the work that is done

_MOST_THREADS = 8


class Labelled(NamedTuple):
    """A recording's result, and the warnings that it deserves."""

    result: Result
    doubts: list[str]


def label_recordings(
    recordings: Sequence[Recording],
    model: Model,
    *,
    given: np.ndarray | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> list[Labelled]:
    """Label checked recordings. Short ones go through the steps together, and each gets what it would get alone.

    `given` holds sorted beat positions, which take the place of the detected ones.
    """
    plans = [plan_periods(recording, given) for recording in recordings]
    interpreted = _interpret_periods(list(chain(*plans)), model, threads, progress)
    labelled = []
    for recording, periods in zip(recordings, plans, strict=True):
        interpretation = join_periods(recording, periods, interpreted)
        likeness = compare_beats(interpretation, recording.fs)
        no_profiles = interpretation.profiles[..., :0].copy()  # a week's would not fit beside its tables
        interpretation = replace(interpretation, profiles=no_profiles)
        result = tabulate(recording, interpretation, likeness)
        labelled.append(Labelled(result, find_doubts(result, interpretation.left_out, detected=given is None)))
    return labelled


def label_recording(recording: Recording, model: Model, **options: Any) -> Result:
    """As `label_recordings`, for one recording. Its doubts are given as warnings."""
    ((result, doubts),) = label_recordings([recording], model, **options)
    for doubt in doubts:
        warnings.warn(doubt, BeatprintWarning, stacklevel=3)
    return result


def _interpret_periods(
    periods: list[Period], model: Model, threads: int | None, progress: Progress | None
) -> Iterator[Interpretation]:
    """Yield each period's interpretation. The threads share the batches of periods, or else one batch's blocks."""
    threads = threads or min(usable_cores(), _MOST_THREADS)
    sized = ((each, (each.stop - each.start) / each.leads.fs, each.leads.signal.shape[1]) for each in periods)
    batches = list(in_batches(sized))

    def run(batch: list[Period]) -> list[Interpretation]:
        observed = observe([period.leads for period in batch], model.delineator, max(threads // len(batches), 1))
        interpreted = model.interpreter.interpret(observed)
        return list(map(Period.place, batch, interpreted))

    for done, interpreted in enumerate(in_threads(run, batches, threads), 1):
        if progress:
            progress(done / len(batches))
        yield from interpreted
