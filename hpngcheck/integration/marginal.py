"""Piecewise expolynomial densities on polytopes and zones: the laws that have them, and integrating variables out."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import cache, lru_cache
from math import factorial
from typing import NamedTuple, Protocol, Self, TypeVar

from hpngcheck.geometry.affine import Affine
from hpngcheck.geometry.overlay import Convex, gathered
from hpngcheck.geometry.polytope import Polytope
from hpngcheck.integration.expolynomial import Expolynomial
from hpngcheck.laws.law import Law
from hpngcheck.laws.polynomials import erlang, polynomial_law
from hpngcheck.rationals import ZERO

Piece = tuple[Polytope, Expolynomial]
"""A function on a polytope, and zero elsewhere. Pieces in a list add up, and may overlap or be negative."""


class Domain(Convex, Protocol):
    @property
    def dimension(self) -> int: ...
    @property
    def bounded(self) -> bool: ...
    def ends(self) -> Iterable[tuple[Self, Affine, bool]]: ...


D = TypeVar("D", bound=Domain)


class SymbolicLaw(NamedTuple):
    """A law conditioned on delays >= 0, from `start` to the end of its support."""

    start: Fraction
    density: Expolynomial
    survival: Expolynomial


@lru_cache(maxsize=1024)
def symbolic_law(law: Law) -> SymbolicLaw | None:
    if polynomial := polynomial_law(law):
        return SymbolicLaw(polynomial.start, *map(Expolynomial.univariate, polynomial[1:]))
    if not (phases := erlang(law)):
        return None
    count, rate = phases
    density = Expolynomial.univariate([ZERO] * (count - 1) + [rate**count / factorial(count - 1)], rate)
    return SymbolicLaw(ZERO, density, -density.antiderivative())


def surviving(piece: Piece, law: SymbolicLaw, clock: Affine) -> Iterator[Piece]:
    """The piece times the chance that a delay exceeds `clock`, which must stay within the law's support."""
    domain, density = piece
    early, late = domain.split(clock.shifted(-law.start).row) if law.start else (None, domain)
    if early:
        yield early, density
    if late:
        yield late, density * law.survival.at([clock], domain.dimension)


def _without_last(domain: D, function: Expolynomial) -> list[tuple[D, Expolynomial]]:
    """The antiderivative at each upper end of the last variable, less that at each lower one. At infinity it is 0."""
    primitive, dimension = function.antiderivative(), domain.dimension - 1
    others, negative = _variables(dimension), -primitive
    ends = list(domain.ends())
    parts = [
        (shadow, (primitive if top else negative).at([*others, height], dimension)) for shadow, height, top in ends
    ]
    if domain.bounded or all(shadow.bounded for shadow, _ in parts):
        return parts
    # Where the shadow is unbounded, only the difference between both ends is sure to be integrable.
    upper, lower = ([part for part, (_, _, top) in zip(parts, ends) if top == side] for side in (True, False))
    if not upper or not lower:
        return parts
    return [(both, f + g) for a, f in upper for b, g in lower if (both := a.cut_all(b.walls()))]


@cache
def _variables(dimension: int) -> list[Affine]:
    return [Affine.variable(i) for i in range(dimension)]


def marginal(pieces: Iterable[tuple[D, Expolynomial]], dimension: int) -> list[tuple[D, Expolynomial]]:
    """Integrate over all but the first `dimension` variables. The pieces must have the same number of them."""
    left = gathered(pieces)
    while left and left[0][0].dimension > dimension:
        left = gathered(part for piece in left for part in _without_last(*piece))
    return left


def total(pieces: Iterable[tuple[D, Expolynomial]]) -> Expolynomial:
    """The integral, as a constant."""
    by_dimension: dict[int, list[tuple[D, Expolynomial]]] = {}
    for piece in pieces:
        by_dimension.setdefault(piece[0].dimension, []).append(piece)
    return sum((value for group in by_dimension.values() for _, value in marginal(group, 0)), Expolynomial.constant(0))
