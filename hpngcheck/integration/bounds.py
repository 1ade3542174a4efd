"""A mass between two floats."""

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple


class Bounds(NamedTuple):
    lower: float
    value: float
    upper: float

    @staticmethod
    def around(exact: Fraction) -> "Bounds":
        value = float(exact)
        return Bounds(
            value if value <= exact else math.nextafter(value, -math.inf),
            value,
            value if value >= exact else math.nextafter(value, math.inf),
        )

    @staticmethod
    def total(parts: Iterable["Bounds"]) -> "Bounds":
        return Bounds(*map(math.fsum, zip(NO_MASS, *parts)))

    @property
    def width(self) -> float:
        return self.upper - self.lower


NO_MASS = Bounds(0.0, 0.0, 0.0)
