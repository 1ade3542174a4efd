"""The mass of a cell from scrambled Sobol points, for when its dimension defeats cubature.

Each delay is drawn from its law on the range that the facets leave it, given the delays before it, and the point is
weighed by the mass of that range. Delays of one law that the cell keeps in order are drawn together and sorted.
"""

import math
import zlib
from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from hpngcheck.budget import Budget
from hpngcheck.diagram.cell import Cell
from hpngcheck.integration.bounds import Bounds
from hpngcheck.integration.outline import Outline
from hpngcheck.integration.shape import Array
from hpngcheck.integration.slab import chains
from hpngcheck.laws.distributions import Distribution, distribution
from hpngcheck.laws.law import Law

SCRAMBLES = 16
_FIRST_POINTS, _LAST_POINTS, _BATCH = 1 << 8, 1 << 22, 1 << 13
_STUDENT, _UNSEEN = 6.0, 11.0
"""Student's t with 15 degrees of freedom exceeds 6 with chance 2.5e-5, and n points miss a set of measure 11 / n with
chance 1.7e-5. Over all 15 looks at the bounds, that is less than 0.1%."""
_KNOTS = 512


class _Axis:
    """A law on a range, as a table of its CDF. Points are spread evenly between two knots, and weighed by the true
    density over the table's, so a coarse table costs variance but gives no bias."""

    def __init__(self, law: Distribution, low: float, high: float) -> None:
        self._law = law
        knots = np.union1d(np.linspace(low, high, _KNOTS + 1), law.knots[(low < law.knots) & (law.knots < high)])
        for _ in range(1100):
            masses = law.mass(knots[:-1], knots[1:])
            middles = (knots[:-1] + knots[1:]) / 2
            lopsided = np.abs(2 * law.mass(knots[:-1], middles) - masses) > masses / 16
            coarse = np.where(lopsided, masses > 1e-10 * masses.sum(), masses > masses.sum() / _KNOTS)
            divisible = np.diff(knots) > np.maximum(1e-13 * middles, 1e-290)
            if not (coarse & divisible).any():
                break
            knots = np.union1d(knots, middles[coarse & divisible])
        self._knots, self._masses = knots, law.mass(knots[:-1], knots[1:])
        self._cdf = np.concatenate([[0.0], np.cumsum(self._masses)])
        self.mass = float(self._cdf[-1])
        self._plain = np.zeros(len(self._masses), dtype=bool)
        self.blurred = 0.0
        """The share of the mass that sits too close to a pole for floats to tell where."""
        if len(coarse) == len(self._masses) and self.mass:
            self._plain = coarse | lopsided
            self.blurred = float(self._masses[self._plain].sum()) / self.mass

    def draw(self, uniform: Array, low: Array, high: Array) -> tuple[Array, Array]:
        """Points between `low` and `high`, and their weights."""
        start, end = np.interp(low, self._knots, self._cdf), np.interp(high, self._knots, self._cdf)
        share = np.maximum(end - start, 0)
        level = start + uniform * share
        step = np.minimum(np.searchsorted(self._cdf, level, side="right") - 1, len(self._masses) - 1)
        width, mass = np.diff(self._knots)[step], np.maximum(self._masses[step], 1e-300)
        points = self._knots[step] + width * np.clip((level - self._cdf[step]) / mass, 0, 1)
        with np.errstate(all="ignore"):
            return points, share * np.where(self._plain[step], 1.0, self._law.pdf(points) * width / mass)


_axis = lru_cache(maxsize=64)(_Axis)


class Sampler:
    """`bounds` hold with a confidence of 99.9%. The seed comes from the cell, so that every run gives the same.

    Sums of such bounds, over cells or over workers, need no split of the risk. Different cells have independent
    scrambles, so their errors add in squares while the half-widths add up, and the sum's ratio of error to standard
    error has no heavier tail than Student's t for one cell.
    """

    def __init__(self, cell: Cell, laws: Mapping[int, Law]) -> None:
        from scipy.stats import qmc  # slow to import

        domain, size = cell.domain, cell.domain.dimension
        runs = chains(cell, laws)
        self._runs = sorted(runs + [[i] for i in range(size) if not any(i in run for run in runs)], key=min)
        self._outline = Outline(domain)
        ranges = self._outline.ranges
        self._axes = [
            _axis(distribution(laws[cell.draws[run[0]]]), ranges[run[0], 0], ranges[run[-1], 1]) for run in self._runs
        ]
        self._chance = float(cell.chance / math.prod(math.factorial(len(run)) for run in runs))
        self._ceiling = self._chance * math.prod(axis.mass ** len(run) for run, axis in zip(self._runs, self._axes))
        self._survivals = [
            (distribution(laws[t]), np.array(form.coefficients(size), dtype=float)) for t, form in cell.survivals
        ]
        seed = zlib.crc32(repr((sorted(domain.facets.values()), cell.draws, cell.survivals)).encode())
        self._engines = [qmc.Sobol(size, seed=np.random.default_rng([seed, i])) for i in range(SCRAMBLES)]
        self._sums, self._count, self._heaviest = np.zeros(SCRAMBLES), 0, 0.0
        self.bounds, self.work, self.spent = Bounds(0.0, 0.0, math.inf), 0, False

    def refine(self, budget: Budget) -> int:
        """Double the points. Gives the work done."""
        added, sums = self._count or _FIRST_POINTS, np.zeros(SCRAMBLES)
        for index, engine in enumerate(self._engines):
            for _ in range(max(1, added // _BATCH)):
                if budget.spent():
                    self.spent = True
                    return 0
                # The points are multiples of 2^-30, which would bias them downwards.
                weights = self._weights(engine.random(min(added, _BATCH)).T + 2.0**-31)
                sums[index] += weights.sum()
                self._heaviest = max(self._heaviest, float(weights.max()))
        self._sums, self._count = self._sums + sums, self._count + added
        means = self._chance * self._sums / self._count
        value, error = float(means.mean()), _STUDENT * float(means.std(ddof=1)) / math.sqrt(SCRAMBLES)
        blurred = sum(len(run) * axis.blurred for run, axis in zip(self._runs, self._axes))
        error += self._ceiling * blurred
        # Where no point fell, the weight may be anything from zero to the ceiling.
        unseen = _UNSEEN / (SCRAMBLES * self._count)
        lower = value - error - unseen * self._chance * self._heaviest
        if math.isfinite(value + error):
            self.bounds = Bounds(max(lower, 0.0), value, value + error + unseen * self._ceiling)
        work = 3 * SCRAMBLES * added * (len(self._outline.facets[0]) + len(self._survivals))
        self.work, self.spent = self.work + work, self._count >= _LAST_POINTS
        return work

    def _weights(self, uniforms: Array) -> Array:
        points, weights = self._outline.points(uniforms, zip(self._runs, (axis.draw for axis in self._axes)))
        weights *= (self._outline.facets[:, 1:] @ points >= -self._outline.facets[:, :1]).all(axis=0)
        for law, form in self._survivals:
            weights *= law.sf(form[0] + form[1:] @ points)
        return weights
