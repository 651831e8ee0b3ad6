"""Fit the part of a model that finds waves: on the annotated records, and then on strips that it labels itself."""

from dataclasses import replace
from functools import partial

import numpy as np

from beatprint.core.annotations import Annotations
from beatprint.datasets.sets import CINC2015, PTBXL
from beatprint.observe.observer import Leads, observe
from beatprint.observe.waves.delineator import Delineator
from beatprint.observe.waves.segmenter import Segmenter
from beatprint.runtime.progress import print_status
from beatprint.training.agreed_waves import agreed_marks
from beatprint.training.corpus import Corpus
from beatprint.training.fit_waves import fit_boundaries, fit_qrs_detector, fit_segmenter
from beatprint.training.sampler import ExampleSampler
from beatprint.training.settings import Classical, Discriminative, Generative, TrainConfig
from beatprint.transforms.conditioning import FS

_TEACHER_AMOUNT = 0.2  # the first model reads twelve leads at once, and so needs fewer examples


def fit_delineator(config: TrainConfig, corpus: Corpus) -> Delineator:
    """Fit a segmenter and the boundary regressors. The alarm records give only their signals without an ECG."""
    annotated = tuple(record for record in corpus.records if record.database not in (PTBXL, CINC2015))
    strips = tuple(record for record in corpus.records if record.database == PTBXL)
    corpus = replace(corpus, records=annotated)
    if strips and isinstance(config.segmenter, Discriminative):
        print_status(f"Training a first segmenter, to label {len(strips)} twelve-lead strips.")
        teacher = _fit(config, replace(corpus, amount=_TEACHER_AMOUNT * corpus.amount))
        teacher = replace(teacher, boundaries=replace(teacher.boundaries, outer_share=0.5))  # as in a typical lead
        marks = replace(corpus, records=strips).gather("Labelling strips", 0, partial(_label_strip, teacher))
        labelled = (replace(record, marks=own) for record, own in zip(strips, marks, strict=True) if own)
        corpus = replace(corpus, records=(*annotated, *labelled))
    print_status(f"Training the {config.segmenter.name} segmenter on {len(corpus.records)} records.")
    return _fit(config, corpus)


def _label_strip(teacher: Delineator, sampler: ExampleSampler) -> Annotations | None:
    signal = np.column_stack([lead.signal for lead in sampler.leads])
    (observed,) = observe([Leads(signal, FS)], teacher)
    return agreed_marks(sampler.leads[0], observed)


def _fit(config: TrainConfig, corpus: Corpus) -> Delineator:
    segmenter = _fit_segmenter(config, corpus)
    return Delineator(corpus.front_end, segmenter, fit_boundaries(corpus, segmenter.score_qrs, config.boundaries))


def _fit_segmenter(config: TrainConfig, corpus: Corpus) -> Segmenter:
    match settings := config.segmenter:
        case Generative():
            from beatprint.training.fit_generative import fit_generative

            return fit_generative(corpus, settings)
        case Classical():
            from beatprint.training.fit_classical import fit_classical

            return fit_classical(corpus, settings)
    assert isinstance(settings, Discriminative)
    return fit_segmenter(corpus, fit_qrs_detector(corpus, settings, config.features), settings, config.features)
