"""The laws whose masses are rational, or sums of few exponential terms."""

from fractions import Fraction
from functools import lru_cache
from math import comb, factorial
from typing import NamedTuple

from hpngcheck.laws.law import Law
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
    if law.pieces:
        return pieces[0] if len(pieces := polynomial_pieces(law)) == 1 else None
    if law.family == "uniform" and not law.moments:  # its ends would be rounded
        start, end = max(law.parameters[0], ZERO), law.parameters[1]
        return PolynomialLaw(start, (1 / (end - start),), (end / (end - start), -1 / (end - start)))
    if law.family == "beta" and all(p.denominator == 1 for p in law.parameters):
        a, b = (int(p) - 1 for p in law.parameters)
        if a + b <= MAX_BETA_DEGREE:
            height = Fraction(factorial(a + b + 1), factorial(a) * factorial(b))
            density = (ZERO,) * a + tuple(height * (-1) ** k * comb(b, k) for k in range(b + 1))
            return PolynomialLaw(ZERO, density, (ONE, *(-c / (k + 1) for k, c in enumerate(density))))
    return None


@lru_cache(maxsize=1024)
def polynomial_pieces(law: Law) -> tuple[PolynomialLaw, ...]:
    """Each holds from its start to that of the next. Empty unless the law is polynomial in pieces."""
    if not law.pieces:
        return (whole,) if (whole := polynomial_law(law)) else ()
    if any(term.rate for piece in law.pieces for term in piece.terms):
        return ()
    found: list[PolynomialLaw] = []
    beyond = ZERO
    for start, end, terms in reversed(law.pieces):
        assert end is not None
        if found and end < found[-1].start:
            found.append(PolynomialLaw(end, (ZERO,), (beyond,)))
        density = [sum((c for c, n, _ in terms if n == k), ZERO) for k in range(1 + max(term.power for term in terms))]
        falling = (ZERO, *(-c / (k + 1) for k, c in enumerate(density)))
        found.append(PolynomialLaw(start, tuple(density), (beyond - value_at(falling, end), *falling[1:])))
        beyond = value_at(found[-1].survival, start)
    return tuple(
        PolynomialLaw(start, *(tuple(c / beyond for c in p) for p in rest)) for start, *rest in reversed(found)
    )


def value_at(polynomial: Polynomial, x: Fraction) -> Fraction:
    return sum((c * x**k for k, c in enumerate(polynomial)), ZERO)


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
    if pieces := polynomial_pieces(law):
        return next((value_at(piece.survival, delay) for piece in reversed(pieces) if piece.start <= delay), ONE)
    from hpngcheck.laws.distributions import distribution

    return Fraction(float(distribution(law).sf(float(delay))))
