"""A mass between two floats."""

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

from hpngcheck.rationals import outwards

UNDERFLOW = 1e-300
"""Floating point may lose this much of a mass: a tail below it comes out as 0, or with few digits."""


class Bounds(NamedTuple):
    lower: float
    value: float
    upper: float

    @staticmethod
    def around(exact: Fraction) -> "Bounds":
        lower, upper = outwards(exact, exact)
        return Bounds(lower, float(exact), upper)

    @staticmethod
    def total(parts: Iterable["Bounds"]) -> "Bounds":
        return Bounds(*map(math.fsum, zip(NO_MASS, *parts)))

    @property
    def width(self) -> float:
        return self.upper - self.lower

    def negated(self) -> "Bounds":
        return Bounds(-self.upper, -self.value, -self.lower)

    def blurred(self, rounding: float) -> "Bounds":
        """Widened by underflow and by a relative error, which in a far tail grows with the exponent."""
        lower, value, upper = self
        rounding *= 1 - math.log(min(max(upper, UNDERFLOW), 1.0))
        return Bounds(max(0.0, lower * (1 - rounding) - UNDERFLOW), value, upper * (1 + rounding) + UNDERFLOW)

    def misses(self, other: "Bounds") -> bool:
        return self.upper < other.lower or other.upper < self.lower

    def revised(self, newer: "Bounds") -> "Bounds":
        """Of two estimates of one mass, the narrower. If they miss each other, either may be the wrong one."""
        if self.misses(newer):
            return Bounds(min(self.lower, newer.lower), newer.value, max(self.upper, newer.upper))
        return newer if newer.width <= self.width else self


NO_MASS = Bounds(0.0, 0.0, 0.0)
