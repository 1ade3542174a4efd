"""One run in exact rationals, for the few whose course floating point could have changed."""

import math
import sys
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache

import numpy as np

from hpngcheck.budget import Budget
from hpngcheck.laws.distributions import distribution
from hpngcheck.laws.draws import sampler
from hpngcheck.laws.law import Law
from hpngcheck.logic.formula import Formula
from hpngcheck.logic.signals import Judge, Record, blank, next_mark, observed
from hpngcheck.logic.windows import Schedule
from hpngcheck.net.evolution import Delay, State, evolution
from hpngcheck.net.model import GeneralTransition
from hpngcheck.net.rules import Outcome, Rules
from hpngcheck.rationals import ONE
from hpngcheck.simulation.hybrid.exact_meters import ExactMeters
from hpngcheck.simulation.hybrid.streams import CONFLICT
from hpngcheck.simulation.rounding import RESOLUTION, STALL, TooClose, standstill

_SHORTEST = 1e-290
"""Shorter draws may have lost their digits."""
_MOST_BITS = 1_000_000


class _Numbers:
    def constant(self, value: Fraction) -> Fraction:
        return value

    def shifted(self, time: Fraction, amount: Fraction) -> Fraction:
        return time + amount

    def compare(self, left: Fraction, right: Fraction) -> int:
        return (left > right) - (left < right)


class Replay:
    """The evolution that draws these numbers, with digits from `spare`. It ends early if the budget runs out."""

    def __init__(
        self,
        rules: Rules,
        drawn: Mapping[int, Iterator[float]],
        spare: np.random.Generator,
        budget: Budget,
    ) -> None:
        self._rules, self._drawn, self._spare, self._budget = rules, drawn, spare, budget
        self.outcome: Outcome
        """Of the latest instant."""

    def states(self, horizon: Fraction) -> Iterator[State]:
        checkpoint = -ONE
        for step, state in enumerate(evolution(self._rules, self._delay, horizon, self._choose, sys.maxsize), 1):
            if self._budget.spent():
                return
            if step % STALL == 0:
                if state.time - checkpoint <= RESOLUTION * state.time:
                    raise standstill(state.fired, float(state.time))
                checkpoint = state.time
            yield state

    def value(self, schedule: Schedule) -> float | None:
        meters, quantity = ExactMeters(schedule, self._rules), schedule.quantity
        watch, verdict = Watch(schedule, meters), None
        for state in self.states(schedule.marks[-1]):
            meters.take(state, self.outcome)
            verdict = verdict or watch.follow(state)
            if verdict is False or verdict and not quantity:
                return float(verdict)
            if quantity and verdict and state.until > schedule.time + quantity.lookahead:
                break
        return float(meters.value(quantity)) if quantity and not self._budget.spent() else None

    def _delay(self, name: Delay) -> Fraction:
        structure = self._rules.structure
        node = structure.discrete_transitions[source := structure.number[name.transition]]
        assert isinstance(node, GeneralTransition)
        if _too_narrow(node.law):
            raise TooClose.without(f"the law of '{node.id}' is too narrow to draw from, so make it deterministic")
        return _unrounded(node.law, next(self._drawn[source]), 1 - self._spare.random())

    def _choose(self, outcomes: Sequence[Outcome]) -> Outcome:
        self.outcome = chosen(outcomes, next(self._drawn[CONFLICT]) if len(outcomes) > 1 else 0)
        return self.outcome


def chosen(outcomes: Sequence[Outcome], uniform: float) -> Outcome:
    left = ONE
    return next(outcome for outcome in outcomes if uniform >= (left := left - outcome.chance))


def _unrounded(law: Law, value: float, uniform: float) -> Fraction:
    """A delay that rounds to the value. Near a pole, the mass up to a distance is a power of that distance."""
    if value < _SHORTEST:
        near, far = distribution(law).cdf([_SHORTEST, _SHORTEST * 2**20])
        return Fraction(_SHORTEST) * _root(uniform, math.log2(far / near) / 20 if far > near > 0 else 1)
    if value == 1 and law.family == "beta":
        return 1 - _root(uniform, float(law.parameters[1])) / 2**54
    value, offset = min(value, 1e308), Fraction(2 * int(uniform * 2**31) + 1 - 2**31, 2**32)
    return Fraction(value) + Fraction(value - math.nextafter(value, 0)) * offset


def _root(uniform: float, power: float) -> Fraction:
    """Of any size, down to where the digits get too many."""
    exponent = math.log2(uniform) / power
    if exponent < -_MOST_BITS:
        raise TooClose.without("one law has a pole that is too sharp to draw from")
    return Fraction(2 ** (exponent % 1)) / (1 << -math.floor(exponent))


@lru_cache(maxsize=1024)
def _too_narrow(law: Law) -> bool:
    """Whether the law's mass falls on a few floats, away from the poles that `_unrounded` knows."""
    sample = sampler(law)(np.random.default_rng(0), 64).clip(max=1e308)
    middle = float(np.median(sample))
    if not _SHORTEST < middle < 1e308 or middle > 0.5 and law.family == "beta" and law.parameters[1] < 1:
        return False
    return bool(np.median(np.abs(sample - middle)) < 1e-14 * middle)


class Watch:
    """Follows a formula along one exact evolution."""

    def __init__(self, schedule: Schedule, meters: ExactMeters) -> None:
        self._schedule, self._meters = schedule, meters
        self._record: Record[Fraction] = blank(schedule)

    def follow(self, state: State) -> bool | None:
        """Watch from this state until the next."""
        schedule, time = self._schedule, state.time
        while True:
            mark, crossings = schedule.marks[next_mark(self._record)], list[Fraction]()

            def truth(formula: Formula, after: bool, time: Fraction = time, ahead: list[Fraction] = crossings) -> bool:
                return self._meters.holds(formula, state, time, after, ahead)

            record = observed(schedule, self._record, time, time == mark, truth)
            if isinstance(seen := Judge(schedule, record, time, _Numbers()).progress(), bool):
                return seen
            self._record = seen
            time = min((schedule.marks[next_mark(self._record)], *crossings))
            if time >= state.until:
                return None
