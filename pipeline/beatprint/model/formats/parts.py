"""The parts that a model of each format has, and the keys under which they were stored."""

from dataclasses import dataclass
from typing import Annotated, Any, Generic, TypeVar

from pydantic import AliasChoices, AliasGenerator, BaseModel, ConfigDict, Field

from beatprint.interpret.interpretation import Interpreter
from beatprint.interpret.interpreter import TwoPassInterpreter
from beatprint.model.formats.format_1 import ConsensusSegmenter, Format1Interpreter
from beatprint.observe.preprocessing.lead import FrontEndSettings
from beatprint.observe.waves.boundaries import BoundaryRegressor
from beatprint.observe.waves.comparison.classical import ClassicalSegmenter
from beatprint.observe.waves.comparison.generative import GenerativeSegmenter
from beatprint.observe.waves.delineator import Delineator
from beatprint.observe.waves.segmenter import DiscriminativeSegmenter

FORMAT_VERSION = 3
_INTERPRETERS: dict[int, Any] = {1: Format1Interpreter, 2: TwoPassInterpreter, 3: TwoPassInterpreter}

# A field is stored under its name. These are the other keys that it has had; a renamed field needs one more.
_OLDER_KEYS = {
    "front_end": ["transform"],
    "detector": ["finder"],
    "first_pass": ["local", "scouts"],
    "refinements": ["revisions"],
    "log_start": ["openings"],
    "second_pass": ["classifier"],
    "rhythms": ["atria"],
    "inverse_temperature": ["sharpness"],
    "emissions": ["laws"],
    "probabilities": ["chances"],
}

StoredInterpreter = TypeVar("StoredInterpreter")


@dataclass(frozen=True)
class _Waves:
    front_end: FrontEndSettings
    segmenter: Annotated[
        DiscriminativeSegmenter | ConsensusSegmenter | GenerativeSegmenter | ClassicalSegmenter,
        Field(discriminator="kind"),
    ]
    boundaries: BoundaryRegressor


def _keys_of(field: str) -> AliasChoices | str:
    return AliasChoices(field, *_OLDER_KEYS[field]) if field in _OLDER_KEYS else field


class _Parts(BaseModel, Generic[StoredInterpreter]):
    model_config = ConfigDict(alias_generator=AliasGenerator(validation_alias=_keys_of), defer_build=True)

    waves: _Waves
    interpreter: StoredInterpreter


def build_parts(version: int, stored: dict[str, Any]) -> tuple[Delineator, Interpreter]:
    """Check the stored parts against their types, and build them. Raise ValueError if they do not fit."""
    if version < 3:
        stored["waves"]["transform"].setdefault("remove_interference", False)
        stored = {"waves": stored["waves"], "interpreter": stored}
    parts = _Parts[_INTERPRETERS[version]].model_validate(stored)  # type: ignore[valid-type]
    return Delineator(parts.waves.front_end, parts.waves.segmenter, parts.waves.boundaries), parts.interpreter
