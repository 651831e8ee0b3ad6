"""The training records, and jobs that run over all of them on every core."""

import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from joblib import Parallel, delayed, parallel_config
from threadpoolctl import threadpool_limits

from beatprint.preprocessing.lead import FrontEndSettings, PreprocessedLead, preprocess_lead
from beatprint.runtime.progress import progress_bar
from beatprint.training.augment.beat_bank import BeatBank, extract_beats
from beatprint.training.augment.examples import Example
from beatprint.training.datasets import Source, read_leads, read_noises
from beatprint.training.sampler import ExampleSampler

Result = TypeVar("Result")
_LENT_PIECES = 12  # of each kind, from a donor to the other records


def run_jobs(description: str, jobs: Sequence[Callable[[], Result]], processes: int) -> list[Result]:
    """Run the jobs with one thread each, so that the results do not depend on the number of cores."""
    results: list[Result] = []
    with (
        progress_bar(description, len(jobs)) as advance_to,
        parallel_config(backend="loky", inner_max_num_threads=1),
        threadpool_limits(1),
    ):
        for result in Parallel(processes if len(jobs) > 1 else 1, return_as="generator")(
            delayed(job)() for job in jobs
        ):
            results.append(result)
            advance_to(len(results))
    return results


@dataclass(frozen=True, eq=False)
class Corpus:
    """Records to learn from, and how they are drawn and transformed. `amount` scales how much is drawn."""

    sources: tuple[Source, ...]
    noise_folder: Path | None
    transform: FrontEndSettings
    amount: float
    seed: int
    processes: int

    def gather(self, description: str, job: Callable[[ExampleSampler], Result]) -> list[Result]:
        """Run a job on each record. Each description has its own randomness, so each pass meets new examples."""
        jobs = [
            _Draw(job, source, self._donors.get(source.fold, []), self._bare, zlib.crc32(description.encode()))
            for source in self.sources
        ]
        return run_jobs(description, jobs, self.processes)

    @cached_property
    def _bare(self) -> "Corpus":
        return replace(self, sources=())

    @cached_property
    def _donors(self) -> dict[int, list[BeatBank]]:
        """Beats are lent only within a fold, so that cross-validation stays by patient."""
        lenders = [source for source in self.sources if source.beside("atr").is_file()]
        jobs = [_Draw(_lend, source, [], self._bare, 0) for source in lenders]
        donors: dict[int, list[BeatBank]] = {}
        for source, lent in zip(lenders, run_jobs("Cutting out beats", jobs, self.processes), strict=True):
            donors.setdefault(source.fold, []).extend(lent)
        return donors


@dataclass(frozen=True, eq=False)
class _Draw:
    job: Callable[[ExampleSampler], Any]
    source: Source
    strangers: list[BeatBank]
    corpus: Corpus
    purpose: int

    def __call__(self) -> Any:
        corpus = self.corpus
        rng = np.random.default_rng([corpus.seed, self.purpose, zlib.crc32(self.source.id.encode())])
        noises = read_noises(corpus.noise_folder)
        return self.job(ExampleSampler(read_leads(self.source), self.strangers, noises, corpus.amount, rng))


def _lend(sampler: ExampleSampler) -> list[BeatBank]:
    donors = [extract_beats(lead, sampler.rng) for lead in sampler.leads[:2]]
    return [
        replace(
            donor,
            p_waves=donor.p_waves[:_LENT_PIECES],
            complexes={label: pieces[:_LENT_PIECES] for label, pieces in donor.complexes.items()},
        )
        for donor in donors
    ]


def analysed(examples: Iterable[Example], transform: FrontEndSettings) -> Iterator[tuple[Example, PreprocessedLead]]:
    """Each example with its lead, transformed just as in labelling."""
    for example in examples:
        yield example, preprocess_lead(example.signal - np.median(example.signal), example.fs, transform)
