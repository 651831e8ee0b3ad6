"""The columns and types of the four result tables."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

INTERVALS = ("rr_ms", "pr_ms", "qrs_ms", "st_ms", "qt_ms", "qtc_ms")
JOIN = "join"  # the reason why the last sample before a join is unusable, so that no interval crosses it
COLUMNS: dict[str, dict[str, str]] = {
    "beats": {"sample": "int64", "time_s": "float64", "label": "object", "confidence": "float64"}
    | dict.fromkeys(INTERVALS, "float64")
    | {"family": "Int64", "quality": "float64", "reviewed": "bool"},
    "waves": {"wave": "object"}
    | dict.fromkeys(("beat", "onset", "peak", "offset"), "Int64")
    | dict.fromkeys(("amplitude", "duration_ms", "pre_gradient", "post_gradient"), "float64")
    | {"lead": "int64", "reviewed": "bool"},
    "rhythms": {"start": "int64", "stop": "int64", "rhythm": "object", "confidence": "float64", "reviewed": "bool"},
    "unusable": {"start": "int64", "stop": "int64", "reason": "object"},
}
Columns = Mapping[str, np.ndarray]  # a table as plain arrays, which are far quicker to cut and to read


def columns_of(table: pd.DataFrame) -> Columns:
    """Return a table's columns as arrays. Integers that may be missing become floats."""
    columns = {}
    for name, values in table.items():
        may_be_missing = isinstance(values.dtype, pd.Int64Dtype)
        columns[str(name)] = values.to_numpy(float, na_value=np.nan) if may_be_missing else values.to_numpy()
    return columns


def build_table(name: str, columns: Mapping[str, Any]) -> pd.DataFrame:
    """Build a result table from arrays, in which NaN stands for what is missing. By default no row is reviewed."""
    rows = len(next(iter(columns.values())))
    return typed_table(COLUMNS[name], {"reviewed": np.zeros(rows, bool), **columns})


def typed_table(kinds: Mapping[str, str], columns: Mapping[str, Any]) -> pd.DataFrame:
    """Build a table that has the columns of `kinds`, with those types."""
    index = pd.RangeIndex(len(columns[next(iter(kinds))]))
    arrays = [_typed(columns[column], kind, index) for column, kind in kinds.items()]
    table = pd.DataFrame(dict(enumerate(arrays)), index, copy=False)
    table.columns = _header(tuple(kinds)).copy(deep=True)
    return table


@cache
def _header(names: tuple[str, ...]) -> pd.Index:
    """Return an index of strings, which is slower to build than to copy."""
    return pd.Index(names)


def span_table(name: str, spans: Iterable[Sequence]) -> pd.DataFrame:
    """Build the table of rhythms, or of unusable segments, from a row for each."""
    columns = list(zip(*spans, strict=True)) or [()] * len(COLUMNS[name])
    return build_table(name, dict(zip(COLUMNS[name], columns, strict=False)))


def _typed(values: Any, kind: str, index: pd.RangeIndex) -> Any:
    if kind == "object":
        return pd.Series(np.array(values, object), index, object, copy=False)
    if kind != "Int64":
        return np.asarray(values, kind)
    missing = np.isnan(values)
    return pd.arrays.IntegerArray(np.where(missing, 0, values).astype(np.int64), missing)
