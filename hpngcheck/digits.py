"""Numbers as text, with only the digits that their bounds support."""

import math
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction

DECIMALS = 6
UNKNOWN = "-"
_SMALL, _LARGE = Fraction(1, 10**4), 10**15
"""Outside these, scientific notation reads better."""
_MOST_DIGITS = 17


def decimals_for(tolerance: float) -> int:
    return min(max(DECIMALS, math.ceil(-math.log10(tolerance) - 1e-9)), 16)


def value_text(lower: float | Fraction, upper: float | Fraction, decimals: int = DECIMALS) -> str:
    """The most digits that the bounds support, or `UNKNOWN`.

    The bounds round to the same digits, or they are at most one unit of the last of several digits apart.
    """
    if upper == math.inf or lower == -math.inf:
        return UNKNOWN
    low, high = Fraction(lower), Fraction(upper)
    if low < 0 < high:
        places = (place for place in range(-decimals, 0) if 2 * max(high, -low) < Fraction(10) ** place)
        return next((_written(0, place) for place in places), UNKNOWN)
    middle = (low + high) / 2
    last = _last_place(middle, decimals)
    if not (size := max(high, -low)):
        return _written(0, last)
    for place in range(last, _first_place(size) + (size != 1)):
        unit = Fraction(10) ** place
        # Bounds that use up a tolerance of one unit exceed it by their rounding.
        if round(low / unit) == round(high / unit) or high - low <= unit * 1001 / 1000 and abs(middle) >= 10 * unit:
            return _written(round(middle / unit), place)
    return UNKNOWN


def estimate_text(lower: float | Fraction, upper: float | Fraction, decimals: int = DECIMALS) -> str:
    """Like `value_text`, but where that says little, their middle `±` a reach that covers them."""
    value = value_text(lower, upper, decimals)
    shown = None if value == UNKNOWN else Decimal(value).as_tuple()
    if not math.isfinite(upper - lower) or shown and len(shown.digits) > 1 and int(shown.exponent) <= 0:
        return value
    low, high = Fraction(lower), Fraction(upper)
    middle, doubt = (low + high) / 2, (high - low) / 2
    # Very wide bounds say more by themselves, and so do those that reach certainty.
    if high == 1 or not 0 < 3 * doubt <= abs(middle) < _LARGE:
        return value
    place = _first_place(doubt) - (doubt < 3 * Fraction(10) ** _first_place(doubt))
    centre = round(middle / (unit := Fraction(10) ** place))
    reach = math.ceil(max(high / unit - centre, centre - low / unit))
    power = _first_place(abs(middle)) if abs(middle) < _SMALL else 0
    text = " ± ".join(f"{Decimal(f'{units}e{place - power}'):f}" for units in (centre, reach))
    return f"({text})e{power}" if power else text


def claim_text(lower: float | Fraction, upper: float | Fraction, decimals: int = DECIMALS) -> str:
    """For a sentence: the value if the bounds support its first three digits, and otherwise the bounds."""
    value = value_text(lower, upper, decimals)
    close = value != UNKNOWN and 1000 * (upper - lower) <= max(upper, -lower)
    return value if close else f"in {bounds_text(lower, upper, decimals)}"


def bounds_text(lower: float | Fraction, upper: float | Fraction, decimals: int = DECIMALS) -> str:
    """Of large bounds, no decimals that are far below their distance."""
    if max(upper, -lower) >= 10 and lower < upper and -math.inf < lower and upper < math.inf:
        decimals = max(-1, min(decimals, 2 - _first_place(Fraction(upper) - Fraction(lower))))
    return f"[{bound_text(lower, math.floor, decimals)}, {bound_text(upper, math.ceil, decimals)}]"


def bound_text(bound: float | Fraction, outwards: Callable[[Fraction], int], decimals: int = DECIMALS) -> str:
    """With one more digit than a value has."""
    if abs(bound) == math.inf:
        return "∞" if bound > 0 else "-∞"
    place = _last_place(Fraction(bound), decimals + 1)
    return _written(outwards(Fraction(bound) / Fraction(10) ** place), place)


def _first_place(value: Fraction) -> int:
    """The power of ten of the leading digit."""
    place = round((value.numerator.bit_length() - value.denominator.bit_length()) * math.log10(2))
    return place - (value < Fraction(10) ** place)


def _last_place(value: Fraction, decimals: int) -> int:
    if not value:
        return -decimals
    first = _first_place(abs(value))
    return max(min(-decimals, first - 3) if abs(value) < _SMALL else -decimals, first + 1 - _MOST_DIGITS)


def _written(units: int, place: int) -> str:
    number = Decimal(f"{units}e{place}")
    # Zeros before the point would pass for digits.
    return f"{number:e}" if place > 0 or units and not _SMALL <= abs(Fraction(number)) < _LARGE else f"{number:f}"


def fraction_text(value: Fraction) -> str:
    """Like `str`, which refuses integers of more than 4300 digits."""
    numerator = str(Decimal(value.numerator))
    return numerator if value.denominator == 1 else f"{numerator}/{Decimal(value.denominator)}"
