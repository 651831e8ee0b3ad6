"""A person's answers about the beats, waves and rhythms of a recording."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real

from beatprint.core.annotations import CLASSES, WAVES
from beatprint.core.errors import BeatprintError
from beatprint.core.rhythms import NAMED_RHYTHMS, NOISE

NO_BEAT = "X"
ANSWER_LABELS = (*CLASSES, NO_BEAT)
STRETCH_LABELS = (*NAMED_RHYTHMS, NOISE)
POINTS = ("onset", "peak", "offset")
# Such as T_offset, with the index of its wave and of its point.
WAVE_POINTS = {f"{wave}_{name}": (kind, point) for kind, wave in enumerate(WAVES) for point, name in enumerate(POINTS)}
LABEL_OF_WORD = {label.lower(): label for label in (*ANSWER_LABELS, *STRETCH_LABELS, *WAVE_POINTS)}
SCOPES = ("beat", "family")


@dataclass(frozen=True)
class Answer:
    """What a person says, by its `label`: of the beat at `sample`, or of its `whole_family`, or of a stretch.

    A rhythm, or noise, lasts from `sample` up to `stop`. A point of one of the beat's waves lies at `stop`.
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
    name = _known_label(label)
    if name is None:
        raise BeatprintError(
            f"an answer must be one of {', '.join(CLASSES)}, or X for no beat; a wave's point, such as T_offset; "
            f"or one of {', '.join(STRETCH_LABELS)}; got {label!r:.40}"
        )
    if name in ANSWER_LABELS:
        if stop is not None:
            raise BeatprintError(f"only noise, a rhythm or a wave's point has a stop; got one for {name}")
        return Answer(position, name, whole_family)
    if name in WAVE_POINTS:
        if stop is None:
            raise BeatprintError(f"{name} needs a stop, the sample at which it lies")
        return Answer(position, name, whole_family, _check_sample(stop, samples - 1))
    if stop is None or whole_family:
        raise BeatprintError(f"{name} needs a stop, the sample after its last, and has no family")
    end = _check_sample(stop, samples)
    if end <= position:
        raise BeatprintError(f"{name} must stop after it starts; got {position} to {end}")
    return Answer(position, name, stop=end)


def answers_from_mapping(answers: Mapping, samples: int) -> tuple[Answer, ...]:
    """Check a mapping from samples to classes. A pandas Series will do."""
    if not hasattr(answers, "items"):
        raise BeatprintError(
            f"answers must map each beat's sample to its class, as in {{18232: 'V'}}; got {type(answers).__name__}"
        )
    for _, label in answers.items():
        if _known_label(label) not in ANSWER_LABELS:
            raise BeatprintError(f"a class must be one of {', '.join(CLASSES)}, or X for no beat; got {label!r:.40}")
    return tuple(make_answer(sample, label, samples) for sample, label in answers.items())


def rhythm_answer(start: object, stop: object, rhythm: object, samples: int) -> Answer:
    """Check the name of a stretch."""
    if _known_label(rhythm) not in STRETCH_LABELS:
        raise BeatprintError(f"rhythm must be one of {', '.join(STRETCH_LABELS)}; got {rhythm!r:.40}")
    return make_answer(start, rhythm, samples, stop=stop)


def wave_answers(sample: object, wave: object, places: Sequence[object], scope: object, samples: int) -> list[Answer]:
    """Check the new onset, peak and offset of a beat's wave, of which those that stay are None."""
    if _known_label(f"{wave}_peak") is None:
        raise BeatprintError(f"wave must be one of {', '.join(WAVES)}; got {wave!r:.40}")
    if scope not in SCOPES:
        raise BeatprintError(f"scope must be beat or family; got {scope!r:.40}")
    if all(place is None for place in places):
        raise BeatprintError("give the new sample of the wave's onset, peak or offset")
    return [
        make_answer(sample, f"{wave}_{point}", samples, whole_family=scope == "family", stop=place)
        for point, place in zip(POINTS, places, strict=True)
        if place is not None
    ]


def _known_label(label: object) -> str | None:
    """In any case, and with spaces as the report writes them."""
    return LABEL_OF_WORD.get("_".join(label.lower().split())) if isinstance(label, str) else None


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
