"""Drives an exploration until a goal is met, and turns its tally into an estimate."""

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

from hpngcheck.budget import Budget, Progress
from hpngcheck.estimate import Estimate, Goal, Masses, Sample
from hpngcheck.integration.bounds import UNDERFLOW, Bounds
from hpngcheck.structure.negative_delays import NegativeMass
from hpngcheck.verification.tally import Exploration, Tally
from hpngcheck.verification.worth import Worth

LIMIT_ON_EFFORT = "limit on effort or precision"
WIDE = 1e-3
"""Samples soon do better than bounds that are so far apart."""
_FIRST_GUESS = 1e-2
"""Of a value whose tolerance is relative, as a part of the most that it can be."""
_SAMPLED = Sample(None, None, 0.999)
_INEXACT = 1e-13
"""The relative error of a mass below zero that is not rational."""


class _HandedOver(Exception):
    """Leaves the exploration wherever it is, with its best tally."""


class Refinement:
    """`due` is told the effort so far, the width of the bounds and the wanted one, and may end the exploration."""

    def __init__(
        self,
        goal: Goal,
        negative: NegativeMass,
        budget: Budget,
        progress: Progress | None,
        due: Callable[[float, float, float], bool] | None = None,
    ) -> None:
        self._goal, self._negative, self._budget, self._progress, self._due = goal, negative, budget, progress, due
        self._tolerance, self._kept = goal.width(_FIRST_GUESS), float(negative.kept)
        self._settled = self.handed_over = False
        self._deciding = False
        """Whether the tolerance has had its turn, and only the threshold asks for more."""
        self._exploration: Exploration | None = None
        self._worth: Worth | None = None
        """Any of an expected value, for its scale."""
        self._narrowest: Tally | None = None
        """So far, among those that rest on no sample."""

    def watch(self, bounds: Bounds, costly: bool) -> bool:
        """Once the work is costly, a decided threshold ends it, and so does a value larger than was guessed."""
        lower, _, upper = reported = self._reported(bounds)
        if self._progress:
            self._progress(lower, upper)
        if costly and self._goal.threshold is not None and self._goal.verdict_only:
            self._settled = not lower <= self._goal.threshold <= upper
        if costly and not self._deciding and self._tolerance < upper - lower <= self._goal.width(_least(reported)):
            return True
        if self._exploration and not self._settled:
            self._consider(self._exploration, bounds, costly)
        return self._settled

    def _consider(self, exploration: Exploration, bounds: Bounds, costly: bool) -> None:
        best = self._narrowest
        if (best is None or _is_better(bounds, best.bounds)) and not (tally := exploration.tally()).sampled:
            best = self._narrowest = tally
        if not (costly and self._due and best):
            return
        width = min(bounds.width, best.bounds.width)
        wanted = self._tolerance if self._deciding else self._goal.width(_least(bounds) or _size(bounds) / 1e4)
        if (not self._deciding or width > WIDE * _size(bounds)) and self._due(exploration.effort, width, wanted):
            raise _HandedOver(best)

    def estimate(self, exploration: Exploration) -> Estimate:
        self._exploration, self._worth = exploration, exploration.tally().worth
        if self._worth:
            self._tolerance = self._goal.width(_FIRST_GUESS * self._worth.scale.size)
        try:
            return self._refined(exploration)
        except _HandedOver as end:
            self.handed_over = True
            return self._estimate_of(end.args[0])

    def _refined(self, exploration: Exploration) -> Estimate:
        exploration.run(self._tolerance)
        estimate, goal = self._estimate_of(exploration.tally()), self._goal
        while goal.relative and estimate.limit and estimate.upper - estimate.lower <= self._tolerance:
            if self._budget.spent() or self._tolerance < 10 * UNDERFLOW:
                break
            self._tolerance = min(self._tolerance / 2, 0.9 * goal.width(max(_least(estimate), _size(estimate) / 100)))
            exploration.run(self._tolerance)
            estimate = self._estimate_of(exploration.tally())
        exploration.ration()
        self._deciding = True
        while _undecided(estimate, goal.threshold) and self._tolerance > 1e-13 * _size(estimate):
            if self._budget.spent() or goal.lenient:
                break
            if (width := estimate.upper - estimate.lower) == math.inf:
                break
            self._tolerance = min(self._tolerance, width) / 100
            exploration.run(self._tolerance)
            estimate = self._estimate_of(exploration.tally())
            if estimate.upper - estimate.lower > width / 2:
                break
        return estimate

    def _reported(self, bounds: Bounds) -> Bounds:
        """A cubature's error is only estimated, so what is left of the tolerance widens the bounds.

        Near 0 and 1 the margin shrinks in proportion, and a tiny probability keeps its digits.
        """
        lower, value, upper = bounds
        inexact = not self._negative.exact or self._negative.kept < 1
        near = abs(value) if self._worth else min(value, 1 - value)
        margin = max(0.0, 0.45 * (self._tolerance * min(1.0, 4 * near) - bounds.width))
        if self._worth:
            lower, value, upper = (
                end * self._kept for end in self._worth.within(Bounds(lower - margin, value, upper + margin))
            )
            return Bounds(lower - inexact * _INEXACT * abs(value), value, upper + inexact * _INEXACT * abs(value))
        lower, upper = max(0.0, lower - margin), min(1.0, upper + margin)
        bounds = Bounds(lower * self._kept, value * self._kept, upper * self._kept)
        bounds = bounds.blurred(_INEXACT) if inexact else bounds
        return bounds._replace(upper=min(1.0, bounds.upper))

    def _estimate_of(self, tally: Tally) -> Estimate:
        tally.check()
        negative, exact = self._negative, tally.exact
        parts = tally.satisfying.value, tally.violating.value, tally.unexplored.value
        if tally.unexplored.upper >= 1:
            parts = *parts[:2], 1 - parts[0] - parts[1]
        good, bad, open_ = (min(1.0, max(0.0, self._kept * part)) for part in parts)
        masses, warnings = Masses(good, bad, open_, float(1 - negative.kept)), negative.warnings(self._goal.tolerance)
        if exact is not None and (negative.exact or exact == 0 or exact == 1 and negative.kept == 1):
            lower, value, upper = Bounds.around(exact * negative.kept)
            return Estimate(value, lower, upper, "exact", exact * negative.kept, None, masses, warnings)
        lower, value, upper = self._reported(tally.bounds if exact is None else Bounds.around(exact))
        met = upper - lower <= self._goal.width(value) or self._settled
        limit = None if met else self._budget.reason or LIMIT_ON_EFFORT
        estimate = Estimate(value, lower, upper, "numerical", None, limit, masses, warnings)
        if not tally.worth:
            estimate = replace(estimate, possible=tally.possible, avoidable=tally.avoidable or negative.kept < 1)
        if not tally.sampled:
            return estimate
        least, _, most = self._reported(
            self._narrowest.bounds if self._narrowest else Bounds(-math.inf, value, math.inf)
        )
        return replace(
            estimate, guarantee="statistical", sample=_SAMPLED, explored=(min(least, lower), max(most, upper))
        )


def _least(bounds: Bounds | Estimate) -> float:
    """How near to 0 the value may be."""
    return max(bounds.lower, -bounds.upper, 0.0)


def _size(bounds: Bounds | Estimate) -> float:
    return max((abs(end) for end in (bounds.lower, bounds.upper) if math.isfinite(end)), default=1.0)


def _is_better(bounds: Bounds, earlier: Bounds) -> bool:
    """Of two that are open to one side, the other side tells."""
    if earlier.width == bounds.width == math.inf:
        return bounds.lower > earlier.lower or bounds.upper < earlier.upper
    return bounds.width < earlier.width


def _undecided(estimate: Estimate, threshold: Fraction | None) -> bool:
    return threshold is not None and len(estimate.sides(threshold)) > 1
