"""The parts of a model that know rhythms."""

from dataclasses import dataclass

from beatprint.core.fiducials import MAX_P_TO_QRS_S
from beatprint.interpret.rhythm.classifier import RhythmClassifier
from beatprint.interpret.rhythm.hmm import CompetingHmms
from beatprint.learning.onnx_model import OnnxModel


@dataclass(frozen=True, eq=False)
class RhythmModel:
    """The classifier of frames, the HMMs that decode its answers, and the MLP that says which P waves are real."""

    classifier: RhythmClassifier
    hmms: CompetingHmms
    p_waves: OnnxModel
    max_p_to_qrs_s: float = MAX_P_TO_QRS_S  # within which that MLP takes a P wave for conducted

    def __post_init__(self) -> None:
        if self.classifier.states != self.hmms.states:
            raise ValueError("the rhythm model and its HMMs are not of the same states")
