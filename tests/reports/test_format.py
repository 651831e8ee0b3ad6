import pytest

from beatprint.reports.format import duration, number, percent


@pytest.mark.parametrize(
    ("seconds", "text"),
    [
        (0.04, "0.04 s"),
        (59.99, "1 min"),
        (1805.6, "30 min 6 s"),
        (3599.9, "1 h"),
        (90_000, "25 h"),
        (612_000, "7 d 2 h"),
    ],
)
def test_a_duration_has_two_units_at_most(seconds, text):
    assert duration(seconds) == text


def test_only_none_and_all_are_rounded_to_0_and_100_percent():
    assert [percent(share) for share in (0, 1e-6, 0.5, 1 - 1e-6, 1)] == ["0.0%", "<0.1%", "50.0%", "99.9%", "100.0%"]


def test_numbers_have_no_negative_zero_and_a_dash_when_missing():
    assert [number(value) for value in (-0.2, 12345.6, None, float("nan"))] == ["0", "12,346", "–", "–"]
