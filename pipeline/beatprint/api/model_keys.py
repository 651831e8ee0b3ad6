"""The keys under which a model's parts are stored.

The keys are part of the model format, and also name the ONNX files. They never change, whatever the code calls a part.
"""

from functools import cache

from beatprint.api.format_1 import BeatHmm, BeatHmms, ConsensusSegmenter
from beatprint.beats.classifier import BeatClassifier, FirstPass
from beatprint.learning.calibration import Calibration
from beatprint.preprocessing.lead import FrontEndSettings
from beatprint.rhythm.classifier import RhythmClassifier
from beatprint.rhythm.hmm import CompetingHmms
from beatprint.rhythm.model import RhythmModel
from beatprint.transforms.cwt import Wavelet
from beatprint.waves.boundaries import BoundaryRegressor
from beatprint.waves.delineator import Delineator
from beatprint.waves.hmm import Topology
from beatprint.waves.segmenter import DiscriminativeSegmenter, QrsDetector

Keys = dict[str, str]  # from a stored key to the field that it fills, in the stored order

_KEYS: dict[type, Keys] = {
    Delineator: {"transform": "front_end", "segmenter": "segmenter", "boundaries": "boundaries"},
    FrontEndSettings: {
        "denoiser": "denoiser",
        "wavelet": "wavelet",
        "shortest": "shortest",
        "remove_interference": "remove_interference",
    },
    Wavelet: {"f0_hz": "f0_hz", "delta_hz": "delta_hz", "k": "k", "levels": "levels"},
    ConsensusSegmenter: {"finder": "detector", "waves": "waves", "topology": "topology"},
    DiscriminativeSegmenter: {
        "finder": "detector",
        "waves": "waves",
        "p_refinement": "p_refinement",
        "topology": "topology",
    },
    QrsDetector: {"local": "first_pass", "revisions": "refinements"},
    Topology: {
        "transitions": "transitions",
        "durations": "durations",
        "openings": "log_start",
        "longest_step_s": "longest_step_s",
    },
    BoundaryRegressor: {"regressors": "regressors"},
    BeatClassifier: {"scouts": "first_pass", "classifier": "second_pass", "calibration": "calibration"},
    FirstPass: {"classes": "classes", "atria": "rhythms"},
    Calibration: {"sharpness": "inverse_temperature", "biases": "biases"},
    RhythmModel: {"classifier": "classifier", "hmms": "hmms", "p_waves": "p_waves"},
    RhythmClassifier: {"states": "states", "network": "network", "calibration": "calibration"},
    CompetingHmms: {"states": "states", "exits": "exits", "min_probability": "min_probability"},
    BeatHmms: {"models": "models"},
    BeatHmm: {"name": "name", "start": "start", "transitions": "transitions", "emissions": "emissions"},
}

# What a stored model means by leaving a key out. These values belong to the format, and never change. A part that has
# one is written without the key, so that a model keeps its digest.
_IMPLIED: dict[type, dict[str, object]] = {
    FrontEndSettings: {"remove_interference": False},
}


def implied_values(kind: type) -> dict[str, object]:
    """Return the value of each stored key that a model part may leave out."""
    return _IMPLIED.get(kind, {})


def stored_keys(kind: type) -> Keys:
    """Return the stored key of each field of a model part."""
    return _KEYS[kind] if kind in _KEYS else _comparison_keys()[kind]


def segmenter_type(stored_kind: str) -> type:
    """Return the class of the segmenter that is stored under this ``kind``."""
    for segmenter in (DiscriminativeSegmenter, ConsensusSegmenter):
        if stored_kind == segmenter.kind:
            return segmenter
    return {getattr(part, "kind", None): part for part in _comparison_keys()}[stored_kind]


@cache
def _comparison_keys() -> dict[type, Keys]:
    """The two comparison segmenters are imported only for a model that has one."""
    from beatprint.waves.comparison.classical import ClassicalSegmenter, SampleEmissions
    from beatprint.waves.comparison.generative import DescriptorEmissions, GenerativeSegmenter

    return {
        ClassicalSegmenter: {"laws": "emissions", "transitions": "transitions"},
        SampleEmissions: {"weights": "weights", "means": "means", "covariances": "covariances"},
        GenerativeSegmenter: {"laws": "emissions", "widths": "widths", "gaps": "gaps"},
        DescriptorEmissions: {
            "edges": "edges",
            "weights": "weights",
            "chances": "probabilities",
            "means": "means",
            "variances": "variances",
        },
    }
