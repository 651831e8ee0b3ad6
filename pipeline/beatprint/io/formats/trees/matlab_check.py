"""Check the framing of a MAT-file of version 5 to 7, since SciPy's reader trusts it and crashes on a wrong type.

Such a file is a header and a run of elements, each with a type and a length. A matrix is an
element that holds others: its flags, its dimensions, its name, and then its values or further matrices.
"""

import math
import struct
import zlib
from collections.abc import Iterator

from beatprint.io.formats.libraries import FREE_EXPANSION_BYTES, MAX_EXPANSION, check_expansion

_HEADER_BYTES = 128
_TAG_BYTES = 8
_DIMENSION_BYTES = 4
_MATRIX = 14
_COMPRESSED = 15
_VALUE_TYPES = frozenset({1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18})
_IS_COMPLEX = 0x800
_MAX_NESTING = 100
# The classes of matrix, and how many elements of values each starts with.
_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 4, 5, 16, 17
_LEADING_VALUES = {_CELL: 3, _STRUCT: 5, _OBJECT: 6, _CHAR: 4, _SPARSE: 6, _FUNCTION: 3, _OPAQUE: 4}
_NUMERIC = range(6, 16)


def check_elements(content: bytes) -> None:
    """Raise `ValueError`, `struct.error` or `zlib.error` unless every element is what its place calls for."""
    order = "<" if content[_HEADER_BYTES - 2 : _HEADER_BYTES] == b"IM" else ">"
    expanded_bytes = 0
    for kind, body in _elements(memoryview(content)[_HEADER_BYTES:], order):
        if kind == _COMPRESSED:
            expanded = zlib.decompressobj().decompress(body, FREE_EXPANSION_BYTES + MAX_EXPANSION * len(content) + 1)
            expanded_bytes += len(expanded)
            check_expansion(len(content), expanded_bytes)
            kind, body = next(_elements(memoryview(expanded), order), (0, body))
        if kind != _MATRIX:
            raise ValueError("a variable is no matrix")
        _check_matrix(body, order, 0)


def _elements(content: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    position = 0
    while position + _TAG_BYTES <= len(content):
        kind, length = struct.unpack_from(f"{order}2I", content, position)
        start = position + _TAG_BYTES
        if kind >> 16:  # up to four bytes share the tag with their length
            length, kind = divmod(kind, 1 << 16)
            yield kind, content[start - 4 : start][:length]
            position = start
            continue
        if start + length > len(content):
            raise ValueError("an element is cut short")
        yield kind, content[start : start + length]
        position = start + length + (0 if kind == _COMPRESSED else -length % _TAG_BYTES)


def _check_matrix(body: memoryview, order: str, depth: int) -> None:
    elements = list(_elements(body, order))
    if not elements:
        return
    (flags,) = struct.unpack_from(f"{order}I", elements[0][1])
    matrix_class = flags & 0xFF
    leading = 4 if matrix_class in _NUMERIC else _LEADING_VALUES.get(matrix_class, 0)
    if flags & _IS_COMPLEX and (matrix_class in _NUMERIC or matrix_class == _SPARSE):
        leading += 1
    values = elements[:leading]
    children = elements[leading:]
    has_values = 0 < leading == len(values) and all(kind in _VALUE_TYPES for kind, _ in values)
    if not has_values or len(elements[0][1]) != _TAG_BYTES or depth > _MAX_NESTING:
        raise ValueError("a matrix lacks its parts")
    if matrix_class != _OPAQUE and len(values[1][1]) < 2 * _DIMENSION_BYTES:
        raise ValueError("a matrix has under two dimensions")
    if len(children) != _count_children(matrix_class, [part for _, part in values], order):
        raise ValueError("a matrix does not hold what its dimensions say")
    for kind, child in children:
        if kind != _MATRIX:
            raise ValueError("a cell or a field is no matrix")
        _check_matrix(child, order, depth + 1)


def _count_children(matrix_class: int, values: list[memoryview], order: str) -> int:
    if matrix_class in (_FUNCTION, _OPAQUE):
        return 1
    if matrix_class not in (_CELL, _STRUCT, _OBJECT):
        return 0
    cells = math.prod(struct.unpack(f"{order}{len(values[1]) // _DIMENSION_BYTES}i", values[1]))
    if matrix_class == _CELL:
        return cells
    (name_length,) = struct.unpack(f"{order}i", values[-2])
    return cells * (len(values[-1]) // max(name_length, 1))
