"""The vectors of the kernels give what NumPy gives, and keep within their rows."""

import numba
import numpy as np
import pytest

from beatprint.transforms.vectors import LANES, greatest, load, spread, store, total, where_less

VALUES = np.random.default_rng(0).integers(-9, 9, 3 * LANES).astype(np.float32)


@numba.njit
def combine(values, out, start):
    a = load(values, 1)
    b = load(values, LANES + 2)
    store(out, start, where_less(a, b, a * b + spread(2), a - b))
    return total(a), greatest(b)


@pytest.mark.parametrize("room", [0, 1, LANES - 1, LANES, LANES + 1])
def test_a_vector_is_stored_as_far_as_the_row_reaches(room):
    a, b = VALUES[1:][:LANES], VALUES[LANES + 2 :][:LANES]
    memory = np.full(2 * LANES, np.nan, np.float32)
    expected = memory.copy()
    expected[3 : 3 + min(room, LANES)] = np.where(a < b, a * b + 2, a - b)[:room]
    assert combine(VALUES, memory[: 3 + room], 3) == (a.sum(), b.max())
    np.testing.assert_array_equal(memory, expected)


@pytest.mark.parametrize("row", [VALUES.astype(float), VALUES.repeat(2)[::2]], ids=["float64", "strided"])
def test_only_contiguous_float32_rows_are_loaded(row):
    with pytest.raises(numba.TypingError, match="load"):
        combine(row, np.empty(LANES, np.float32), 0)
