"""The interpreter: a first pass over the beats, the rhythm model over the frames, and a second pass over the beats."""

from collections.abc import Sequence
from dataclasses import dataclass

from beatprint.interpret.beats.classifier import BeatClassifier, BeatProbabilities
from beatprint.interpret.decisions import decide
from beatprint.interpret.interpretation import Interpretation
from beatprint.interpret.joined import JoinedLeads, Probabilities
from beatprint.interpret.rhythm.model import RhythmModel
from beatprint.observe.observations import Observations


@dataclass(frozen=True, eq=False)
class TwoPassInterpreter:
    """The parts of a model that know beats and rhythms."""

    beats: BeatClassifier
    rhythms: RhythmModel

    def interpret(self, observed: Sequence[Observations]) -> list[Interpretation]:
        """See `Interpreter`."""
        joined = JoinedLeads(observed)
        by_lead = self.beats.first_pass(joined.beats)
        states = joined.infer_states(by_lead, self.rhythms.classifier)
        first = BeatProbabilities(joined.fuse_beats(by_lead.classes), joined.fuse_beats(by_lead.rhythms))
        second = self.beats.second_pass(joined.second_pass_features(first, states))
        classes = self.beats.calibration(joined.fuse_beats(second))
        inferred = map(Probabilities, joined.own_beats(classes), joined.own_beats(first.classes), states)
        return [decide(each, own, self.rhythms) for each, own in zip(observed, inferred, strict=True)]
