"""Turn plain settings into frozen dataclasses, and say briefly what is wrong with them."""

import dataclasses
import difflib
import math
from collections.abc import Iterable, Mapping, Sequence
from types import NoneType, UnionType
from typing import Any, Literal, TypeVar, Union, get_args, get_origin, get_type_hints

from beatprint.core.errors import UsageError

Schema = TypeVar("Schema")

_SCALARS = {bool: "true or false", int: "a whole number", float: "a number", str: "text", NoneType: "null"}


def validate(settings: Mapping[str, Any], schema: type[Schema]) -> Schema:
    """Build the dataclass `schema` from nested dicts and lists.

    Fields may be bool, int, float, str, None, Any, Literal, tuples, mappings, dataclasses, and unions of these. In a
    union of dataclasses, a Literal field tells which one is meant.
    """
    return _convert(settings, schema, "")


def choose_from(word: str, choices: Iterable[str]) -> str:
    """The remedy for a misspelt word: the likeliest choice, then all of them."""
    choices = list(choices)
    close = difflib.get_close_matches(word, choices, n=1)
    return (f"did you mean {close[0]}? Choose" if close else "choose") + f" from {', '.join(choices)}"


def unknown_key(key: str, known: Iterable[str]) -> UsageError:
    """The error for a dotted key whose last part is none of `known`."""
    return UsageError(f"unknown setting {key!r}; {choose_from(key.rpartition('.')[2], known)}")


def _convert(value: Any, kind: Any, key: str) -> Any:
    """Return the value as the type `kind`, or raise an error that names its dotted key."""
    if get_origin(kind) in (Union, UnionType):
        kind = _choose_member(value, kind)
    if dataclasses.is_dataclass(kind) and isinstance(value, Mapping):
        return _build(value, kind, key)
    if not _fits(value, kind):
        raise UsageError(f"{key} must be {_describe(kind)}; got {value!r}")

    origin = get_origin(kind)
    parts = get_args(kind)
    if origin in (dict, Mapping):
        name_kind, item_kind = parts
        return {_convert(name, name_kind, key): _convert(value[name], item_kind, f"{key}.{name}") for name in value}
    if origin in (tuple, list, Sequence):
        kinds = parts if _has_fixed_length(kind) else parts[:1] * len(value)
        items = [_convert(item, part, f"each item of {key}") for item, part in zip(value, kinds, strict=True)]
        return items if origin is list else tuple(items)
    return float(value) if kind is float else value


def _choose_member(value: Any, union: Any) -> Any:
    """Return the first member that fits; or else a dataclass, which can say what is wrong; or else the union."""
    members = get_args(union)
    candidates = [member for member in members if _fits(value, member)]
    if isinstance(value, Mapping):
        candidates += filter(dataclasses.is_dataclass, members)
    return candidates[0] if candidates else union


def _build(settings: Mapping[str, Any], schema: Any, key: str) -> Any:
    prefix = f"{key}." if key else ""
    fields = {field.name: field for field in dataclasses.fields(schema) if field.init}
    kinds = get_type_hints(schema)
    for name in settings:
        if name not in fields:
            raise unknown_key(f"{prefix}{name}", fields)
    for name, field in fields.items():
        if name not in settings and field.default is field.default_factory is dataclasses.MISSING:
            raise UsageError(f"{prefix}{name} is missing; set it to {_describe(kinds[name])}")
    return schema(**{name: _convert(value, kinds[name], prefix + name) for name, value in settings.items()})


def _fits(value: Any, kind: Any) -> bool:
    """Whether the value has the outer form of `kind`; what it holds is checked later."""
    origin = get_origin(kind)
    if origin is Literal:
        return any(value == choice and type(value) is type(choice) for choice in get_args(kind))
    if origin in (tuple, list, Sequence):
        if not isinstance(value, list | tuple):
            return False
        return not _has_fixed_length(kind) or len(value) == len(get_args(kind))
    if origin in (dict, Mapping):
        return isinstance(value, Mapping)
    if dataclasses.is_dataclass(kind):
        if not isinstance(value, Mapping):
            return False
        tags = {name: hint for name, hint in get_type_hints(kind).items() if get_origin(hint) is Literal}
        return all(_fits(value[name], tags[name]) for name in tags if name in value)
    if kind is float:
        return type(value) in (int, float) and math.isfinite(value)
    return kind is Any or type(value) is kind


def _has_fixed_length(kind: Any) -> bool:
    return get_origin(kind) is tuple and get_args(kind)[-1] is not Ellipsis


def _describe(kind: Any) -> str:
    origin = get_origin(kind)
    parts = get_args(kind)
    if origin is Literal:
        return f"one of {', '.join(map(str, parts))}"
    if origin in (Union, UnionType):
        return " or ".join(dict.fromkeys(map(_describe, parts)))
    if origin in (tuple, list, Sequence):
        return f"a list of {len(parts)} in [brackets]" if _has_fixed_length(kind) else "a list in [brackets]"
    return _SCALARS.get(kind, "a group of settings")
