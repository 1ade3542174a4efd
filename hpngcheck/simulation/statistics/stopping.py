"""How many runs to make. Each rule shares one risk among all the intervals that it may report.

Stopping once an ordinary interval looks good would spoil its confidence. A confidence sequence is up to twice as wide,
but holds after all numbers of runs at once, so it serves thresholds, time limits and Ctrl-C.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from hpngcheck.simulation.statistics.intervals import Interval, clopper_pearson, confidence_sequence, runs_needed

Draw = Callable[[float], Iterator[tuple[int, int]]]
"""Makes that many fresh runs, and gives the successes and size of each batch. It ends early at a limit."""

_SEQUENCE_SHARE = 0.1
"""Of the risk, for the interval that holds at any moment. The rest is for the one planned interval."""
_PILOT, _PILOT_RISK = 10, 0.002
_FIRST_PILOT, _ROUGHLY = 64, 0.15
"""A pilot for a relative tolerance starts with so many runs, and is to know the chance within this part of it."""


class Outcome(NamedTuple):
    interval: Interval
    runs: int
    finished: bool


@dataclass
class Trial:
    """The runs for one probability. Call one rule, once."""

    draw: Draw
    risk: float
    watch: Callable[[Interval], None] | None = None
    _successes: int = 0
    _runs: int = 0
    _share: float = _SEQUENCE_SHARE

    def fixed(self, complete: Callable[[], bool]) -> Outcome:
        """All the runs that there are. They are `complete` unless a limit has ended them."""
        if sum(self._batches(math.inf)) and complete():
            return self._outcome(clopper_pearson(self._successes, self._runs, self.risk), True)
        return self._outcome(self._so_far(), False)

    def estimate(self, radius: float, threshold: Fraction | None = None) -> Outcome:
        """A pilot sizes the main stage, whose fresh runs therefore give a plain Clopper-Pearson interval."""
        risk = self.risk * (1 - self._share)
        runs, pilot = runs_needed(0.5, radius, risk), math.ceil(_PILOT / radius)
        if runs > 3 * pilot and (guess := self._stage(pilot, _PILOT_RISK)):
            runs = runs_needed(min(max(0.5, guess.lower), guess.upper), radius, risk)
        planned = self._stage(runs, risk)
        if planned and planned.radius <= radius and not _within(planned, threshold):
            return self._outcome(planned, True)
        return self._go_on(radius, threshold, precise=True)

    def in_proportion(self, part: float, radius: float, threshold: Fraction | None = None) -> Outcome:
        """As `estimate`, and also within this part of the value. The pilot doubles until it has seen enough hits."""
        risk, guess = self.risk * (1 - self._share), Interval(0.0, 0.0, 1.0)
        while guess.radius > max(_ROUGHLY, 2 * part) * guess.value or not guess.lower:
            if not self._stage(max(_FIRST_PILOT, self._runs), _PILOT_RISK):
                return self._outcome(self._so_far(), False)
            guess = clopper_pearson(self._successes, self._runs, _PILOT_RISK)
        widest = min(max(0.5, guess.lower), guess.upper)
        runs = max(runs_needed(guess.lower, max(part * guess.lower, 1e-15), risk), runs_needed(widest, radius, risk))
        planned = self._stage(runs, risk)
        if planned and planned.radius <= min(radius, part * planned.value) and not _within(planned, threshold):
            return self._outcome(planned, True)
        batches = self._batches(math.inf)
        while (interval := self._so_far()).radius > min(radius, part * interval.value):
            if next(batches, None) is None:
                return self._outcome(interval, False)
        return self._outcome(interval, True)

    def test(self, threshold: Fraction, radius: float) -> Outcome:
        """Stops as soon as the interval excludes the threshold."""
        self._share = 1.0
        return self._go_on(radius, threshold, precise=False)

    def _go_on(self, radius: float, threshold: Fraction | None, precise: bool) -> Outcome:
        batches = self._batches(math.inf)
        while True:
            interval = self._so_far()
            if not _within(interval, threshold) and (interval.radius <= radius or not precise):
                return self._outcome(interval, True)
            # Giving up by the widest case leaves a threshold near 0 or 1 as many runs as any other.
            widest = confidence_sequence(self._runs // 2, self._runs, self.risk * self._share)
            if self._runs and max(widest.radius, interval.radius) <= radius:
                return self._outcome(interval, True)
            if next(batches, None) is None:
                return self._outcome(interval, False)

    def _stage(self, runs: int, risk: float) -> Interval | None:
        successes, before = self._successes, self._runs
        if sum(self._batches(runs)) < runs:
            return None
        return clopper_pearson(self._successes - successes, self._runs - before, risk)

    def _batches(self, runs: float) -> Iterator[int]:
        for successes, size in self.draw(runs):
            self._successes += successes
            self._runs += size
            if self.watch:
                self.watch(self._so_far())
            yield size

    def _so_far(self) -> Interval:
        return confidence_sequence(self._successes, self._runs, self.risk * self._share)

    def _outcome(self, interval: Interval, finished: bool) -> Outcome:
        return Outcome(interval, self._runs, finished)


def _within(interval: Interval, threshold: Fraction | None) -> bool:
    return threshold is not None and interval.lower <= threshold <= interval.upper
