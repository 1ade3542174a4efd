"""Absorption and long-run behaviour of a semi-Markov chain, by eliminating its states one by one.

The elimination never subtracts (Grassmann, Taksar and Heyman, 1985), so balls stay narrow and the zeros stay exact.
Only earnings may have either sign.
The arithmetic is FLINT's: rationals where all the input is, and balls otherwise.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import flint

from hpngcheck.budget import Budget
from hpngcheck.errors import EvolutionError
from hpngcheck.integration.expolynomial import from_flint, to_flint
from hpngcheck.rationals import ONE, ZERO

Enclosure = tuple[Fraction, Fraction]
NONE: Enclosure = Fraction(0), Fraction(0)
INFINITE = "the mean time is infinite, since some runs never reach the goal; ask P=? [ F goal ]"
YES, NO, OPEN = -1, -2, -3
"""Where a run can end: for the goal, against it, or in what has not been explored."""
_TIME, _GOOD_TIME, _EARNED, _MEAN, _START = -4, -5, -6, -7, -8
_SHARES = {_GOOD_TIME: YES, _TIME: NO, _EARNED: _MEAN}
"""What the amounts of a round become, once they are divided by its time."""
_BITS = 256
_GRACE = 1.0
"""Seconds that the elimination may always take, so that a search which was cut short still gives its bounds."""


class State(NamedTuple):
    steps: Sequence[tuple[int, Enclosure]]
    """States or ends, with probabilities that are positive and add up to one."""
    stay: Enclosure = NONE
    """The mean sojourn time."""
    good: bool = False
    earned: Enclosure = NONE
    """What a visit earns on average."""

    @staticmethod
    def ending(end: int) -> "State":
        return State([(end, (ONE, ONE))])


class Chance(NamedTuple):
    """Bounds on a probability, and whether it is known to be above 0 and below 1, which they may not show."""

    lower: Fraction
    upper: Fraction
    possible: bool
    avoidable: bool


class Fate(NamedTuple):
    """A recurrent component adds the share of its time in good states to `yes`.

    An end that has any chance at all has a positive upper bound, and the others have none.
    """

    yes: Enclosure
    no: Enclosure
    open: Enclosure
    time: Enclosure
    """The mean time to an end, provided that nothing recurs."""
    mean: Enclosure
    """The earnings per unit of time in the long run. A run that ends counts as 0."""

    def chance(self, negated: bool = False) -> Chance:
        met, missed = (self.no, self.yes) if negated else (self.yes, self.no)
        return Chance(met[0], met[1] + self.open[1], met[1] > 0, missed[1] > 0)


def fate(states: Mapping[int, State], start: int, budget: Budget, long_run: bool = False) -> Fate:
    """Unless `long_run` is set, a run that never ends counts against the goal. What the budget cuts off is open."""
    values = [value for state in states.values() for value in (state.stay, state.earned, *(p for _, p in state.steps))]
    number = _rational if all(lower == upper for lower, upper in values) else _ball
    with flint.ctx.workprec(_BITS):
        rows: dict[int, dict[int, Any]] = {_START: {start: number((Fraction(1), Fraction(1)))}}
        for index, state in states.items():
            row = rows[index] = {}
            rewards = [(_GOOD_TIME if state.good and long_run else _TIME, state.stay)] if state.stay[1] else []
            rewards += [(_EARNED, state.earned)] if state.earned != NONE else []
            for target, value in (*state.steps, *rewards):
                row[target] = row.get(target, 0) + number(value)
        _eliminate(rows, budget)
        _leave_open(rows)
        last = rows[_START]
        if len(ends := last.keys() & {YES, NO, OPEN}) == 1:
            last[ends.pop()] = flint.fmpq(1)
        yes, no, unknown = (_enclosure(last[end], ONE) if end in last else NONE for end in (YES, NO, OPEN))
        time = _enclosure(last[_TIME], math.inf) if _TIME in last else NONE
        return Fate(yes, no, unknown, time, _enclosure(last[_MEAN], math.inf, -math.inf) if _MEAN in last else NONE)


def _eliminate(rows: dict[int, dict[int, Any]], budget: Budget) -> None:
    grace = Budget(_GRACE)
    sources: dict[int, set[int]] = defaultdict(set)
    for index, row in rows.items():
        for target in row:
            sources[target].add(index)

    def cost(index: int) -> int:
        return len(sources[index]) * len(rows[index])

    queue = sorted((cost(index), index) for index in rows if index >= 0)
    while queue and not (grace.spent() and budget.spent()):
        earlier, index = heapq.heappop(queue)
        if cost(index) > earlier:
            heapq.heappush(queue, (cost(index), index))
            continue
        row = rows.pop(index)
        row.pop(index, None)
        if all(target < OPEN for target in row):  # the last state of a recurrent component, and its times of return
            if row.keys() <= {_EARNED}:
                raise EvolutionError("the net can fire for ever in zero time")
            row = {_SHARES[kind]: amount for kind, amount in row.items()}
        exits = [target for target in row if target >= OPEN]
        total = sum(row[target] for target in exits)
        # An only exit is certain, however narrow it is.
        row = {target: flint.fmpq(1) if exits == [target] else value / total for target, value in row.items()}
        for source in sources.pop(index):
            if (other := rows.get(source)) is not None:
                weight = other.pop(index)
                for target, value in row.items():
                    other[target] = other.get(target, 0) + weight * value
                    sources[target].add(source)
        for target in row:
            sources[target].discard(index)


def _leave_open(rows: dict[int, dict[int, Any]]) -> None:
    """Runs that take one more step among the states that are left count as unexplored."""
    start = rows[_START]
    for index in [index for index in start if index >= 0]:
        weight = start.pop(index)
        for target, value in rows[index].items():
            end = OPEN if target >= 0 else target
            start[end] = start.get(end, 0) + weight * value


def _rational(value: Enclosure) -> Any:
    return to_flint(value[0])


def _ball(value: Enclosure) -> Any:
    return flint.arb(to_flint(value[0])).union(flint.arb(to_flint(value[1])))


def _enclosure(value: Any, most: Any, least: Any = ZERO) -> Enclosure:
    if isinstance(value, flint.fmpq):
        return (from_flint(value),) * 2
    if not value.is_finite():
        return least, most  # after a division by a chance that cannot be told from zero
    lower, upper = (
        Fraction(int(m)) * Fraction(2) ** int(e) for m, e in (value.lower().man_exp(), value.upper().man_exp())
    )
    return max(lower, least), upper
