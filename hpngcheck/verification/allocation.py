"""How many runs each stratum needs for an interval of a given width, and the interval that they give."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hpngcheck.integration.bounds import Bounds
from hpngcheck.laws.densities.special import scipy_special
from hpngcheck.simulation.arrays import Flags, Floats
from hpngcheck.verification.effort import VISIT
from hpngcheck.verification.replicates import Design, Sums
from hpngcheck.verification.stratum import HURRIED
from hpngcheck.verification.tilt import STRAIGHT

REPLICATES = 32
_LEFT_OUT = 0.02
"""The lightest strata get no runs, while together they weigh less than this part of the width."""
_LIFTS = np.array([[1], [1 / (1 - HURRIED)], [STRAIGHT]])
"""By how much a plain, a hurried and a tilted run can outweigh the ceiling."""


class Risks(NamedTuple):
    """The chance that an interval misses, which is shared between the spread of the replicates and what none saw."""

    whole: float

    def student(self, replicates: int) -> float:
        return -float(scipy_special("stdtrit", replicates - 1, self.whole / 3))

    @property
    def unseen(self) -> float:
        """Strata in which no run hits hold at most so many times what the heaviest run can add."""
        return math.log(3 / self.whole)


class Spread(NamedTuple):
    """Of one point in a stratum."""

    ceiling: float
    """The range of its weight times its value."""
    plain: float = 0.0
    hurried: float = math.inf
    tilted: float = math.inf
    """The variances of the three ways to draw."""
    seconds: float = 0.0
    power: float = 0.0
    """Sobol points divide the variance by their number to this power."""


class Allocation(NamedTuple):
    points: Floats
    """In all replicates together; 0 for a stratum that is left out."""
    hurried: Flags
    tilted: Flags
    costs: Floats

    @property
    def seconds(self) -> float:
        return float(self.costs.sum() + 2 * VISIT * np.count_nonzero(self.points))


def allocate(spreads: Sequence[Spread], width: float, risks: Risks) -> Allocation:
    """Neyman's allocation, but with so many runs in each stratum that none of them weighs much."""
    ceiling, *variances, seconds, power = np.array(spreads, float).reshape(-1, 6).T
    width, seconds, order = max(width, 1e-100), np.maximum(seconds, 1e-8), np.argsort(ceiling, kind="stable")
    sampled, by_way = np.ones(len(order), bool), np.array(variances)
    sampled[order[np.cumsum(ceiling[order]) <= _LEFT_OUT * width]] = False

    def sharing(unseen: float) -> Allocation:
        least = np.maximum(ceiling * 1.2 * risks.unseen / (unseen * width), REPLICATES) * _LIFTS
        allowed = ((0.93 - unseen) * width / 2 / risks.student(REPLICATES)) ** 2
        low, high = -50.0, 600.0
        for step in range(24):
            scale = math.exp(high if step == 23 else (middle := (low + high) / 2))
            needs = np.maximum(_neyman(scale, by_way / seconds, power), least)
            points, way = needs.min(axis=0), needs.argmin(axis=0)
            variance = float((way.choose(by_way) / points / (points / REPLICATES) ** power)[sampled].sum())
            low, high = (middle, high) if variance > allowed else (low, middle)
        return Allocation(points * sampled, way == 1, way == 2, points * sampled * seconds)

    return min(map(sharing, (0.03, 0.1, 0.25, 0.5, 0.8)), key=lambda allocation: allocation.seconds)


def _neyman(scale: float, variance: Floats, power: Floats) -> Floats:
    return np.asarray((scale * variance * REPLICATES**power) ** (1 / (2 + power)))


def interval(design: Design, sums: Sums, risks: Risks) -> Bounds:
    """On what the design's strata add to the base."""
    totals = sums.means.sum(axis=0)
    value, runs = float(totals.mean()), len(totals) * np.array(design.sizes)
    error = risks.student(len(totals)) * float(totals.std(ddof=1)) / math.sqrt(len(totals))
    most = np.array([stratum.most(float(sums.farthest.max())) for stratum in design.strata]).T
    lifts = 1 / (1 - HURRIED * np.array(design.hurried))
    lifts[list(design.tilts)] *= STRAIGHT
    # The spread says little where few runs hit, or where few do not.
    seen = float((sums.heaviest / runs).max()) / 2
    below, above = (risks.unseen * np.maximum((most * lifts / runs).max(axis=1), seen)).tolist()
    loss, gain = most.sum(axis=1).tolist()
    return Bounds(max(value - error - below, min(value, -loss)), value, min(value + error + above, max(value, gain)))
