"""Sums of polynomials times exponentials of affine forms, with rational coefficients.

They are closed under products, affine substitution and integration, so densities built from uniform, exponential and
Erlang laws stay symbolic. FLINT does the polynomial arithmetic.
"""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cache, lru_cache
from typing import Any

import flint

from hpngcheck.geometry.affine import NOTHING, Affine
from hpngcheck.geometry.quadratic import Quadratic
from hpngcheck.rationals import ZERO

_ACCURATE_BITS, _MAX_BITS = 100, 1 << 16


@cache
def _ring(dimension: int) -> Any:
    return flint.fmpq_mpoly_ctx.get(("x", max(dimension, 1)), "lex")


def to_flint(value: Fraction | int) -> Any:
    return flint.fmpq(value.numerator, value.denominator)


def from_flint(value: Any) -> Fraction:
    return Fraction(int(value.p), int(value.q))


def _sum_text(terms: Iterable[tuple[Fraction, str]]) -> str:
    text = ""
    for coefficient, factors in terms:
        above, below = abs(coefficient.numerator), coefficient.denominator
        # FLINT writes integers of any length, and Python does not.
        product = factors if factors and above == 1 else f"{flint.fmpz(above)}{'*' * bool(factors)}{factors}"
        sign = (" - " if text else "-") if coefficient < 0 else " + " * bool(text)
        text += sign + product + (f"/{flint.fmpz(below)}" if below > 1 else "")
    return text or "0"


@lru_cache(maxsize=1 << 14)
def _polynomial(form: Affine, dimension: int) -> Any:
    ring = _ring(dimension)
    return sum((c * x for c, x in zip(form.row, (ring.constant(1), *ring.gens()))), ring.constant(0)) / form.scale


class Expolynomial:
    """`terms` maps an exponent to its polynomial, which is not zero. Equal functions have equal terms."""

    __slots__ = ("dimension", "terms")

    def __init__(self, dimension: int, terms: Iterable[tuple[Affine, Any]]) -> None:
        sums: dict[Affine, Any] = {}
        for exponent, polynomial in terms:
            sums[exponent] = sums[exponent] + polynomial if exponent in sums else polynomial
        self.dimension, self.terms = dimension, {e: p for e, p in sums.items() if not p.is_zero()}

    @staticmethod
    def constant(value: Fraction | int, dimension: int = 0) -> "Expolynomial":
        return Expolynomial(dimension, [(NOTHING, _ring(dimension).constant(to_flint(value)))])

    @staticmethod
    def univariate(coefficients: Sequence[Fraction], rate: Fraction = ZERO) -> "Expolynomial":
        """The polynomial with these coefficients, the constant first, times exp(-rate * x)."""
        polynomial = _ring(1).from_dict({(k,): to_flint(c) for k, c in enumerate(coefficients)})
        return Expolynomial(1, [(Affine.variable(0).times(-rate), polynomial)])

    @staticmethod
    def quadratic(value: Quadratic, dimension: int) -> "Expolynomial":
        products = (_polynomial(a, dimension) * _polynomial(b, dimension) for a, b in value.factored())
        return Expolynomial(dimension, [(NOTHING, sum(products, _polynomial(value.linear, dimension)))])

    def __bool__(self) -> bool:
        return bool(self.terms)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Expolynomial) and self.terms == other.terms

    def __hash__(self) -> int:
        return hash(frozenset(self.terms))

    def __add__(self, other: "Expolynomial") -> "Expolynomial":
        return Expolynomial(self.dimension, (*self.terms.items(), *other.terms.items()))

    def __neg__(self) -> "Expolynomial":
        return Expolynomial(self.dimension, [(e, -p) for e, p in self.terms.items()])

    def __mul__(self, other: "Expolynomial") -> "Expolynomial":
        products = ((e.plus(f), p * q) for e, p in self.terms.items() for f, q in other.terms.items())
        return Expolynomial(self.dimension, products)

    def times(self, factor: Fraction | int) -> "Expolynomial":
        return Expolynomial(self.dimension, ((e, p * to_flint(factor)) for e, p in self.terms.items()))

    def at(self, forms: Sequence[Affine], dimension: int) -> "Expolynomial":
        """Put a form of `dimension` new variables in the place of each variable."""
        ring, values = _ring(dimension), [_polynomial(form, dimension) for form in forms or [NOTHING]]
        return Expolynomial(
            dimension, ((e.of_forms(forms), p.compose(*values, ctx=ring)) for e, p in self.terms.items())
        )

    def antiderivative(self) -> "Expolynomial":
        """In the last variable."""
        last, terms = self.dimension - 1, []
        for exponent, polynomial in self.terms.items():
            if len(exponent.row) <= self.dimension:
                terms.append((exponent, polynomial.integral(last)))
                continue
            rate = flint.fmpq(exponent.row[-1], exponent.scale)
            total = part = polynomial / rate
            while not (part := -part.derivative(last) / rate).is_zero():
                total = total + part
            terms.append((exponent, total))
        return Expolynomial(self.dimension, terms)

    @property
    def rational(self) -> Fraction | None:
        """The value of a constant that has no exponential in it."""
        return None if self.terms.keys() - {NOTHING} else self.rational_part

    @property
    def rational_part(self) -> Fraction:
        """The term of a constant that has no exponential in it."""
        return from_flint(self.terms[NOTHING].leading_coefficient()) if NOTHING in self.terms else ZERO

    def leading_reciprocal(self) -> "Expolynomial":
        """One over the term of a constant that has the greatest exponent."""
        if not self.terms:
            raise ZeroDivisionError
        exponent = max(self.terms, key=lambda e: e.offset)
        return Expolynomial(
            0, [(exponent.times(-1), _ring(0).constant(1 / self.terms[exponent].leading_coefficient()))]
        )

    def monomials(self) -> Iterator[tuple[Fraction, tuple[int, ...], Affine]]:
        """Each coefficient with the powers of the variables and the exponent, in a fixed order."""
        for exponent in sorted(self.terms, key=lambda e: e.coefficients(self.dimension)[::-1], reverse=True):
            for powers, coefficient in reversed(list(self.terms[exponent].terms())):
                yield from_flint(coefficient), tuple(map(int, powers)), exponent

    def text(self, names: Sequence[str] = (), over: "Expolynomial | None" = None) -> str:
        """In sympy's syntax, divided by `over`."""
        terms = []
        for coefficient, powers, exponent in self.monomials():
            factors = [name if power == 1 else f"{name}**{power}" for name, power in zip(names, powers) if power]
            if exponent.row:
                linear = zip(exponent.coefficients(self.dimension), ["", *names])
                factors.append(f"exp({_sum_text(term for term in linear if term[0])})")
            terms.append((coefficient, "*".join(factors)))
        return _sum_text(terms) if over is None or over.rational == 1 else f"({_sum_text(terms)})/({over.text()})"

    def enclosure(self) -> tuple[Fraction, Fraction]:
        """Strict bounds on the value of a constant, by ball arithmetic at a precision that outlasts cancellation."""
        if (exact := self.rational) is not None:
            return exact, exact
        bits = 2 * _ACCURATE_BITS
        while True:
            with flint.ctx.workprec(bits):
                ball: Any = flint.arb(0)
                for exponent, polynomial in self.terms.items():
                    ball += flint.arb(to_flint(exponent.offset)).exp() * polynomial.leading_coefficient()
                if ball.rel_accuracy_bits() >= _ACCURATE_BITS or bits >= _MAX_BITS:
                    return _dyadic(ball.lower(), False), _dyadic(ball.upper(), True)
            bits *= 4


def _dyadic(point: Any, upwards: bool) -> Fraction:
    mantissa, exponent = map(int, point.man_exp())
    if mantissa.bit_length() + exponent < -2000:  # far below any float, and costly to write out
        return Fraction((mantissa > 0) if upwards else -(mantissa < 0), 2**2000)
    return Fraction(mantissa) * Fraction(2) ** exponent
