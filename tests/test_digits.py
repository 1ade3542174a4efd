import math
from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hpngcheck.digits import bounds_text, decimals_for, estimate_text, fraction_text, value_text
from hpngcheck.report.terminal import harmless, width


@pytest.mark.parametrize(
    ("lower", "upper", "tolerance", "text"),
    [
        (0.9025742, 0.9025752, 1e-6, "0.902575"),
        (0.9025747, 0.9025747, 1e-9, "0.902574700"),
        (0.0, 0.0, 1e-8, "0.00000000"),
        (1.0, 1.0, 0.1, "1.000000"),
        (1.23456e-12, 1.23456e-12, 1e-6, "1.235e-12"),
        (1.23456e-12, 1.23456e-12, 1e-16, "1.2346e-12"),
        (Fraction(3, 10**400), Fraction(3, 10**400), 1e-6, "3.000e-400"),
        (0.5728, 0.5748, 1e-3, "0.57"),
        (0.6296, 0.6376, 1e-3, "0.63"),
        (0.4496, 0.4504, 1e-3, "0.450"),
        (1.21e-9, 1.24e-9, 1e-6, "1.2e-9"),
        (8990.0, 9010.0, 1e-6, "9.0e+3"),
        (0.000001, 0.164203, 1e-6, "-"),
        (0.0, 1e-7, 1e-6, "-"),
        (0.6, 1.0, 1e-6, "-"),
        (3.0, math.inf, 1e-6, "-"),
        (-math.inf, 3.0, 1e-6, "-"),
        (-0.5748, -0.5728, 1e-3, "-0.57"),
        (Fraction(-1, 3), Fraction(-1, 3), 1e-6, "-0.333333"),
        (-1.24e-9, -1.21e-9, 1e-6, "-1.2e-9"),
        (-1e-12, 2e-12, 1e-6, "0.000000"),
        (-0.002, 0.001, 1e-6, "0.00"),
        (-0.3, 0.1, 1e-6, "-"),
        (123456.71, 123456.73, 1e-6, "123456.7"),
    ],
)
def test_digits(lower, upper, tolerance, text):
    assert value_text(lower, upper, decimals_for(tolerance)) == text


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.floats(0, 1) | st.floats(0, 1e300), st.floats(0, 1), st.integers(0, 17), st.integers(6, 16))
def test_text_says_no_more_than_the_bounds(lower, spread, closeness, decimals):
    upper = lower + max(lower, 1e-9) * spread * 10.0**-closeness
    low, high = map(Fraction, bounds_text(lower, upper, decimals).strip("[]").split(","))
    assert 0 <= low <= lower and upper <= high and (high <= 1 or upper > 1)
    if (text := value_text(lower, upper, decimals)) != "-":
        unit = Fraction(10) ** Decimal(text).as_tuple().exponent
        assert all(abs(Fraction(text) - Fraction(end)) <= unit * Fraction("1.001") for end in (lower, upper))
        assert Fraction(text) > 0 or upper == 0


@settings(derandomize=True, deadline=None, max_examples=200)
@given(st.floats(-1e12, 1e12) | st.floats(-1, 1), st.floats(0, 1), st.integers(-6, 12))
def test_values_of_either_sign(lower, spread, closeness):
    upper = lower + spread * 10.0**-closeness
    low, high = map(Fraction, bounds_text(lower, upper).strip("[]").split(","))
    assert low <= lower and upper <= high
    if (text := value_text(lower, upper)) != "-":
        unit = Fraction(10) ** Decimal(text).as_tuple().exponent
        assert all(abs(Fraction(text) - Fraction(end)) <= unit * Fraction("1.001") for end in (lower, upper))
        assert Fraction(value_text(-upper, -lower)) == -Fraction(text)


@pytest.mark.parametrize(
    ("lower", "upper", "text"),
    [
        (0.0819, 0.0909, "0.086 ± 0.005"),
        (2333.1, 2435.1, "2380 ± 60"),
        (-2435.1, -2333.1, "-2380 ± 60"),
        (2.459e-5, 2.958e-5, "(2.71 ± 0.26)e-5"),
        (2335.0, 2370.2, "2353 ± 18"),
        (0.5728, 0.5748, "0.57"),
        (0.0078, 0.1563, "-"),
        (0.6, 1.0, "-"),
        (3.0, math.inf, "-"),
        (0, 0, "0.000000"),
    ],
)
def test_few_digits_come_with_their_reach(lower, upper, text):
    assert estimate_text(lower, upper) == text


@settings(derandomize=True, deadline=None, max_examples=200)
@given(st.floats(1e-30, 1e14), st.floats(0.11, 0.99))
def test_a_reach_covers_the_bounds(lower, spread):
    text, _, power = estimate_text(lower, upper := lower * (1 + spread)).partition("e")
    middle, reach = (Fraction(part) * Fraction(10) ** int(power or 0) for part in text.strip("()").split("±"))
    assert middle - reach <= lower and upper <= middle + reach and reach < Fraction(upper) - Fraction(lower)


def test_bounds_that_are_large_or_open():
    assert bounds_text(-1234.56789, -1230.12345) == "[-1234.568, -1230.123]"
    assert bounds_text(-math.inf, 2.5) == "[-∞, 2.5000000]"


def test_a_very_long_fraction():
    assert fraction_text(Fraction(1, 10**5000)) == "1/1" + "0" * 5000


def test_users_text():
    assert harmless("ü\x1b[2J\n\u202e") == "ü\\x1b[2J\\n\\u202e"
    assert width("水e\u0301") == 3
