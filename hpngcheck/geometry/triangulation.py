"""Cutting a polytope into simplices, from its incidences alone."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache
from math import factorial, prod

from hpngcheck.geometry.affine import Point
from hpngcheck.geometry.polytope import Polytope, facet_vertices, maximal

Simplex = tuple[int, ...]
"""Indices into a polytope's vertices."""


class Triangulation:
    """The pulling triangulation: each face is the cone from its first vertex over its facets that lack it."""

    def __init__(self, polytope: Polytope) -> None:
        self._whole = (1 << len(polytope.vertices)) - 1
        self._dimension = polytope.dimension
        self._walls = list(facet_vertices(polytope.incidence, polytope.facets).values())
        self._bases: dict[int, list[int]] = {}

    def _opposite(self, face: int) -> list[int]:
        if face not in self._bases:
            sides = maximal([face & wall for wall in self._walls if face & wall != face])
            self._bases[face] = [side for side in sides if not side & face & -face]
        return self._bases[face]

    def __iter__(self) -> Iterator[Simplex]:
        stack: list[tuple[int, Simplex]] = [(self._whole, ())]
        while stack:
            face, apexes = stack.pop()
            if face.bit_count() + len(apexes) == self._dimension + 1:
                yield (*apexes, *(i for i in range(face.bit_length()) if face >> i & 1))
            else:
                apexes = (*apexes, (face & -face).bit_length() - 1)
                stack += [(side, apexes) for side in self._opposite(face)]

    def size(self) -> int:
        """The number of simplices, without listing them."""

        @cache
        def count(face: int, dimension: int) -> int:
            if face.bit_count() == dimension + 1:
                return 1
            return sum(count(side, dimension - 1) for side in self._opposite(face))

        return count(self._whole, self._dimension)


def determinant(corners: Sequence[Point]) -> int:
    """The absolute determinant, by Bareiss's elimination in integers."""
    rows, previous = list[Sequence[int]](corners), 1
    while len(rows) > 1:
        index = next((i for i, row in enumerate(rows) if row[0]), None)
        if index is None:
            return 0
        pivot, *lead = rows.pop(index)
        rows = [[(pivot * a - row[0] * b) // previous for a, b in zip(row[1:], lead)] for row in rows]
        previous = pivot
    return abs(rows[0][0])


def volume(polytope: Polytope) -> Fraction:
    simplices = ([polytope.vertices[i] for i in simplex] for simplex in Triangulation(polytope))
    total = sum(Fraction(determinant(corners), prod(v[0] for v in corners)) for corners in simplices)
    return Fraction(total, factorial(polytope.dimension))
