from dataclasses import replace
from functools import cache

import pytest

from beatprint.cli.commands.simulate import SimulateConfig, write_simulations
from beatprint.observe.preprocessing.lead import FrontEndSettings
from beatprint.training.corpus import Corpus
from beatprint.training.fit_classical import fit_classical
from beatprint.training.fit_generative import fit_generative
from beatprint.training.records import TrainingRecord
from beatprint.training.settings import Classical, Generative

FITS = {
    "classical": lambda corpus: fit_classical(corpus, Classical("classical", clusters=3, iterations=2)),
    "generative": lambda corpus: fit_generative(corpus, Generative("generative", bins=8, clusters=8, iterations=2)),
}


@pytest.fixture(scope="session")
def corpus(tmp_path_factory):
    out = tmp_path_factory.mktemp("records")
    configs = [SimulateConfig(seconds=20, seed=rate, heart_rate=rate) for rate in (55, 70, 90)]
    paths = [write_simulations(config, out=out)[0] for config in configs]
    return Corpus(
        tuple(TrainingRecord(f"own/{path.name}", path, 0) for path in paths), None, (), FrontEndSettings(), 0.2, 0, 1
    )


@pytest.fixture(scope="session")
def fitted(corpus):
    """A small segmenter of the named kind, fitted once for each change to the corpus."""
    return cache(lambda kind, **changes: FITS[kind](replace(corpus, **changes)))
