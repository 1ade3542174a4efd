"""The laws whose masses are rational, or sums of few exponential terms."""

from fractions import Fraction
from functools import lru_cache
from math import comb, factorial
from typing import NamedTuple

from hpngcheck.laws.law import Law, Piece
from hpngcheck.rationals import ONE, ZERO

MAX_BETA_DEGREE = 20

Polynomial = tuple[Fraction, ...]
"""Its coefficients, the constant first."""


class PolynomialLaw(NamedTuple):
    """A law conditioned on delays >= 0, from `start` to the end of its support."""

    start: Fraction
    density: Polynomial
    survival: Polynomial


@lru_cache(maxsize=1024)
def polynomial_law(law: Law) -> PolynomialLaw | None:
    """Uniform laws are polynomial, and so are beta laws with small whole parameters and some expolynomials."""
    if len(law.pieces) == 1 and not any(term.rate for term in law.pieces[0].terms):
        return _scaled(law.pieces[0])
    if law.family == "uniform":
        start, end = max(law.parameters[0], ZERO), law.parameters[1]
        return PolynomialLaw(start, (1 / (end - start),), (end / (end - start), -1 / (end - start)))
    if law.family == "beta" and all(p.denominator == 1 for p in law.parameters):
        a, b = (int(p) - 1 for p in law.parameters)
        if a + b <= MAX_BETA_DEGREE:
            height = Fraction(factorial(a + b + 1), factorial(a) * factorial(b))
            density = (ZERO,) * a + tuple(height * (-1) ** k * comb(b, k) for k in range(b + 1))
            return PolynomialLaw(ZERO, density, (ONE, *(-c / (k + 1) for k, c in enumerate(density))))
    return None


def _scaled(piece: Piece) -> PolynomialLaw:
    start, end, terms = piece
    assert end is not None
    density = [ZERO] * (1 + max(term.power for term in terms))
    for coefficient, power, _ in terms:
        density[power] += coefficient
    primitive = [c / (k + 1) for k, c in enumerate(density)]
    first, last = (sum((c * x ** (k + 1) for k, c in enumerate(primitive)), ZERO) for x in (start, end))
    mass = last - first
    return PolynomialLaw(start, tuple(c / mass for c in density), (last / mass, *(-c / mass for c in primitive)))


def erlang(law: Law) -> tuple[int, Fraction] | None:
    """The number of phases and their rate, if the law is a short sum of equal exponential delays."""
    match law.family, law.parameters:
        case "exp", (rate,):
            return 1, rate
        case "gamma", (shape, rate) if shape.denominator == 1 and shape <= MAX_BETA_DEGREE:
            return int(shape), rate
    return None


def survival(law: Law, delay: Fraction) -> Fraction:
    """The chance of a longer draw: exact for a polynomial law, else to the precision of a float."""
    if (longest := law.support[1]) is not None and delay >= longest:
        return ZERO
    if shape := polynomial_law(law):
        return sum((c * max(delay, shape.start) ** k for k, c in enumerate(shape.survival)), ZERO)
    from hpngcheck.laws.distributions import distribution

    return Fraction(float(distribution(law).sf(float(delay))))
