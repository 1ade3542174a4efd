"""The measures of `classes` on a chain of markings."""

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np
from scipy import sparse

from hpngcheck.budget import Budget
from hpngcheck.classes.chain import INFINITE
from hpngcheck.classes.markov.equations import Equations, at_start, reaching
from hpngcheck.classes.markov.markings import EPSILON, Chain, Flags, Floats, each
from hpngcheck.classes.markov.uniformisation import earlier
from hpngcheck.classes.rewards import Reward, rewards_of, sum_level
from hpngcheck.errors import UnsupportedError
from hpngcheck.logic.formula import Formula, Until
from hpngcheck.logic.measures import Ever, Expected, LongRun, LongRunMean, MeanTime

Range = tuple[float, float]


class Measures:
    """The bounds hold whatever is unexplored. `aim` is the error that each step may add."""

    def __init__(self, chain: Chain, aim: float, budget: Budget) -> None:
        self._chain, self._aim, self._budget, self._equations = chain, aim, budget, Equations(chain, budget)
        self._all = np.ones(len(chain.start), bool)
        self._open = np.arange(len(chain.start)) == len(chain.markings)

    def _holds(self, formula: Formula) -> Flags:
        return np.append(self._chain.holds(formula), False)

    def _hopes(self) -> Iterator[Flags]:
        """The unexplored state, once as no goal and once as one."""
        yield from (self._open & hopeful for hopeful in (False, True)[: 2 - self._chain.complete])

    def _earlier(self, moving: Flags, worth: Floats, length: Fraction, mean: bool = False) -> tuple[Floats, float]:
        scale = max(1.0, float(np.abs(worth).max()) * (float(length) if mean else 1))
        return earlier(self._chain, moving, worth, float(length), self._aim / scale, self._budget, mean)

    def until(self, until: Until | Ever, time: Fraction) -> Range:
        hold, goal, ends = self._holds(until.hold), self._holds(until.goal), []
        for hope in self._hopes():
            moving, worth = hold & ~goal, (goal | hope).astype(float)
            if isinstance(until, Until):
                worth, error = self._earlier(moving, worth, until.end - until.start)
            else:
                maybe = reaching(self._chain.rates, goal | hope, moving)
                unsure = reaching(self._chain.rates, ~maybe, moving) & maybe
                worth, errors = self._equations.absorbed(unsure, (maybe & ~unsure).astype(float), 0 * worth, self._aim)
                error = float(errors.max())
            if until.start:
                worth, more = self._earlier(hold, worth * (hold | hope), until.start)
                error += more
            worth, more = self._earlier(self._all, worth, time)
            ends.append(at_start(self._chain, worth, np.full(len(worth), error + more)))
        return max(ends[0][0], 0.0), min(ends[-1][1], 1.0)

    def mean_time(self, measure: MeanTime) -> Range:
        chain, goal = self._chain, self._holds(measure.goal)
        visited = reaching(chain.rates.T @ sparse.diags_array(1.0 - goal), chain.start > 0, self._all)
        if (visited & ~reaching(chain.rates, goal | self._open, self._all)).any():
            raise UnsupportedError(INFINITE)
        moving, none = visited & ~goal & ~self._open, np.zeros(len(goal))
        low, high = at_start(chain, *self._equations.absorbed(moving, none, none + 1, self._aim))
        return max(low, 0.0), math.inf if (visited & self._open).any() else high

    def long_run(self, measure: LongRun | LongRunMean) -> Range:
        """Of a complete chain."""
        chain, constant = self._chain, 0.0
        if isinstance(measure, LongRun):
            parts = [self._holds(measure.condition).astype(float)]
        else:
            level, constant = sum_level(chain.structure, measure.places), float(measure.constant)
            parts = [np.append(each(chain.markings, [place for place, _ in level.places or ()], level.of), 0)]
            parts += (float(price) * chain.firings([chain.structure.number[t]])[0] for t, price in measure.transitions)
        low, high = at_start(chain, *self._equations.long_run(np.sum(parts, axis=0), self._aim))
        slack = (chain.rounding + EPSILON * len(parts)) * (
            abs(constant) + sum(float(np.abs(part).max()) for part in parts)
        )
        return constant + low - slack, constant + high + slack

    def expected(self, measure: Expected, time: Fraction) -> Range | None:
        """Of a complete chain. None for an extreme over a window."""
        constant, rewards = rewards_of(self._chain.structure, measure.quantity, time)
        if any(each.peak and not each.integrated and each.start < each.end for each in rewards):
            return None
        ends = [
            (float(constant),) * 2,
            *(sorted(float(r.coefficient) * end for end in self._reward(r)) for r in rewards),
        ]
        slack = 4 * EPSILON * sum(abs(end) for pair in ends for end in pair)
        return math.fsum(low for low, _ in ends) - slack, math.fsum(high for _, high in ends) + slack

    def _reward(self, reward: Reward) -> Range:
        chain, length, initial = self._chain, reward.end - reward.start, 0.0
        if reward.counted:
            worth, initial = chain.firings([chain.structure.number[name] for name in reward.counted])
        else:
            worth = np.append(each(chain.markings, range(chain.markings.shape[1]), reward.level.of), 0)
        error, scale = (
            (chain.rounding + EPSILON) * float(np.abs(worth).max()),
            float(length) if reward.counted or reward.integrated else 1,
        )
        if length:
            worth, more = self._earlier(worth == 0 if reward.peak else self._all, worth, length, mean=True)
            error += more
        worth, more = self._earlier(self._all, scale * worth, reward.start)
        initial *= not reward.start
        low, high = at_start(
            chain, worth, np.full(len(worth), scale * error + more + (chain.rounding + EPSILON) * initial)
        )
        return low + initial, high + initial
