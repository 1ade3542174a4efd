"""Probabilities as text, with as many digits as they deserve."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from fractions import Fraction

DECIMALS = 6
SMALL = 1e-4
"""Below this, scientific notation reads better."""


def decimals_for(tolerance: float) -> int:
    return min(max(DECIMALS, math.ceil(-math.log10(tolerance) - 1e-9)), 16)


def probability_text(value: float, decimals: int = DECIMALS, rounding: str = ROUND_HALF_EVEN) -> str:
    if math.isnan(value):
        return "-"
    number = Decimal(repr(float(value) + 0.0))
    if 0 < value < SMALL:
        digits = min(max(4, decimals + number.adjusted() + 1), 16)
        return f"{Context(prec=digits, rounding=rounding).plus(number):.{digits - 1}e}"
    return f"{number.quantize(Decimal(f'1e-{decimals}'), rounding, Context(prec=28)):f}"


def bounds_text(lower: float, upper: float, decimals: int = DECIMALS) -> str:
    """Rounded outwards, with one more digit than the probability."""
    low = probability_text(lower, decimals + 1, ROUND_FLOOR)
    return f"[{low}, {probability_text(upper, decimals + 1, ROUND_CEILING)}]"


def fraction_text(value: Fraction) -> str:
    """Like `str`, which refuses integers of more than 4300 digits."""
    numerator = str(Decimal(value.numerator))
    return numerator if value.denominator == 1 else f"{numerator}/{Decimal(value.denominator)}"
