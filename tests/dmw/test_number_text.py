"""Numbers as people read them."""

import pytest

from dmw.report.text import number


@pytest.mark.parametrize(
    ("value", "digits", "text"),
    [
        (999.94, 3, "1,000"),
        (-999.94, 3, "-1,000"),
        (999.96, 4, "1,000"),
        (999.94, 4, "999.9"),
        (999.4, 3, "999"),
        (99.7, 2, "100"),
        (123.4, 2, "123"),
        (2e12, 3, "2,000,000,000,000"),
    ],
)
def test_a_large_number_has_no_exponent(value, digits, text):
    assert number(value, digits) == text
