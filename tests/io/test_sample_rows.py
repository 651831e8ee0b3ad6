import io

import numpy as np
import pytest

from beatprint import BeatprintError, BeatprintWarning
from beatprint.io.sample_rows import read_chunks


def read(text):
    return np.concatenate(list(read_chunks(io.StringIO(text), 4)))


@pytest.mark.parametrize("row", ["1,-2.5", "1 -2.5", " 1 ,  -2.5 ", "1\t-25e-1", "1;-2.5"])
def test_any_usual_separator_will_do(row):
    assert read(f"{row}\n" * 11 + row).tolist() == [[1, -2.5]] * 12


@pytest.mark.parametrize("row", ["nan,2", ",2", "\t2"])
def test_one_lead_may_be_missing_without_a_warning(row):
    np.testing.assert_equal(read(f"1,2\n{row}\n"), [[1, 2], [np.nan, 2]])


@pytest.mark.parametrize("first", ["7", "II,V5", "1,21,2"])
def test_a_broken_first_row_does_not_set_the_number_of_leads(first):
    with pytest.warns(BeatprintWarning, match="missing sample") as caught:
        np.testing.assert_equal(read(f"{first}\n" + "1,2\n" * 20), [[np.nan, np.nan]] + [[1, 2]] * 20)
    assert len(caught) == 1


def test_input_without_numbers_is_refused():
    with pytest.warns(BeatprintWarning), pytest.raises(BeatprintError, match="no samples"):
        read("a\nb\n")


def test_the_last_rows_come_before_ctrl_c_takes_effect():
    class Interrupted(io.StringIO):
        def readline(self, size):
            if line := super().readline(size):
                return line
            raise KeyboardInterrupt

    chunks = read_chunks(Interrupted("1\n2\n"), 100)
    assert next(chunks).tolist() == [[1], [2]]
    with pytest.raises(KeyboardInterrupt):
        next(chunks)
