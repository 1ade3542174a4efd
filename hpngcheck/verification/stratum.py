"""An open branch as a stratum: runs that are drawn given that they enter it.

Such a run starts at time 0 like any other. It is given the delays and choices that lead into the branch, and weighed
by the chance of the ranges that they were drawn from. No run is spent on evolutions that lack an unlikely firing which
they need to differ from the base.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hpngcheck.checking.branch import Branch, Checker
from hpngcheck.integration.outline import Outline
from hpngcheck.laws.distributions import distribution
from hpngcheck.laws.law import Law
from hpngcheck.simulation.arrays import Floats
from hpngcheck.simulation.hybrid.streams import CONFLICT
from hpngcheck.verification.needed_firings import needed_firings
from hpngcheck.verification.stakes import OF_PROBABILITY, Origin

_LATER_DRAWS, _DEEPEST = 16, 4
"""So many draws that the branch leaves open get a coordinate: in all, and of one transition."""
_UNLIKELY, _WINDOWS = 0.25, 64
HURRIED = 0.25
"""The part of the runs that are hurried."""


class Column(NamedTuple):
    """A draw that has not fired in the branch."""

    transition: int
    number: int
    bounds: Floats | None
    """Forms in the fired delays that it has outlasted."""
    early: float
    """The chance that it is short enough to fire before the horizon, if that is unlikely; else 0."""


class Stratum:
    """Plain numbers, so that it can travel to workers."""

    def __init__(
        self,
        branch: Branch,
        laws: Mapping[int, Law],
        checker: Checker,
        splits: int = 0,
        origin: Origin = OF_PROBABILITY,
    ) -> None:
        """`splits` limits the search for the firings that a run needs."""
        self.base, self.stake = float(origin.base), origin.stake(checker, branch)
        (location, domain, time), horizon = branch.entry, float(checker.schedule.marks[-1])
        size, self._chance, self._outline = domain.dimension, float(location.chance), Outline(domain)

        drawn, numbers = Counter[int](), dict[bool, list[tuple[int, int]]]({True: [], False: []})
        for t, fired in location.history:
            numbers[fired].append((t, drawn[t]))
            drawn[t] += 1
        self._fired, abandoned = numbers[True], iter(numbers[False])
        corners = np.array([[1.0, *(x / vertex[0] for x in vertex[1:])] for vertex in domain.vertices]).T
        self.ceiling = self._chance * math.prod(
            self._greatest_mass(i, laws[t], corners) for i, (t, _) in enumerate(self._fired)
        )
        """No run weighs more."""

        left, self._columns = horizon - float(domain.extent(time)[0]), list[Column]()
        bounded = set()
        for t, forms in location.pending(time):
            bounded.add(name := next(abandoned, (t, drawn[t])))
            spans = [domain.extent(form) for form in forms]
            least, most = (float(max(ends)) for ends in zip(*spans))
            bounds = np.array([form.coefficients(size) for form in forms], float) if most else None
            self._columns.append(Column(*name, bounds, _early(laws[t], least, most + left) * (name[1] == drawn[t])))
            self.ceiling *= _mass(laws[t], least, math.inf)
        for depth in range(max(1, min(_DEEPEST, _LATER_DRAWS // max(1, len(laws))))):
            for t, law in laws.items():
                if (t, drawn[t] + depth) not in bounded:
                    early = 0.0 if depth else _early(law, 0.0, left)
                    self._columns.append(Column(t, drawn[t] + depth, None, early))
        steady = location.timing.rules.firing.steady
        self._early = {t: early for t, _, _, early in self._columns if splits and early and steady >> t & 1}
        self.needed = needed_firings(self._early, lambda idle: checker.is_worth(branch, origin.base, idle), splits)
        self.ceiling *= self.needed.mass
        self.dimension = size + len(self._columns) + 1
        self.hurries = any(column.early for column in self._columns)
        """Whether some transitions are unlikely to fire in time, so that `draws` can hurry them."""

        choices, step = list[float](), branch.trail
        while step:
            choices += map(float, reversed(step.choices))
            step = step.before
        self._choices = np.array(choices[::-1])

    def most(self, farthest: float) -> tuple[float, float]:
        """That a run, with its weight, can take from the base and add to it. `farthest` is from any run so far."""
        below, above = self.stake.reach(farthest)
        return self.ceiling * below, self.ceiling * above

    def _greatest_mass(self, i: int, law: Law, corners: Floats) -> float:
        """Of a range that a fired delay is drawn from. Two facets often keep it far shorter than its whole extent."""
        (first, last), length = self._outline.ranges[i].tolist(), self._outline.longest(i, corners)
        if length > 0.8 * (last - first):
            return _mass(law, first, last)
        starts = np.linspace(first, last, _WINDOWS + 1)
        return float(distribution(law).mass(starts[:-1], np.minimum(starts[1:] + length, last)).max())

    def draws(self, uniforms: Floats, laws: Mapping[int, Law], hurried: bool) -> tuple[Floats, dict[int, Floats]]:
        """For columns of `dimension` uniform numbers: their weights, and the draws of those whose weight is not 0.

        With `hurried`, some runs fire each unlikely transition with even odds. A weight is then at most
        the `ceiling` over the part of the other runs.
        """
        size = len(self._fired)
        fired = (([i], distribution(laws[t]).between) for i, (t, _) in enumerate(self._fired))
        points, weights = self._outline.points(uniforms[:size], fired)
        weights *= self._chance
        if not (inside := weights > 0).all():
            points, uniforms = points[:, inside], uniforms[:, inside]
        likelihood, hurry = np.ones(points.shape[1]), uniforms[-1] < HURRIED
        columns: dict[int, dict[int, Floats]] = defaultdict(dict)
        for (t, number), delays in zip(self._fired, points):
            columns[t][number] = delays
        nodes = np.zeros(points.shape[1], np.intp)
        for (t, number, bounds, early), uniform in zip(self._columns, uniforms[size:]):
            asked = early and t in self._early and len(self.needed.chances) > 1
            if asked or hurried and early:
                plain = np.where(self.needed.chances, self.needed.chances, early)[nodes] if asked else np.float64(early)
                fast = np.where(hurried & (plain < _UNLIKELY), 0.5, plain)
                soon = uniform < (chance := np.where(hurry, fast, plain))
                with np.errstate(divide="ignore", invalid="ignore"):
                    late = early + (uniform - chance) / (1 - chance) * (1 - early)
                    uniform = np.where(soon, uniform / chance * early, late)
                    likelihood *= np.where(soon, fast / plain, (1 - fast) / (1 - plain))
                nodes = self.needed.children[nodes, soon.astype(np.intp)] if asked else nodes
            if bounds is None:
                columns[t][number] = distribution(laws[t]).quantile(uniform, upper=False)
            else:
                outlasted = (bounds[:, :1] + bounds[:, 1:] @ points).max(axis=0)
                columns[t][number], survival = distribution(laws[t]).between(uniform, outlasted)
                weights[inside] *= np.maximum(survival, 1e-300)
        weights[inside] *= self.needed.mass / (1 - HURRIED + HURRIED * likelihood)
        given = {t: np.stack([own[number] for number in range(len(own))], axis=1) for t, own in columns.items()}
        given[CONFLICT] = np.broadcast_to(self._choices, (points.shape[1], len(self._choices)))
        return np.where(inside, np.maximum(weights, 5e-324), 0.0), given


@lru_cache(maxsize=4096)
def _mass(law: Law, low: float, high: float) -> float:
    return float(distribution(law).mass(low, high))


def _early(law: Law, outlasted: float, latest: float) -> float:
    survival = _mass(law, outlasted, math.inf)
    chance = _mass(law, outlasted, latest) / survival if survival else 0.0
    return chance if 1e-250 < chance < _UNLIKELY else 0.0
