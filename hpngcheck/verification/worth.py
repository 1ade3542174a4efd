"""What the evolutions add to an expected value."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from hpngcheck.checking.branch import Branch
from hpngcheck.diagram.cell import Cell
from hpngcheck.geometry.quadratic import Quadratic, constant
from hpngcheck.integration.bounds import UNDERFLOW, Bounds
from hpngcheck.integration.moments import weighted
from hpngcheck.rationals import outwards
from hpngcheck.structure.future_bounds import Range

_ROUNDING = 1e-15


class Scale(NamedTuple):
    """The least and the greatest value of any run. Values count from `base`, so that a large offset costs no digits."""

    least: Fraction | float
    most: Fraction | float
    base: Fraction

    def stake(self, values: Range) -> tuple[float, float]:
        """A range within this one, counted from the base."""
        least, most = max(values[0], self.least) - self.base, min(values[1], self.most) - self.base
        return _floats(least)[0], _floats(most)[1]

    @property
    def size(self) -> float:
        """What a mass of one is worth at most, or else a guess."""
        return max((abs(end) for end in self.stake(self[:2]) if 0 < abs(end) < math.inf), default=1.0)


class Worth(NamedTuple):
    """Above and below the base in the decided cells, and to either side in the open branches."""

    scale: Scale
    gain: Bounds
    loss: Bounds
    open: Bounds
    exact: Fraction | None
    """The gain less the loss."""

    @staticmethod
    def total(parts: "Sequence[Worth | None]") -> "Worth | None":
        """None stands for evolutions of which nothing is known."""
        known = [part for part in parts if part]
        if not known:
            return None
        scale, gains, losses, opens, exact = known[0].scale, *zip(*(part[1:] for part in known))
        if len(known) < len(parts):
            opens, exact = (*opens, share(Bounds(0.0, 0.0, 1.0), scale.stake(scale[:2]))), (None,)
        rational = None if None in exact else sum(exact, Fraction(0))
        return Worth(scale, Bounds.total(gains), Bounds.total(losses), Bounds.total(opens), rational)

    @property
    def bounds(self) -> Bounds:
        parts = Bounds.around(self.scale.base), self.gain, self.loss.negated(), self.open
        lower, value, upper = Bounds.total(parts)
        noise = UNDERFLOW + _ROUNDING * sum(abs(end) for part in parts for end in part if math.isfinite(end))
        return self.within(Bounds(lower - noise, value, upper + noise))

    def within(self, bounds: Bounds) -> Bounds:
        lower, upper = max(bounds.lower, _floats(self.scale.least)[0]), min(bounds.upper, _floats(self.scale.most)[1])
        return Bounds(lower, min(max(bounds.value, lower), upper), upper)


def gains_and_losses(leaf: Branch, base: Fraction) -> Iterator[tuple[bool, Cell]]:
    """Cells whose masses are what a decided branch adds to the base (True) and takes from it (False)."""
    if leaf.verdict and leaf.value is None:
        return ((True, cell) for cell in leaf.cells)  # a probability, whose base is 0
    value = (leaf.value or Quadratic()).plus(constant(base), -1)
    return (part for cell in (leaf.cells if value != Quadratic() else ()) for part in weighted(cell, value))


def share(mass: Bounds, stake: tuple[float, float]) -> Bounds:
    """What evolutions of this mass add, if each is worth something in that range."""
    least, most = stake
    ends = least * (mass.lower if least >= 0 else mass.upper), most * (mass.upper if most >= 0 else mass.lower)
    lower, upper = (0.0 if math.isnan(end) else end for end in ends)
    finite = [end for end in stake if math.isfinite(end)] or [0.0]
    return Bounds(lower, mass.value * sum(finite) / len(finite), upper)


def _floats(value: Fraction | float) -> tuple[float, float]:
    return (value, value) if isinstance(value, float) else outwards(value, value)
