"""How far the value of a run can lie from a base, from which the strata count."""

import math
from fractions import Fraction
from typing import NamedTuple

from hpngcheck.checking.branch import Branch, Checker
from hpngcheck.logic.quantities import Count, Greatest, Quantity
from hpngcheck.rationals import ONE, ZERO
from hpngcheck.simulation.statistics.means import unseen_reach


class Origin(NamedTuple):
    base: Fraction = ZERO
    """A usual value, so that a run which has it adds no variance, whatever its weight."""
    step: float = 1.0
    """What one rare event may add: the range of each term, or one firing or token where it has none."""
    farthest: float = 0.0
    """From the base, of the values that unlikely firings were seen to lead to."""

    @classmethod
    def of(cls, checker: Checker, quantity: Quantity, usual: float) -> "Origin":
        step, roots = 0.0, checker.roots()
        for term, coefficient in quantity.terms:
            ranges = [checker.stake(root, Quantity(((term, ONE),))) for root in roots]
            span = max(most for _, most in ranges) - min(least for least, _ in ranges)
            unit = 1 if isinstance(term, Count | Greatest) else term.end - term.start
            step += float(abs(coefficient) * (span if span < math.inf else unit))
        return cls(Fraction(f"{usual:.14g}"), step or 1.0)

    def stake(self, checker: Checker, branch: Branch) -> "Stake":
        least, most = (float(end - self.base) for end in checker.stake(branch))
        return Stake(least, most, self)


OF_PROBABILITY = Origin()


class Stake(NamedTuple):
    """The range of a stratum's values, counted from the base."""

    least: float
    most: float
    origin: Origin

    @property
    def unbounded(self) -> bool:
        return self.most - self.least == math.inf

    def reach(self, farthest: float) -> tuple[float, float]:
        """Below and above the base, once a run has been seen so far from it."""
        below, above = max(0.0, -self.least), max(0.0, self.most)
        guess = unseen_reach(self.origin.step, max(farthest, self.origin.farthest, self.least / 2, -self.most / 2))
        return below if below < math.inf else guess, above if above < math.inf else guess
