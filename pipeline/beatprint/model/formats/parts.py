"""The parts that a model of each format has, and the keys under which they were stored."""

from dataclasses import dataclass
from typing import Annotated, Any, Generic, TypeVar

from pydantic import AliasChoices, AliasGenerator, BaseModel, ConfigDict, Field

from beatprint.interpret.interpretation import Interpreter
from beatprint.interpret.interpreter import FusingInterpreter
from beatprint.model.formats.format_1 import ConsensusSegmenter, Format1Interpreter
from beatprint.model.formats.format_2 import Format2Delineator, Format2Interpreter
from beatprint.observe.preprocessing.lead import FrontEndSettings
from beatprint.observe.waves.boundaries import BoundaryRegressor
from beatprint.observe.waves.comparison.classical import ClassicalSegmenter
from beatprint.observe.waves.comparison.generative import GenerativeSegmenter
from beatprint.observe.waves.delineator import Delineator
from beatprint.observe.waves.segmenter import DiscriminativeSegmenter

FORMAT_VERSION = 3
_TYPES: dict[int, Any] = {
    1: (Format2Delineator, Format1Interpreter),
    2: (Format2Delineator, Format2Interpreter),
    3: (Delineator, FusingInterpreter),
}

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
    delineator, interpreter = _TYPES[version]
    parts = _Parts[interpreter].model_validate(stored if version == FORMAT_VERSION else _migrated(stored))  # type: ignore[valid-type]
    return delineator(parts.waves.front_end, parts.waves.segmenter, parts.waves.boundaries), parts.interpreter


def _migrated(stored: dict[str, Any]) -> dict[str, Any]:
    """Return the parts of format 1 or 2 as they are now laid out, with what those formats took for granted."""
    waves = stored["waves"]
    waves["transform"] = {"remove_interference": False, "remove_tones": False} | waves["transform"]
    waves["segmenter"]["max_p_to_qrs_s"] = 0.45
    stored["rhythms"]["max_p_to_qrs_s"] = 0.5
    return {"waves": waves, "interpreter": stored}
