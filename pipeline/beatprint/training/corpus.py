"""The training records, and jobs that run over all of them on every core."""

import warnings
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from joblib import Parallel, delayed, parallel_config
from threadpoolctl import threadpool_limits

from beatprint.datasets.sets import CINC2015
from beatprint.observe.preprocessing.blocks import in_batches
from beatprint.observe.preprocessing.lead import (
    FrontEndSettings,
    PreprocessedLead,
    join_leads,
    preprocess_lead,
    remove_interference,
)
from beatprint.runtime.progress import progress_bar
from beatprint.training.augment.beat_bank import BeatBank, extract_beats
from beatprint.training.augment.examples import Example, join_examples
from beatprint.training.datasets import read_leads, read_noises
from beatprint.training.records import TrainingRecord
from beatprint.training.sampler import ExampleSampler

Result = TypeVar("Result")
_MARKED_STRIP_AMOUNT = 0.04  # of what is drawn from an annotated record; there are twenty times as many
_SHARED_LEADS = 2  # of a record, whose beats the other records may use
_BANKS_FOR_A_STRIP = 4
_SHARED_SNIPPETS = 12  # of each kind


def run_jobs(description: str, jobs: Sequence[Callable[[], Result]], processes: int) -> list[Result]:
    """Run the jobs with one thread each, so that the results do not depend on the number of cores."""
    results: list[Result] = []
    with (
        progress_bar(description, len(jobs)) as advance_to,
        parallel_config(backend="loky", inner_max_num_threads=1),
        threadpool_limits(1),
        warnings.catch_warnings(),
    ):
        # joblib replaces a worker whose memory has grown, and says so. No job is lost.
        warnings.filterwarnings("ignore", "A worker stopped while some jobs")
        parallel = Parallel(processes if len(jobs) > 1 else 1, return_as="generator")
        for result in parallel(delayed(job)() for job in jobs):
            results.append(result)
            advance_to(len(results))
    return results


@dataclass(frozen=True, eq=False)
class Corpus:
    """Records to learn from, and how they are drawn and preprocessed. `amount` scales how much is drawn.

    The `alarms` are the records whose other channels serve as signals without an ECG.
    """

    records: tuple[TrainingRecord, ...]
    noise_folder: Path | None
    alarms: tuple[Path, ...]
    front_end: FrontEndSettings
    amount: float
    seed: int
    processes: int

    def gather(self, description: str, draw: int, job: Callable[[ExampleSampler], Result]) -> list[Result]:
        """Run a job on each record. Each `draw` meets other examples."""
        jobs = [self._job(job, record, self._banks_for(record), draw) for record in self.records]
        return run_jobs(description, jobs, self.processes)

    def _banks_for(self, record: TrainingRecord) -> list[BeatBank]:
        """Return the beats of some other patients of the record's fold. A strip gets few: they are slow to send."""
        banks = self._banks.get(record.fold, [])
        if record.marks or record.database == CINC2015:
            return []
        if not record.is_strip:
            return banks
        rng = np.random.default_rng([self.seed, zlib.crc32(record.id.encode())])
        return [banks[number] for number in rng.permutation(len(banks))[:_BANKS_FOR_A_STRIP]]

    def _job(
        self, job: Callable[[ExampleSampler], Any], record: TrainingRecord, banks: list[BeatBank], draw: int
    ) -> "_RecordJob":
        seed = (self.seed, draw, zlib.crc32(record.id.encode()))
        amount = self.amount * (_MARKED_STRIP_AMOUNT if record.marks else 1)
        return _RecordJob(job, record, banks, self.noise_folder, self.alarms, amount, seed)

    @cached_property
    def _banks(self) -> dict[int, list[BeatBank]]:
        """Each fold's beats. They are shared only within a fold, so that cross-validation stays by patient."""
        classified = [record for record in self.records if record.beside("atr").is_file()]
        jobs = [self._job(_share_beats, record, banks=[], draw=0) for record in classified]
        banks: dict[int, list[BeatBank]] = {}
        for record, shared in zip(classified, run_jobs("Cutting out beats", jobs, self.processes), strict=True):
            banks.setdefault(record.fold, []).extend(shared)
        return banks


@dataclass(frozen=True, eq=False)
class _RecordJob:
    """All that a worker process needs to run a job on one record."""

    job: Callable[[ExampleSampler], Any]
    record: TrainingRecord
    other_patients: list[BeatBank]
    noise_folder: Path | None
    alarms: tuple[Path, ...]
    amount: float
    seed: tuple[int, ...]

    def __call__(self) -> Any:
        rng = np.random.default_rng(self.seed)
        noises = read_noises(self.noise_folder, self.alarms)
        return self.job(
            ExampleSampler(self.record, read_leads(self.record), self.other_patients, noises, self.amount, rng)
        )


def _share_beats(sampler: ExampleSampler) -> list[BeatBank]:
    banks = []
    for lead in sampler.leads[:_SHARED_LEADS]:
        if "N" not in lead.annotations.classes:
            continue
        bank = extract_beats(lead, sampler.rng)
        complexes = {label: snippets[:_SHARED_SNIPPETS] for label, snippets in bank.complexes.items()}
        banks.append(replace(bank, p_waves=bank.p_waves[:_SHARED_SNIPPETS], complexes=complexes))
    return banks


def preprocess_examples(
    examples: Iterable[Example], front_end: FrontEndSettings
) -> Iterator[tuple[Example, PreprocessedLead]]:
    """Yield each example with its lead, preprocessed just as in labelling."""
    for example in examples:
        _, cleaned = remove_interference(example.signal - np.median(example.signal), example.fs, front_end)
        yield example, preprocess_lead(cleaned, example.fs, front_end)


def preprocess_in_batches(
    examples: Iterable[Example], front_end: FrontEndSettings
) -> Iterator[tuple[Example, PreprocessedLead]]:
    """As `preprocess_examples`, but yield many at a time, as one example at `FS` and its joined leads."""
    for batch in in_batches((pair, pair[0].seconds, 1) for pair in preprocess_examples(examples, front_end)):
        parts, leads = zip(*batch, strict=True)
        lead = join_leads(leads)
        yield join_examples(parts, lead.layout.starts), lead
