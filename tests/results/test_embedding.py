"""The coordinates by which answers spread to similar beats."""

import numpy as np

from beatprint.results import embedding


def test_the_timing_is_the_same_when_it_is_worked_out_in_parts(monkeypatch):
    rr_s = np.random.default_rng(0).uniform(0.4, 1.2, 5000)
    rr_s[::37] = np.nan
    whole = embedding._timing(rr_s)
    monkeypatch.setattr(embedding, "_TIMED_BEATS", 1500)
    np.testing.assert_array_equal(embedding._timing(rr_s), whole)
