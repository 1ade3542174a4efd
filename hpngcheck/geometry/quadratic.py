"""Exact polynomials of degree two at most."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import product
from typing import NamedTuple

from hpngcheck.geometry.affine import NOTHING, Affine
from hpngcheck.geometry.polytope import Polytope
from hpngcheck.rationals import ZERO


class Quadratic(NamedTuple):
    """Equal polynomials are equal tuples."""

    linear: Affine = NOTHING
    products: tuple[tuple[tuple[int, int], Fraction], ...] = ()
    """The coefficient of each pair of variables, the greater one first. They are sorted, and none is zero."""

    @staticmethod
    def product(a: Affine, b: Affine) -> "Quadratic":
        linear = a.times(b.offset).plus(b.shifted(-b.offset), a.offset)
        if a.is_constant or b.is_constant:
            return Quadratic(linear)
        pairs = product(enumerate(a.row[1:]), enumerate(b.row[1:]))
        scale = a.scale * b.scale
        return _gathered(
            linear, [((max(i, j), min(i, j)), Fraction(x * y, scale)) for (i, x), (j, y) in pairs if x * y]
        )

    def plus(self, other: "Quadratic", times: Fraction | int = 1) -> "Quadratic":
        linear = self.linear.plus(other.linear, times)
        if not other.products:
            return Quadratic(linear, self.products)
        return _gathered(linear, [*self.products, *((pair, times * c) for pair, c in other.products)])

    @property
    def is_constant(self) -> bool:
        return self.linear.is_constant and not self.products

    def of_forms(self, forms: Sequence[Affine]) -> "Quadratic":
        """Put a form in the place of each variable."""
        total = Quadratic(self.linear.of_forms(forms))
        for a, b in self.factored():
            total = total.plus(Quadratic.product(a.of_forms(forms), b.of_forms(forms)))
        return total

    def factored(self) -> Iterator[tuple[Affine, Affine]]:
        """Variables, each with a form, whose products add up to the part of degree two."""
        forms: dict[int, Affine] = {}
        for (i, j), coefficient in self.products:
            forms[i] = forms.get(i, NOTHING).plus(Affine.variable(j), coefficient)
        return ((Affine.variable(i), form) for i, form in forms.items())

    def enclosure(self, domain: Polytope) -> tuple[Fraction, Fraction]:
        """Of its values: the tangent at the centre, and intervals for the rest. It is the extent of an affine form."""
        tangent, low, high = self.linear, ZERO, ZERO
        for a, b in self.factored():
            (a_low, a_high), (b_low, b_high) = domain.extent(a), domain.extent(b)
            a_mid, b_mid = (a_low + a_high) / 2, (b_low + b_high) / 2
            tangent = tangent.plus(a, b_mid).plus(b, a_mid).shifted(-a_mid * b_mid)
            rest = (a_high - a_mid) * (b_high - b_mid)
            low, high = low - rest, high + rest
        least, most = domain.extent(tangent)
        return least + low, most + high


def _gathered(linear: Affine, products: list[tuple[tuple[int, int], Fraction]]) -> Quadratic:
    sums: dict[tuple[int, int], Fraction] = defaultdict(Fraction)
    for pair, coefficient in products:
        sums[pair] += coefficient
    return Quadratic(linear, tuple(sorted(item for item in sums.items() if item[1])))


def constant(value: Fraction | int) -> Quadratic:
    return Quadratic(Affine.constant(Fraction(value)))
