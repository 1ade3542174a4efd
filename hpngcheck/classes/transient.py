"""A time-bounded Until."""

from collections.abc import Callable
from fractions import Fraction
from math import fsum
from typing import NamedTuple

from hpngcheck.classes.chain import Chance, Enclosure
from hpngcheck.classes.ratio import UNITY
from hpngcheck.classes.successors import Successors
from hpngcheck.classes.timeline import Arrival, Key, Origin, Part, Timeline, scaled, summed
from hpngcheck.estimate import Goal
from hpngcheck.integration.expolynomial import Expolynomial
from hpngcheck.net.numbering import Marking
from hpngcheck.rationals import ONE, ZERO


class Window(NamedTuple):
    """`hold` from `check` until `goal` comes between `start` and `end`. All are times since the net's start."""

    hold: Callable[[Marking], bool]
    goal: Callable[[Marking], bool]
    check: Fraction
    start: Fraction
    end: Fraction
    negated: bool = False
    open: bool = False
    """Whether `end` itself is too late."""


class Transient(Timeline):
    def __init__(self, rules: Successors, window: Window) -> None:
        super().__init__(rules, times := (window.check, window.start, window.end))
        self._window = window
        self._check, self._start, self._end = map(self._phase, times)
        self._end -= window.open
        self._satisfied: dict[Enclosure, Expolynomial] = {}
        self._violated = False

    def chance(self) -> Chance:
        undecided = self._undecided()
        unknown = sum((scaled(key.factor, part.mass)[1] for key, part in undecided), ZERO)
        masses, met, missed = dict(self._satisfied), bool(self._satisfied), self._violated
        if self._window.negated:
            # Subtracted as symbols, so that a tiny rest keeps its digits.
            masses = {factor: mass.times(-1) for factor, mass in masses.items()}
            masses[ONE, ONE] = masses[ONE, ONE] + UNITY if (ONE, ONE) in masses else UNITY
        if not undecided and not (met and missed):
            certain = Fraction(met != self._window.negated)
            return Chance(certain, certain, certain == 1, certain == 0)
        lower, upper = summed(masses)
        if self._window.negated:
            return Chance(lower - unknown, upper, missed, met)
        return Chance(lower, upper + unknown, met, missed)

    def _enough(self, goal: Goal, expanded: int) -> bool:
        if fsum(part.weight for part in self._waiting.values()) > goal.tolerance or self._may_be_exact(expanded):
            return False
        lower, upper, possible, avoidable = self.chance()
        if upper - lower > 0.99 * goal.tolerance:  # the rest is for rounding
            return False
        decided = goal.threshold == 0 and possible or goal.threshold == 1 and avoidable
        return decided or goal.threshold is None or not lower <= goal.threshold <= upper

    def _halt(self, key: Key, part: Part) -> None:
        self._settle(bool(self._on_leaving(key, self._end + 1)), key.factor, part.mass)

    def _enter(self, origin: Origin | None, arrival: Arrival) -> None:
        phase, target = arrival.phase, arrival.target
        verdict = self._on_leaving(origin.key, phase) if origin and origin.visible else None
        if verdict is None and phase > self._end:
            verdict = False
        if verdict is None and phase >= self._start and not self._rules.vanishing(target):
            verdict = self._in_window(target.marking)
        if verdict is False and self._violated or not (part := arrival.part()).mass:
            return
        if verdict is None:
            self._keep(arrival.key(), part)
        else:
            self._settle(verdict, arrival.factor, part.mass)

    def _on_leaving(self, left: Key, phase: int) -> bool | None:
        """The verdict on a stay that began before the window. Later ones are judged on entry."""
        if left.phase >= self._start:
            return None
        if self._check < self._start and phase > self._check and not self._window.hold(left.state.marking):
            return False
        return self._in_window(left.state.marking) if phase > self._start else None

    def _in_window(self, marking: Marking) -> bool | None:
        return True if self._window.goal(marking) else None if self._window.hold(marking) else False

    def _settle(self, verdict: bool, factor: Enclosure, mass: Expolynomial) -> None:
        if verdict:
            self._satisfied[factor] = self._satisfied[factor] + mass if factor in self._satisfied else mass
        else:
            self._violated = True
