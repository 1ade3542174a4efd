"""One payoff: by the search where that finishes, and otherwise by sampling what it leaves open."""

import math
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, partial
from typing import TYPE_CHECKING

from hpngcheck.budget import Budget, BudgetSpentError, Progress
from hpngcheck.checking.branch import Checker
from hpngcheck.errors import EvolutionError, SoundnessError, UnsupportedError
from hpngcheck.estimate import Estimate, Goal, Sample
from hpngcheck.integration.bounds import Bounds
from hpngcheck.logic.measures import Payoff, unknown
from hpngcheck.net.model import Net
from hpngcheck.options.engines import VerifyOptions
from hpngcheck.structure.negative_delays import NegativeMass
from hpngcheck.verification.advice import time_left, tolerance_met
from hpngcheck.verification.explorer import Explorer, reduced
from hpngcheck.verification.handover import Handover
from hpngcheck.verification.refinement import LIMIT_ON_EFFORT, WIDE, Refinement
from hpngcheck.workers import Pool

if TYPE_CHECKING:
    from hpngcheck.verification.strata import Strata
    from hpngcheck.verification.stratified import Sampled

PATIENCE = 45.0
"""The nominal seconds of sampling, where nobody has asked for a tolerance."""
_CLOSER = 30
"""How many times narrower than the search's bounds samples get for a threshold."""
_GLANCE = 1.0
"""Those for a guess."""


class Combination:
    def __init__(
        self,
        net: Net,
        payoff: Payoff,
        time: Fraction,
        goal: Goal,
        options: VerifyOptions,
        budget: Budget,
        progress: Progress | None,
    ) -> None:
        self._net, self._payoff, self._time, self._goal = net, payoff, time, goal
        self._options, self._budget, self._progress = options, budget, progress
        self._negative = NegativeMass(net, options.negative_delays)
        self._allowance = math.inf if self._goal.pursued else PATIENCE

    def estimate(self, explorer: Explorer) -> Estimate:
        options, budget = self._options, self._budget
        handover = Handover(lambda: self._checker, self._sampling_effort if self._goal.pursued else None, budget)
        due = None if options.no_sampling else handover.is_due
        refinement = Refinement(self._goal, self._negative, budget, self._progress, due)
        task = self._net, self._payoff, self._time, budget, refinement.watch
        if options.parallel:
            from hpngcheck.verification.parallel import explore_in_parallel

            exploration = explore_in_parallel(explorer, options, lambda: bool(due) and handover.in_doubt(), *task)
        else:
            exploration = explorer.explore(*task)
        explored = refinement.estimate(exploration)
        wide = refinement.handed_over or explored.upper - explored.lower > (1e-7 if self._goal.pursued else WIDE)
        unfinished = explored.limit == LIMIT_ON_EFFORT or refinement.handed_over and not explored.limit
        if options.no_sampling or not unfinished or not wide:
            return explored
        try:
            return self._sampled(explored) if explored.limit else self._decided(explored)
        except BudgetSpentError:
            return replace(explored, limit=budget.reason)
        except (UnsupportedError, EvolutionError) as error:
            if refinement.handed_over and isinstance(error, EvolutionError):
                raise
            return replace(explored, warnings=(*explored.warnings, f"what is open could not be sampled: {error}"))

    def guess(self) -> float | None:
        """From a short sample and no search. None where the search may well finish, or nothing can be sampled."""
        from_runs = not self._options.no_sampling and Handover(lambda: self._checker, None, self._budget).vast
        self._allowance = _GLANCE
        try:
            found = self._sampled(unknown(self._payoff)) if from_runs else None
        except UnsupportedError:
            return None
        return found.value if found and found.sample else None

    @cached_property
    def _reduced(self) -> Net:
        return reduced(self._net, self._payoff)

    @cached_property
    def _checker(self) -> Checker:
        """Its own, so that the answer does not depend on what was asked before."""
        return Explorer(self._options.conventions).checker(self._reduced, self._payoff, self._time, reduce=True)

    @cached_property
    def _strata(self) -> "Strata":
        from hpngcheck.simulation.statistics.batches import Source
        from hpngcheck.verification.allocation import Risks
        from hpngcheck.verification.replicates import Subject
        from hpngcheck.verification.strata import Strata

        options, laws = self._options, self._checker.diagram.laws(self._reduced)
        source = Source(partial(Subject, self._reduced, self._checker.schedule, options.conventions, laws))
        return Strata(self._checker, source, options.seed, Risks(1 - options.confidence), self._budget)

    def _width(self, value: float) -> float:
        """Wanted of the bounds, before `--negative-delays drop` scales them."""
        kept = max(float(self._negative.kept), 1e-300)
        return 0.999 * self._goal.width(value * kept) / kept

    def _sampling_effort(self) -> float:
        try:
            return self._strata.plan(self._width, self._allowance)
        except UnsupportedError:
            return math.inf

    def _decided(self, explored: Estimate) -> Estimate:
        """The tolerance is met, so samples serve only a threshold within the bounds, and for a while."""
        if self._goal.threshold is None or len(explored.sides(self._goal.threshold)) == 1:
            return explored
        self._goal = replace(self._goal, tolerance=(explored.upper - explored.lower) / _CLOSER, verdict_only=True)
        self._allowance = PATIENCE
        return replace(self._sampled(explored), limit=self._budget.reason, warnings=explored.warnings)

    def _sampled(self, explored: Estimate) -> Estimate:
        from hpngcheck.verification.stratified import sample

        goal, options, budget = self._goal, self._options, self._budget
        ceiling, best = math.inf, explored

        def content(sampled: "Sampled", strict: Bounds) -> bool:
            nonlocal best, ceiling
            best = self._within(explored, sampled)
            width, wanted = best.upper - best.lower, goal.width(best.value)
            if self._progress:
                self._progress(best.lower, best.upper)
            budget.announce(time_left(width, wanted, sampled.effort) if goal.pursued else "")
            if goal.threshold is None:
                return width <= wanted
            sure = self._within(explored, sampled._replace(bounds=strict))
            if len(sure.sides(goal.threshold)) == 1 and (goal.verdict_only or width <= wanted):
                best = replace(best, limit=None)
                return True
            ceiling = min(ceiling, 10 * sampled.effort) if width <= wanted else ceiling
            return sampled.effort >= ceiling or goal.lenient and width <= wanted

        self._strata.plan(self._width, min(self._allowance, budget.seconds_left()))
        with Pool(options.workers, scheduler=options.scheduler) as pool:
            sampled = sample(self._strata, self._width, self._allowance, options.seed, pool, budget, content)
        budget.announce("")
        if sampled is None:
            return replace(explored, limit=budget.reason or explored.limit)
        best = best if sampled.runs else self._within(explored, sampled)
        if best.limit is None or (best.lower, best.upper) == (explored.lower, explored.upper):
            return best if best.limit is None else replace(explored, limit=budget.reason or explored.limit)
        advice = tolerance_met(best.upper - best.lower, sampled.effort)
        return replace(best, limit=budget.reason or best.limit, warnings=(*best.warnings, advice))

    def _within(self, explored: Estimate, sampled: "Sampled") -> Estimate:
        """An interval never leaves the bounds that rest on no sample."""
        kept, (least, most) = float(self._negative.kept), explored.explored or (explored.lower, explored.upper)
        lower, value, upper = (end * kept for end in sampled.bounds)
        below, above = (Bounds(0.0, 0.0, abs(end)).blurred(1e-13).upper - abs(end) for end in (lower, upper))
        bounds = Bounds(lower - below, value, upper + above)
        if max(least - bounds.upper, bounds.lower - most) > 2 * bounds.width:
            raise SoundnessError("the samples contradict the polytopes, so no answer is given; please report it")
        lower, upper = (max(least, bounds.lower), min(most, bounds.upper))
        lower, upper = (lower, upper) if lower <= upper else (least, most)
        value = min(max(bounds.value, lower), upper)
        return replace(
            explored,
            value=value,
            lower=lower,
            upper=upper,
            guarantee="statistical",
            limit=None if upper - lower <= self._goal.width(value) else LIMIT_ON_EFFORT,
            sample=Sample(sampled.runs, self._options.seed, self._options.confidence),
            explored=(least, most),
        )
