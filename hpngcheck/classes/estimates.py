"""Strict bounds as estimates."""

import math
from dataclasses import replace
from fractions import Fraction

from hpngcheck.classes.chain import Chance
from hpngcheck.estimate import Estimate, Goal
from hpngcheck.rationals import ONE, ZERO, outwards


def estimate_of(chance: Chance, goal: Goal, stopped: str | None) -> Estimate:
    estimate = between(max(chance.lower, ZERO), min(chance.upper, ONE), goal, stopped)
    return replace(estimate, possible=chance.possible, avoidable=chance.avoidable)


def between(lower: Fraction | float, upper: Fraction | float, goal: Goal, stopped: str | None) -> Estimate:
    """A bound is a float only if it is infinite. The tolerance is held against the floats that are reported."""
    low = lower if isinstance(lower, float) else outwards(lower, lower)[0]
    high = upper if isinstance(upper, float) else outwards(upper, upper)[1]
    finite = [end for end in (low, high) if math.isfinite(end)]
    value = float((lower + upper) / 2) if len(finite) == 2 else sum(finite, 0.0)
    if isinstance(lower, Fraction) and lower == upper:
        return Estimate(value, low, high, "exact", lower)
    met = len(finite) == 2 and Fraction(high) - Fraction(low) <= goal.tolerance
    unbounded = isinstance(lower, float) or isinstance(upper, float)
    limit = stopped or ("no bound on the unexplored runs" if unbounded else "limit on effort or precision")
    return Estimate(value, low, high, "numerical", limit=None if met else limit)
