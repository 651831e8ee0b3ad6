"""A person's answers about the beats of a recording."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real

from beatprint.core.annotations import CLASSES
from beatprint.core.errors import BeatprintError
from beatprint.core.rhythms import NOISE

NO_BEAT = "X"
ANSWER_LABELS = (*CLASSES, NO_BEAT)


@dataclass(frozen=True)
class Answer:
    """The class of the beat at `sample`, or of its `whole_family`; or that there is noise from there up to `stop`.

    `remarks` holds the cells of a person's own columns in a file of answers, each with its heading.
    """

    sample: int
    label: str
    whole_family: bool = False
    stop: int | None = None
    remarks: tuple[tuple[str, str], ...] = field(default=(), compare=False)


def make_answer(
    sample: object, label: object, samples: int, *, whole_family: bool = False, stop: object = None
) -> Answer:
    """Check an answer about a signal that is `samples` long."""
    position = _check_sample(sample, samples - 1)
    name = label.strip() if isinstance(label, str) else ""
    if name.lower() == NOISE:
        if stop is None or whole_family:
            raise BeatprintError("noise needs a stop, the sample after its last, and has no family")
        end = _check_sample(stop, samples)
        if end <= position:
            raise BeatprintError(f"noise must stop after it starts; got {position} to {end}")
        return Answer(position, NOISE, stop=end)
    if name.upper() not in ANSWER_LABELS:
        raise BeatprintError(f"an answer must be one of {', '.join(CLASSES)}, or X for no beat; got {label!r:.40}")
    if stop is not None:
        raise BeatprintError(f"only noise has a stop; got one for {name}")
    return Answer(position, name.upper(), whole_family)


def answers_from_mapping(answers: Mapping, samples: int) -> tuple[Answer, ...]:
    """Check a mapping from samples to classes. A pandas Series will do."""
    if not hasattr(answers, "items"):
        raise BeatprintError(
            f"answers must map each beat's sample to its class, as in {{18232: 'V'}}; got {type(answers).__name__}"
        )
    return tuple(make_answer(sample, label, samples) for sample, label in answers.items())


def _check_sample(sample: object, last: int) -> int:
    if isinstance(sample, bool) or not isinstance(sample, Real):
        raise BeatprintError(f"a sample must be a whole number; got {sample!r:.40}")
    if sample < 0 or not sample <= last:
        raise BeatprintError(f"a sample must lie within the signal, from 0 to {last}; got {sample!s:.40}")
    if sample % 1:
        raise BeatprintError(f"a sample must be a whole number; got {sample}. Multiply seconds by fs, and round")
    return int(float(sample))


def answers_to_json(answers: Sequence[Answer]) -> str:
    """Return the answers without their remarks, as JSON."""
    return json.dumps([[answer.sample, answer.label, answer.whole_family, answer.stop] for answer in answers])
