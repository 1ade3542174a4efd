"""The geometry that cubature needs of a polytope, in floating point. It does not depend on the laws."""

import math
from fractions import Fraction
from functools import cached_property
from operator import mul

import numpy as np
from numpy.typing import NDArray

from hpngcheck.geometry.affine import Affine
from hpngcheck.geometry.polytope import Polytope
from hpngcheck.geometry.triangulation import Triangulation

Array = NDArray[np.float64]

MAX_SIMPLICES = 200_000
_THINNEST = 1e-13
_SMALLEST = 1e-290


class Shape:
    """A polytope with the forms that the factors of an integrand read. The first forms are the variables, each up
    to a shift and a sign. Every form is evaluated exactly at the vertices, and only then rounded."""

    def __init__(self, domain: Polytope, forms: tuple[Affine, ...]) -> None:
        self.domain, self.forms = domain, forms
        self.values = [[sum(map(mul, row, v)) / (scale * v[0]) for v in domain.vertices] for row, scale in forms]
        self.low, self.high = [min(row) for row in self.values], [max(row) for row in self.values]
        dimension = domain.dimension
        used = [[i for i, c in enumerate(row[1:]) if c] for row in domain.facets.values()]
        tied = {i for variables in used if len(variables) > 1 for i in variables}
        self.is_box = not tied
        tied.update(i for form in forms[dimension:] for i, c in enumerate(form.row[1:]) if c)
        self.free = [i < dimension and i not in tied for i in range(len(forms))]
        """Variables that nothing ties to another, so that their densities integrate by themselves."""
        self._halves: dict[tuple[int, bool], list[Shape]] = {}

    @cached_property
    def simplices(self) -> tuple[Array, Array] | None:
        """The forms at the corners of each simplex, and its determinant once the bounding box is a unit cube."""
        dimension, triangulation = self.domain.dimension, Triangulation(self.domain)
        widths = [high - low for low, high in zip(self.low[:dimension], self.high)]
        if min(widths) <= 0 or len(self.domain.vertices) > 64 and triangulation.size() > MAX_SIMPLICES:
            return None
        corners = np.array(self.values)[:, np.array(list(triangulation))].transpose(1, 0, 2)
        edges = (corners[:, :dimension, 1:] - corners[:, :dimension, :1]) / np.array(widths)[:, None]
        return corners, np.abs(np.linalg.det(edges))

    def halves(self, index: int, graded: bool) -> list["Shape"]:
        """Cut across one form, near the middle of its range or of its logarithm. None are left below rounding."""
        if (index, graded) not in self._halves:
            low, high = self.low[index], self.high[index]
            parts: tuple[Polytope | None, ...] = ()
            if high - low > max(_THINNEST * high, _SMALLEST):
                parts = self.domain.split(self.forms[index].shifted(-_knot(low, high, graded)).row)
            self._halves[index, graded] = [Shape(part, self.forms) for part in parts if part]
        return self._halves[index, graded]


def _knot(low: float, high: float, graded: bool) -> Fraction:
    """A number of few binary digits keeps the exact arithmetic small."""
    if graded and 0 <= 4 * low < high:
        middle = math.sqrt(low) * math.sqrt(high) if 256 * low > high else high / 16
        return Fraction(2) ** round(math.log2(middle))
    grain = Fraction(2) ** math.floor(math.log2((high - low) / 4))
    return round(Fraction(low / 2 + high / 2) / grain) * grain
