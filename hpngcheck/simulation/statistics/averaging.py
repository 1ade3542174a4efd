"""How many runs to make for an expected value, and the interval that they give."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from hpngcheck.estimate import Goal
from hpngcheck.simulation.statistics.intervals import Interval, runs_needed
from hpngcheck.simulation.statistics.means import Moments, unseen_reach
from hpngcheck.simulation.statistics.stopping import Outcome

_LEAST = 1000
"""Runs before the central limit theorem may end a simulation."""


class Extent(NamedTuple):
    """Of the values that a run can have."""

    least: float
    most: float
    step: float
    """What one rare event may add."""

    def interval(self, found: Moments, risk: float) -> Interval:
        """Student's, widened by the runs that are too rare to have been seen, with the most extreme values."""
        if found.count < 2:
            return Interval(self.least, min(max(found.mean, self.least), self.most), self.most)
        mean, unseen = min(max(found.mean, self.least), self.most), math.log(2 / risk) / found.count
        guess = unseen_reach(self.step, max(found.largest - mean, mean - found.smallest))
        below, above = (
            found.radius(risk) + unseen * (reach if reach < math.inf else guess)
            for reach in (mean - self.least, self.most - mean)
        )
        return Interval(max(mean - below, self.least), mean, min(mean + above, self.most))


class Average(NamedTuple):
    """The runs for one expected value. Each rule takes the batches until it is content."""

    batches: Iterator[Moments]
    extent: Extent
    risk: float
    watch: Callable[[Interval], None]

    def fixed(self) -> Outcome:
        """All that there are."""
        found = Moments()
        for _ in self._gathered(found):
            pass
        return Outcome(self.extent.interval(found, self.risk), found.count, found.count > 1)

    def estimate(self, goal: Goal, loose: bool, testing: bool) -> Outcome:
        """A `loose` tolerance grows with a value above 1, and takes no more runs than that of a probability could.

        While `testing`, it looks at the threshold whenever the runs have doubled, with ever less of the risk.
        """
        found, looks, due = Moments(), 0, _LEAST
        enough = runs_needed(0.5, min(goal.tolerance, 0.5), self.risk) if loose else math.inf
        for _ in self._gathered(found):
            if found.count < due:
                continue
            looks += 1
            interval = self.extent.interval(found, self.risk / (looks * (looks + 1) if testing else 1))
            wanted = goal.width(interval.value) * (max(1, abs(interval.value)) if loose else 1)
            decided = testing and goal.threshold is not None and not interval.lower <= goal.threshold <= interval.upper
            if decided or interval.radius <= wanted or found.count >= enough:
                return Outcome(interval, found.count, True)
            due = 2 * found.count if testing else due
        interval = self.extent.interval(found, self.risk / ((looks + 1) * (looks + 2) if testing else 1))
        return Outcome(interval, found.count, interval.radius <= goal.width(interval.value))

    def _gathered(self, found: Moments) -> Iterator[None]:
        for part in self.batches:
            found.merge(part)
            self.watch(self.extent.interval(found, self.risk))
            yield
