"""The interpreter that `train` fits: each lead is judged by itself, and then all of them together."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from beatprint.interpret.beats.adaptation import Adaptation
from beatprint.interpret.beats.classifier import BeatProbabilities, FirstPass, SecondPass
from beatprint.interpret.beats.stacking import second_pass_features
from beatprint.interpret.decisions import Probabilities, decide
from beatprint.interpret.gaps import find_lost, with_readable_silences
from beatprint.interpret.interpretation import Interpretation
from beatprint.interpret.joined import JoinedLeads
from beatprint.interpret.pooling import Pool
from beatprint.interpret.rhythm.classifier import RhythmClassifier
from beatprint.interpret.rhythm.fusion import fusion_features
from beatprint.interpret.rhythm.model import RhythmModel
from beatprint.learning.onnx_model import Features, OnnxModel
from beatprint.observe.observations import Observations
from beatprint.observe.waves.no_ecg import merge_unusable


@dataclass(frozen=True, eq=False)
class ByLead:
    """The parts that judge each lead by itself: its beats, and then its frames."""

    beats: FirstPass
    frames: RhythmClassifier

    def __call__(self, joined: JoinedLeads) -> tuple[BeatProbabilities, Features]:
        """Return the beats' probabilities by lead, and the features from which the frames are fused."""
        first = self.beats(joined.beats.first_pass_features)
        features = joined.frame_features(first)
        states = self.frames(features)
        pool = Pool(joined.frame_rows, self.frames.quality(states) * joined.valid)
        return first, fusion_features(features, states, self.frames, pool, joined.fused_frames)


def beat_features(joined: JoinedLeads, first: BeatProbabilities, states: np.ndarray) -> Features:
    """Return the second pass's features, given the first pass's answers by lead and the fused frames' states."""
    return second_pass_features(joined.beats, joined.beat_pool, joined.beat_rows, first, joined.at_beats(states))


@dataclass(frozen=True, eq=False)
class FusingInterpreter:
    """The parts of a model that know beats and rhythms. `rhythms` and `beats` see all the leads.

    `adapt` adds the `adaptations`, and the `boundary_shifts_s` of the onset, peak and offset of each kind of wave.
    """

    by_lead: ByLead
    rhythms: RhythmModel
    beats: SecondPass
    gaps: OnnxModel
    adaptations: tuple[Adaptation, ...] = ()
    boundary_shifts_s: tuple[tuple[float, float, float], ...] = ()

    def infer(self, joined: JoinedLeads) -> Probabilities:
        """Return the probabilities of all the signals' beats and frames."""
        first, frame_features = self.by_lead(joined)
        states = self.rhythms.classifier(frame_features)
        classes = self.beats(beat_features(joined, first, states))
        for adaptation in self.adaptations:
            classes = adaptation(joined, classes)
        return Probabilities(classes, joined.beat_pool.mean(first.classes), states)

    def interpret(self, observed: Sequence[Observations]) -> list[Interpretation]:
        """See `Interpreter`."""
        joined = JoinedLeads(observed)
        classes, first_classes, states = self.infer(joined)
        by_signal = map(
            Probabilities,
            joined.fused_beats.split(classes),
            joined.fused_beats.split(first_classes),
            joined.fused_frames.split(states),
        )
        return [self._decide(each, inferred) for each, inferred in zip(observed, by_signal, strict=True)]

    def _decide(self, observed: Observations, inferred: Probabilities) -> Interpretation:
        if self.boundary_shifts_s:
            waves = observed.fiducials
            shifts = np.rint(np.array(self.boundary_shifts_s) * observed.fs)[waves.kinds]
            observed = replace(observed, fiducials=replace(waves, points=waves.points + shifts))
        unusable = merge_unusable([*observed.unusable, *find_lost(observed, inferred.states, self.gaps)])
        observed = replace(observed, unusable=unusable)
        states = with_readable_silences(observed, inferred.states, self.rhythms.classifier.states)
        return replace(decide(observed, inferred._replace(states=states), self.rhythms), doubts_short=True)
