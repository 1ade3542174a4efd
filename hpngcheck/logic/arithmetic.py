"""Exact arithmetic on linear combinations of places and windowed terms."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial

from hpngcheck.errors import InputError
from hpngcheck.expressions.tree import rounded
from hpngcheck.logic.quantities import Term
from hpngcheck.rationals import LARGEST, spell

MAX_BITS = 4000

_UNARY: dict[str, Callable[[Fraction], Fraction | int]] = {"abs": abs, "floor": math.floor, "ceil": math.ceil}
_UNARY |= {"round": lambda x: math.floor(x + Fraction(1, 2)), "sqrt": partial(rounded, "sqrt")}
_USE_CONSTANTS = "; only constants multiply or divide"
_TOO_LARGE = "this arithmetic gives a number that is too large or has too many digits"


@dataclass(frozen=True)
class Linear:
    """constant + sum(coefficient * place or term). No coefficient is zero."""

    constant: Fraction = Fraction(0)
    terms: dict[str | Term, Fraction] = field(default_factory=dict)

    def __post_init__(self) -> None:
        _check(self.constant, *self.terms.values())

    def plus(self, other: "Linear", sign: int = 1) -> "Linear":
        return total([(1, self), (sign, other)])

    def times(self, other: "Linear") -> "Linear":
        if self.terms and not other.terms:
            return other.times(self)
        factor = self._number(f"multiplied by {other.first}")
        return Linear(factor * other.constant, {place: factor * c for place, c in other.terms.items() if factor})

    def over(self, other: "Linear") -> "Linear":
        divisor = other._number("a divisor")
        if not divisor:
            raise InputError("division by zero")
        return self.times(Linear(1 / divisor))

    def power(self, other: "Linear") -> "Linear":
        base, exponent = self._number("raised to a power"), other._number("an exponent")
        if exponent.denominator != 1:
            raise InputError(f"the exponent {spell(exponent)} is not a whole number, so the power is not exact")
        if (max(base.numerator.bit_length(), base.denominator.bit_length()) - 1) * abs(exponent) > MAX_BITS:
            raise InputError(_TOO_LARGE)
        raised = Linear(base ** abs(int(exponent)))
        return raised if exponent >= 0 else Linear(Fraction(1)).over(raised)

    @property
    def first(self) -> str:
        """How a message names its first term."""
        term = next(iter(self.terms), "")
        return f"the place '{term}'" if isinstance(term, str) else f"{term}(...)"

    def _number(self, role: str) -> Fraction:
        if self.terms:
            raise InputError(f"{self.first} is {role}, but comparisons and quantities must be linear{_USE_CONSTANTS}")
        return self.constant


def total(signed: Iterable[tuple[int, Linear]]) -> Linear:
    """The sum, in time that is linear in the number of terms."""
    constant, terms = Fraction(0), dict[str | Term, Fraction]()
    for sign, part in signed:
        constant += sign * part.constant
        for place, coefficient in part.terms.items():
            terms[place] = terms.get(place, 0) + sign * coefficient
        _check(constant, *(terms[place] for place in part.terms))
    return Linear(constant, {place: c for place, c in terms.items() if c})


def _check(*numbers: Fraction) -> None:
    if any(number.denominator.bit_length() > MAX_BITS or abs(number) > LARGEST for number in numbers):
        raise InputError(_TOO_LARGE)


def call(function: str, arguments: Sequence[Linear]) -> Linear:
    numbers = [argument._number(f"an argument of {function}") for argument in arguments]
    if function in ("min", "max"):
        return Linear(min(numbers) if function == "min" else max(numbers))
    if function not in ("pow", "mod", "log", *_UNARY):
        raise InputError(f"'{function}' has no exact rational value; write its result as a decimal")
    wanted = 2 if function in ("pow", "mod", "log") else 1
    if len(numbers) != wanted:
        raise InputError(f"'{function}' takes {wanted} argument{'s' * (wanted > 1)}, not {len(numbers)}")
    if function == "pow":
        return arguments[0].power(arguments[1])
    if function == "mod":
        return Linear(numbers[0] - numbers[1] * math.floor(arguments[0].over(arguments[1]).constant))
    try:
        return Linear(_logarithm(*numbers) if function == "log" else Fraction(_UNARY[function](numbers[0])))
    except ArithmeticError as error:
        raise InputError(str(error)) from None


def _logarithm(value: Fraction, base: Fraction) -> Fraction:
    if base == 1:
        raise ArithmeticError("1 is no base of a logarithm")
    near = rounded("log", value) / (rounded("log", base) or base - 1)
    return (
        Fraction(whole)
        if abs(whole := round(near)) < MAX_BITS and base**whole == value
        else Fraction(repr(float(near)))
    )
