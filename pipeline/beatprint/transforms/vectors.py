"""Vectors of `LANES` float32 values, which exist only within kernels. They take +, − and ×.

The compiler gains little on loops as short as a wave's window or a filter's taps, so these are vectorised by hand.
Each processor splits a vector into the widest pieces that it has.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.datamodel import default_manager
from numba.extending import lower_builtin, models, register_model, type_callable

LANES = 16
_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_INDICES = ir.VectorType(ir.IntType(32), LANES)


class _Vector(types.Type):
    """The type by which numba knows a vector."""


_VECTOR = _Vector("vector")
_ROW = types.Array(types.float32, 1, "C", readonly=True)
register_model(_Vector)(lambda manager, kind: models.PrimitiveModel(manager, kind, _FLOATS))


def _instruction(result: Any, *operands: Any) -> Callable[[Callable[..., Any]], Any]:
    """Make a function that writes LLVM code into one that kernels call, with operands of these types."""

    def declare(write: Callable[..., Any]) -> Any:
        type_callable(write)(lambda _: lambda a, b=None, c=None, d=None: result(*operands))
        lower_builtin(write, *operands)(lambda _, builder, __, values: write(builder, *values))
        return write

    return declare


def _address(builder: Any, row: Any, start: Any) -> Any:
    return builder.bitcast(builder.gep(_field(builder, row, "data"), [start]), _FLOATS.as_pointer())


def _reduce(builder: Any, vector: Any, combine: Callable[[Any, Any], Any]) -> Any:
    half = LANES
    while half := half // 2:
        swapped = builder.shuffle_vector(vector, vector, _INDICES([lane ^ half for lane in range(LANES)]))
        vector = combine(vector, swapped)
    return builder.extract_element(vector, cgutils.int32_t(0))


def _field(builder: Any, row: Any, name: str) -> Any:
    return builder.extract_value(row, default_manager[_ROW].get_field_position(name))


@_instruction(_VECTOR, _ROW, types.intp)
def load(builder: Any, row: Any, start: Any) -> Any:
    """Return the values of a contiguous row from `start` on. All of them must lie within it."""
    return builder.load(_address(builder, row, start), align=4)


@_instruction(types.none, _ROW, types.intp, _VECTOR)
def store(builder: Any, row: Any, start: Any, vector: Any) -> Any:
    """Write into a contiguous row from `start` on, as far as it reaches."""
    room = builder.sub(_field(builder, row, "nitems"), start)
    with builder.if_else(builder.icmp_signed(">=", room, room.type(LANES)), likely=True) as (fits, overhangs):
        with fits:
            builder.store(vector, _address(builder, row, start), align=4)
        with overhangs, cgutils.for_range(builder, room) as lane:
            place = builder.gep(_field(builder, row, "data"), [builder.add(start, lane.index)])
            builder.store(builder.extract_element(vector, lane.index), place)
    return cgutils.voidptr_t(None)


@_instruction(_VECTOR, types.float32)
def spread(builder: Any, number: Any) -> Any:
    """Return a vector that is full of one number."""
    first = builder.insert_element(_FLOATS(None), number, cgutils.int32_t(0))
    return builder.shuffle_vector(first, first, _INDICES(None))


@_instruction(types.float32, _VECTOR)
def total(builder: Any, vector: Any) -> Any:
    """Return the sum of the values."""
    return _reduce(builder, vector, builder.fadd)


@_instruction(types.float32, _VECTOR)
def greatest(builder: Any, vector: Any) -> Any:
    """Return the greatest of the values."""
    return _reduce(builder, vector, lambda a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))


@_instruction(_VECTOR, _VECTOR, _VECTOR, _VECTOR, _VECTOR)
def where_less(builder: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    """Return ``np.where(left < right, then, otherwise)``."""
    return builder.select(builder.fcmp_ordered("<", left, right), then, otherwise)


for _name in ("add", "sub", "mul"):
    for _operator in (getattr(operator, _name), getattr(operator, f"i{_name}")):
        type_callable(_operator)(lambda _: lambda a, b: _VECTOR if a == b == _VECTOR else None)
        lower_builtin(_operator, _VECTOR, _VECTOR)(
            lambda _, builder, __, values, name=_name: getattr(builder, f"f{name}")(*values)
        )
