"""`Pmin`, `Pmax`, `Emin` and `Emax`: as `P` and `E` up to the first real choice, and else from a game."""

import math
from dataclasses import replace
from fractions import Fraction
from functools import partial

from hpngcheck.budget import Budget, BudgetSpentError, Progress
from hpngcheck.checking.branch import Checker
from hpngcheck.diagram.diagram import Diagram
from hpngcheck.errors import ChoiceError, InputError, SoundnessError, UnsupportedError, nearest
from hpngcheck.estimate import Estimate, Goal
from hpngcheck.integration.measure import Integrator
from hpngcheck.logic.measures import Optimal, copies_of, unknown
from hpngcheck.logic.windows import Schedule
from hpngcheck.net.model import DiscreteTransition, Net
from hpngcheck.net.offers import OfferingRules, under_control
from hpngcheck.options.engines import VerifyOptions
from hpngcheck.strategy import Strategy
from hpngcheck.structure.negative_delays import NegativeMass
from hpngcheck.verification.choices.contest import Contest
from hpngcheck.verification.choices.game import Game
from hpngcheck.verification.combination import Combination
from hpngcheck.verification.explorer import Explorer
from hpngcheck.verification.refinement import LIMIT_ON_EFFORT, Refinement

_PATIENCE, _PURSUIT = 40.0, 600.0
"""Nominal seconds, without a tolerance of the user's and with one."""
_WIDE = 1e-3
"""As a part of the value's size. Runs do no better."""
_SEARCH_SHARE = 0.35
"""Of a time limit, if runs may follow."""


def controlled(net: Net, names: tuple[str, ...] | None) -> tuple[str, ...] | None:
    """A name in an agent stands for all its copies."""
    firing = [t.id for t in net.transitions if isinstance(t, DiscreteTransition)]
    for name in (name for name in names or () if not copies_of(name, firing)):
        raise InputError(f"--control: no transition that fires is named '{name}'{nearest(name, firing)}")
    return names and tuple(dict.fromkeys(copy for name in names for copy in copies_of(name, firing)))


class Optimum:
    def __init__(
        self,
        net: Net,
        measure: Optimal,
        time: Fraction,
        options: VerifyOptions,
        budget: Budget,
        progress: Progress | None,
    ) -> None:
        self._blank = Strategy(options.knowledge, controlled(net, options.control))
        self._net, self._measure, self._time = under_control(net, self._blank.control), measure, time
        self._options, self._budget, self._progress = options, budget, progress

    def estimate(self, goal: Goal, explorer: Explorer) -> Estimate:
        try:
            question = self._net, self._measure.payoff, self._time, goal, self._options, self._budget, self._progress
            return replace(Combination(*question).estimate(explorer), strategy=self._blank)
        except ChoiceError:
            pass
        try:
            explored = self._played(goal)
        except BudgetSpentError:
            return replace(unknown(self._measure), limit=self._budget.reason, strategy=self._blank)
        size = max(1.0, min(abs(explored.lower), abs(explored.upper)))
        if self._options.no_sampling or not explored.limit or explored.upper - explored.lower <= _WIDE * size:
            return explored
        try:
            return self._within(explored, self.sampled(goal), goal)
        except BudgetSpentError:
            return replace(explored, limit=self._budget.reason)
        except UnsupportedError as error:
            return replace(explored, warnings=(*explored.warnings, f"what is open could not be sampled: {error}"))

    def _played(self, goal: Goal) -> Estimate:
        net, options, events = self._net, self._options, self._options.knowledge == "events"
        budget = self._budget.share(math.inf if options.no_sampling else _SEARCH_SHARE * self._budget.seconds_left())
        negative, schedule = (
            NegativeMass(net, options.negative_delays),
            Schedule.of(self._measure.payoff, self._time, options.conventions),
        )
        diagram = Diagram(
            net,
            one_shot=options.one_shot,
            zero_delay=negative.zero_delay,
            audit=options.audit,
            counted=schedule.counted,
            rules=partial(OfferingRules, every_order=events),
        )
        checker = Checker(diagram, schedule, reduced=net)
        checker.symmetry = None  # a scheduler tells twins apart
        game = Game(checker, Integrator(diagram.laws(), budget, may_sample=False), self._measure.greatest, events)
        refinement = Refinement(goal, negative, budget, self._progress)
        patience = _PURSUIT if goal.pursued else _PATIENCE
        contest = Contest(game, options.knowledge, refinement.watch, patience, hasty=not options.no_sampling)
        estimate = refinement.estimate(contest)
        return replace(estimate, masses=None, strategy=self._blank._replace(decisions=contest.decisions))

    def sampled(self, goal: Goal) -> Estimate:
        from hpngcheck.verification.choices.sampled import Sampled

        return Sampled(self._net, self._measure, self._time, self._options, self._budget).estimate(goal, self._blank)

    def _within(self, explored: Estimate, sampled: Estimate, goal: Goal) -> Estimate:
        lower, upper = max(explored.lower, sampled.lower), min(explored.upper, sampled.upper)
        if lower > upper:
            raise SoundnessError("the samples contradict the polytopes, so no answer is given; please report it")
        if (lower, upper) == (explored.lower, explored.upper):
            return explored
        better = lower > explored.lower if self._measure.greatest else upper < explored.upper
        finite = [end for end in (lower, upper) if math.isfinite(end)]
        value, threshold = sum(finite) / len(finite), goal.threshold
        decided = goal.verdict_only and threshold is not None and not lower <= threshold <= upper
        limit = None if decided or upper - lower <= goal.width(value) else self._budget.reason or LIMIT_ON_EFFORT
        apart = (
            "the tree is too large, so one bound is what the best fixed picks achieve, "
            "and the other what a scheduler with --knowledge future does"
        )
        return replace(
            explored,
            value=value,
            lower=lower,
            upper=upper,
            guarantee="statistical",
            limit=limit,
            warnings=explored.warnings + (apart,) * bool(limit and self._options.knowledge != "future"),
            sample=sampled.sample,
            explored=(explored.lower, explored.upper),
            strategy=(sampled if better else explored).strategy,
        )
