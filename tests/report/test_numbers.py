from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hpngcheck.report.numbers import bounds_text, decimals_for, fraction_text, probability_text
from hpngcheck.report.terminal import harmless, width


@pytest.mark.parametrize(
    ("value", "tolerance", "text"),
    [
        (0.9025747, 1e-6, "0.902575"),
        (0.9025747, 1e-9, "0.902574700"),
        (0.0, 1e-8, "0.00000000"),
        (1.0, 0.1, "1.000000"),
        (1.23456e-12, 1e-6, "1.235e-12"),
        (1.23456e-12, 1e-16, "1.2346e-12"),
    ],
)
def test_digits(value, tolerance, text):
    assert probability_text(value, decimals_for(tolerance)) == text


@settings(derandomize=True, deadline=None)
@given(st.floats(0, 1), st.integers(6, 16))
def test_printed_bounds_enclose_the_value(value, decimals):
    lower, upper = map(float, bounds_text(value, value, decimals).strip("[]").split(","))
    assert 0 <= lower <= value <= upper <= 1


def test_a_very_long_fraction():
    assert fraction_text(Fraction(1, 10**5000)) == "1/1" + "0" * 5000


def test_users_text():
    assert harmless("ü\x1b[2J\n\u202e") == "ü\\x1b[2J\\n\\u202e"
    assert width("水e\u0301") == 3
