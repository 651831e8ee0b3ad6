"""Turn plain settings into frozen dataclasses with pydantic, and say briefly what is wrong with them."""

import difflib
import json
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

from beatprint.core.errors import UsageError

Schema = TypeVar("Schema")

_WANTED = {  # by pydantic's kind of error
    "bool_type": "true or false",
    "int_type": "a whole number",
    "float_type": "a number",
    "finite_number": "a number",
    "string_type": "text",
    "tuple_type": "a list in [brackets]",
    "too_long": "a shorter list",
    "missing": "a longer list",
    "dataclass_type": "a group of settings",
    "dict_type": "a group of settings",
}


def validate(settings: Mapping[str, Any], schema: type[Schema]) -> Schema:
    """Build the dataclass `schema` from nested dicts and lists. In a union of dataclasses, `name` tells which."""
    from pydantic import ConfigDict, TypeAdapter, ValidationError

    # A dataclass takes its rules from a type around it. Only in JSON does a strict tuple take a list.
    rules = ConfigDict(strict=True, extra="forbid", allow_inf_nan=False)
    adapter = TypeAdapter(list[schema], config=rules)  # type: ignore[valid-type]
    try:
        return adapter.validate_json(json.dumps([settings]))[0]
    except ValidationError as error:
        raise _explain(error.errors(), settings) from None


def choose_from(word: str, choices: Iterable[str]) -> str:
    """The remedy for a misspelt word: the likeliest choice, then all of them."""
    choices = list(choices)
    close = difflib.get_close_matches(word, choices, n=1)
    return (f"did you mean {close[0]}? Choose" if close else "choose") + f" from {', '.join(choices)}"


def unknown_key(key: str, known: Iterable[str]) -> UsageError:
    """The error for a dotted key whose last part is none of `known`."""
    return UsageError(f"unknown setting {key!r}; {choose_from(key.rpartition('.')[2], known)}")


def _explain(faults: list[Any], settings: Mapping[str, Any]) -> UsageError:
    """Pydantic lists the faults against every member of a union. Those of a member with another name do not count."""
    misnamed = [fault for fault in faults if fault["loc"][-1] == "name"]
    for *member, _ in (fault["loc"] for fault in misnamed):
        faults = [fault for fault in faults if list(fault["loc"][: len(member)]) != member]
    faults = faults or misnamed
    first = faults[0]
    last_step = first["loc"][-1]
    key, group = _find(first["loc"], settings)
    if first["type"] == "unexpected_keyword_argument":
        return unknown_key(key, (name for name in group if name != last_step))
    if first["type"] == "missing" and isinstance(last_step, str):
        return UsageError(f"{key}.{last_step} is missing".lstrip("."))
    wanted = dict.fromkeys(_wanted(fault) for fault in faults if _find(fault["loc"], settings)[0] == key)
    subject = f"each item of {key}" if isinstance(last_step, int) and first["type"] != "missing" else key
    return UsageError(f"{subject} must be {' or '.join(wanted)}; got {first['input']!r}")


def _find(location: tuple[str | int, ...], settings: Any) -> tuple[str, Any]:
    """Return a fault's dotted key, and the group that holds it. The location also names the members of unions."""
    keys = []
    group = value = settings
    for step in location[1:]:
        if isinstance(value, Mapping) and step in value:
            keys.append(str(step))
            group, value = value, value[step]
        elif isinstance(value, list) and step in range(len(value)):
            value = value[int(step)]
    return ".".join(keys), group


def _wanted(fault: Any) -> str:
    if fault["type"] == "literal_error":
        return "one of " + fault["ctx"]["expected"].replace("'", "").replace(" or ", ", ")
    return _WANTED.get(fault["type"], fault["msg"].removeprefix("Input should be "))
