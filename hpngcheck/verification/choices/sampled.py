"""Bounds from runs, where the tree is too large: a simple strategy on one side, and a prophet on the other."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial

from numpy.random import SeedSequence

from hpngcheck.budget import Budget, BudgetSpentError
from hpngcheck.errors import UnsupportedError
from hpngcheck.estimate import Estimate, Goal, Sample
from hpngcheck.logic.measures import Optimal, unknown
from hpngcheck.logic.windows import Schedule
from hpngcheck.net.model import Net
from hpngcheck.options.engines import VerifyOptions
from hpngcheck.simulation.extents import extent_of
from hpngcheck.simulation.hybrid.dynamics import HybridDynamics
from hpngcheck.simulation.hybrid.prophet import Prophet
from hpngcheck.simulation.runner import Runner
from hpngcheck.simulation.statistics.averaging import Extent
from hpngcheck.simulation.statistics.estimation import mean_of
from hpngcheck.strategy import Strategy
from hpngcheck.verification.effort import RUN_STEP
from hpngcheck.workers import Pool

_SECONDS = 10.0
"""Nominal, for each of the two bounds."""
_PILOT, _CANDIDATES = 1 << 15, 12
_GAP = 1 / 10
"""Of the distance between the two sides. No closer look at either is worth much."""


class Sampled:
    """The net is under control. Each end of the interval has half of the risk."""

    def __init__(self, net: Net, measure: Optimal, time: Fraction, options: VerifyOptions, budget: Budget) -> None:
        self._net, self._measure, self._options, self._budget = net, measure, options, budget
        self._schedule = Schedule.of(measure.payoff, time, options.conventions)
        self._dynamics, quantity = HybridDynamics(net, options.conventions), self._schedule.quantity
        self._extent = extent_of(quantity, self._dynamics.ranges(self._schedule.marks[-1])) if quantity else None
        self._pilot, self._runs = SeedSequence([options.seed, 1]), 0

    def estimate(self, goal: Goal, blank: Strategy) -> Estimate:
        """May raise `BudgetSpentError`. Only its bounds, its sample and its strategy count."""
        nothing, greatest = unknown(self._measure), self._measure.greatest
        guess, strategy = self._learnt(blank)
        reached, ideal = partial(_follower, self._net, self._options, self._schedule, strategy), nothing
        extent, foresight = self._extent or Extent(0.0, 1.0, 1.0), None
        prophet = partial(Prophet, self._net, self._options.one_shot, self._schedule, extent, greatest)
        with suppress(UnsupportedError):
            foresight = None if self._schedule.nested else self._glance(prophet(True))
        if foresight is not None and blank.knowledge != "future":
            goal = replace(goal, tolerance=max(goal.width(guess), _GAP * abs(foresight - guess)), relative=None)
        if foresight is not None and blank.knowledge == "future":
            found = self._mean(partial(prophet, False), goal, extent)
        else:
            found = self._mean(reached, goal, self._extent)
        with suppress(UnsupportedError):
            ideal = nothing if foresight is None else self._mean(partial(prophet, True), goal, extent)
        lower, upper = (found.lower, ideal.upper) if greatest else (ideal.lower, found.upper)
        sample = Sample(self._runs, self._options.seed, self._options.confidence)
        return replace(found, lower=lower, upper=upper, sample=sample, strategy=strategy)

    def _glance(self, runner: Runner | Prophet) -> float:
        """From the pilot runs, which judge nothing."""
        if (found := runner.batch(self._pilot, min(_PILOT, runner.batch_size), self._budget)) is None:
            raise BudgetSpentError(f"stopped ({self._budget.reason})")
        return found.mean

    def _learnt(self, strategy: Strategy) -> tuple[float, Strategy]:
        """One pick for each offer, improved in turn. All trials have the same delays."""
        sense, offers = 1 if self._measure.greatest else -1, dict[tuple[str, ...], None]()

        def tried(strategy: Strategy) -> float:
            dynamics = HybridDynamics(self._net, self._options.conventions, strategy)
            mean = self._glance(Runner(dynamics, self._schedule, careful=True))
            offers.update(dynamics.offers)
            return mean

        best, trials, done = tried(strategy), 0, set[tuple[str, ...]]()
        while trials < _CANDIDATES and (offer := next((each for each in offers if each not in done), None)):
            done.add(offer)
            for pick in offer[1:]:
                rival = strategy._replace(preferences=tuple((dict(strategy.preferences) | {offer: pick}).items()))
                if sense * (mean := tried(rival)) > sense * best:
                    best, strategy = mean, rival
                trials += 1
        preferred = {offer: offer[0] for offer in offers} | dict(strategy.preferences)
        return best, strategy._replace(preferences=tuple(preferred.items()))

    def _mean(self, recipe: Callable[[], Runner | Prophet], goal: Goal, extent: Extent | None) -> Estimate:
        options, probe = self._options, recipe()
        self._glance(probe)
        most = math.ceil(_SECONDS / (RUN_STEP * (1 + probe.steps / min(_PILOT, probe.batch_size))))
        sample, halved = (
            Sample(most, options.seed, options.confidence),
            Goal(goal.tolerance / 2.2, relative=goal.relative and goal.relative / 2.2),
        )
        with Pool(options.workers, scheduler=options.scheduler) as pool:
            budget = self._budget.share(self._budget.seconds_left() * (0.9 if self._runs else 0.45))
            found = mean_of(recipe, sample, halved, True, pool, budget, None, self._dynamics.kept, extent)
        self._runs += found.sample.runs or 0 if found.sample else 0
        return found


def _follower(net: Net, options: VerifyOptions, schedule: Schedule, strategy: Strategy) -> Runner:
    return Runner(HybridDynamics(net, options.conventions, strategy), schedule, careful=True)
