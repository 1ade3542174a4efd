"""Affine forms with rational coefficients, kept as integers over one denominator."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import zip_longest
from math import gcd, lcm
from operator import mul
from typing import NamedTuple

Row = tuple[int, ...]
"""Integers (c0, c1, ..., cn) that stand for c0 + c1*x1 + ... + cn*xn. Trailing zeros may be left out."""

Point = tuple[int, ...]
"""Integers (w, w*x1, ..., w*xn) with w > 0 and no common factor."""


def dot(row: Row, point: Point) -> int:
    return sum(map(mul, row, point))


def primitive(entries: Sequence[int]) -> tuple[int, ...]:
    """The same direction without a common factor."""
    common = gcd(*entries)
    return tuple(entries) if common <= 1 else tuple([entry // common for entry in entries])


def negated(row: Row) -> Row:
    return tuple([-entry for entry in row])


class Affine(NamedTuple):
    """row / scale, with scale > 0, no common factor and no trailing zero. So equal forms compare equal."""

    row: Row
    scale: int

    @staticmethod
    def of(entries: list[int], scale: int = 1) -> "Affine":
        while entries and not entries[-1]:
            entries.pop()
        common = gcd(scale, *entries)
        if common == 1:
            return Affine(tuple(entries), scale)
        return Affine(tuple([entry // common for entry in entries]), scale // common)

    @staticmethod
    def constant(value: Fraction | int) -> "Affine":
        return Affine((value.numerator,) if value else (), value.denominator)

    @staticmethod
    def variable(index: int) -> "Affine":
        """The variable with this index, counted from 0."""
        return Affine((0,) * (index + 1) + (1,), 1)

    @staticmethod
    def from_coefficients(coefficients: Sequence[Fraction]) -> "Affine":
        scale = lcm(*(c.denominator for c in coefficients))
        return Affine.of([c.numerator * (scale // c.denominator) for c in coefficients], scale)

    def plus(self, other: "Affine", times: Fraction | int = 1) -> "Affine":
        """self + times * other."""
        if not times or not other.row:
            return self
        mine, theirs = other.scale * times.denominator, self.scale * times.numerator
        entries = [a * mine + b * theirs for a, b in zip_longest(self.row, other.row, fillvalue=0)]
        return Affine.of(entries, self.scale * mine)

    def minus(self, other: "Affine") -> "Affine":
        return self.plus(other, -1)

    def times(self, factor: Fraction | int) -> "Affine":
        return NOTHING.plus(self, factor)

    def shifted(self, amount: Fraction | int) -> "Affine":
        return self.plus(UNIT, amount)

    def of_forms(self, forms: "Sequence[Affine]") -> "Affine":
        """Put a form in the place of each variable."""
        if len(self.row) <= 1:
            return self
        used = [(coefficient, form) for coefficient, form in zip(self.row[1:], forms) if coefficient]
        scale = lcm(*[form.scale for _, form in used])
        entries = [self.row[0] * scale] + [0] * max([len(form.row) - 1 for _, form in used], default=0)
        for coefficient, form in used:
            factor = coefficient * (scale // form.scale)
            for i, entry in enumerate(form.row):
                entries[i] += factor * entry
        return Affine.of(entries, scale * self.scale)

    @property
    def is_constant(self) -> bool:
        return len(self.row) <= 1

    @property
    def offset(self) -> Fraction:
        return Fraction(self.row[0], self.scale) if self.row else Fraction(0)

    def coefficients(self, dimension: int) -> list[Fraction]:
        """The offset, then one coefficient for each variable."""
        return [Fraction(entry, self.scale) for entry in self.row] + [Fraction(0)] * (dimension + 1 - len(self.row))

    def at(self, point: Point) -> Fraction:
        return Fraction(dot(self.row, point), self.scale * point[0])


NOTHING, UNIT = Affine((), 1), Affine((1,), 1)
