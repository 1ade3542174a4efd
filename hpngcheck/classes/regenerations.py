"""Questions with a long horizon, answered from regenerations."""

import math
from collections.abc import Callable
from fractions import Fraction

from hpngcheck.budget import Budget, BudgetSpentError
from hpngcheck.classes.epochs import epochs
from hpngcheck.classes.renewal import Course, course
from hpngcheck.classes.rewards import marking_test, rewards_of
from hpngcheck.classes.successors import Successors
from hpngcheck.logic.formula import TRUE, Before, Until
from hpngcheck.logic.measures import Expected
from hpngcheck.net.numbering import Marking
from hpngcheck.structure.future_bounds import future_bounds

_MOST_CLASSES, _LEAST = 400, 1e-5
"""Of all epochs; and the chance of a class that is left out, as a part of the tolerance."""


class Regenerations:
    """Where it has no answer, it gives None."""

    def __init__(self, rules: Successors, width: float, budget: Budget) -> None:
        self._rules, self._width, self._budget = rules, width, budget

    def bounds(self, asked: Until | Expected, time: Fraction) -> tuple[float, float] | None:
        try:
            return self._until(asked, time) if isinstance(asked, Until) else self._expected(asked, time)
        except BudgetSpentError:
            return None

    def _course(
        self, worth: Callable[[Marking], Fraction], final: Callable[[Marking], bool], horizon: Fraction, spread: float
    ) -> Course | None:
        least = _LEAST * self._width / max(spread, 1) if math.isfinite(spread) else 0.0
        if not horizon or not (found := epochs(self._rules, worth, final, horizon, least, _MOST_CLASSES, self._budget)):
            return None
        seen = sum(abs(each.worth) + sum(p.chance * abs(p.change) for p in each.passages) for each in found)
        return course(found, horizon, spread if least else float(seen), self._budget)

    def _until(self, until: Until, time: Fraction) -> tuple[float, float] | None:
        """A state at one time, or a window that opens at time 0."""
        hold, goal = (marking_test(self._rules.structure, part) for part in (until.hold, until.goal))
        instant = until.start == until.end and (until.hold == TRUE or not until.start)
        if not instant and time + until.start:
            return None
        end = time + until.end
        found = self._course(lambda m: Fraction(goal(m)), lambda m: not instant and (goal(m) or not hold(m)), end, 1.0)
        if found is None:
            return None
        value = found.at(end, isinstance(until, Before))
        return max(value - found.error, 0.0), min(value + found.error, 1.0)

    def _expected(self, measure: Expected, time: Fraction) -> tuple[float, float] | None:
        """Markings at one time, and their integrals."""
        structure = self._rules.structure
        constant, rewards = rewards_of(structure, measure.quantity, time)
        if any(each.counted or each.peak and each.start < each.end for each in rewards):
            return None
        tokens = future_bounds(structure, tuple(place.marking for place in structure.discrete_places)).tokens
        value, error = float(constant), 1e-15 * abs(float(constant))
        for coefficient, start, end, level, _, integrated, _ in rewards:
            spread = 1.0 if level.places is None else sum(float(abs(c) * tokens[p][1]) for p, c in level.places)
            if not (found := self._course(level.of, lambda _: False, end, spread)):
                return None
            value += float(coefficient) * (found.integral(end) - found.integral(start) if integrated else found.at(end))
            error += abs(float(coefficient)) * found.error * (float(end + start) if integrated else 1)
        return value - error, value + error
