"""Adds splitting and expected counts to plain simulation, for either kind of net."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING

from hpngcheck.budget import Budget, Progress
from hpngcheck.errors import InputError, UnsupportedError
from hpngcheck.estimate import Estimate, Goal, Sample
from hpngcheck.logic.counts import FiringCount
from hpngcheck.logic.expressions import TIME, parse_expression
from hpngcheck.logic.formula import Formula, first_hit, temporal_depth
from hpngcheck.net.delays import NegativeMass
from hpngcheck.net.model import Net
from hpngcheck.workers import Pool

if TYPE_CHECKING:
    from hpngcheck.experiments.engines import Engine, Method


class Sampling:
    """`plain` answers whatever is neither a count nor has an importance."""

    def __init__(self, plain: "Engine", method: "Method", seed: int) -> None:
        self._plain, self._method, self.seed = plain, method, seed

    def probability(
        self, net: Net, formula: Formula, time: Fraction, goal: Goal, budget: Budget, progress: Progress | None = None
    ) -> Estimate:
        question: object = formula
        if not isinstance(question, FiringCount) and "importance" not in self._method.own:
            return self._plain.probability(net, formula, time, goal, budget, progress)
        options = self._method.options
        with Pool(options.workers, scheduler=options.scheduler) as pool:
            if isinstance(question, FiringCount):
                return self._count(net, question.transition, time, goal, pool, budget)
            return self._split(net, formula, time, goal, pool, budget, progress)

    def _count(self, net: Net, transition: str, time: Fraction, goal: Goal, pool: Pool, budget: Budget) -> Estimate:
        from hpngcheck.simulation.counting import expected_count
        from hpngcheck.simulation.firing_counts import FiringCounter

        method, conventions = self._method, self._method.options.conventions
        radius: Callable[[float], float] | None = None
        if method.insist or not method.own["runs"]:
            radius = lambda mean: goal.tolerance * (1.0 if method.insist else max(1.0, mean))  # noqa: E731
        sample = Sample(method.own["runs"], self.seed, method.own["confidence"])
        negative = NegativeMass(net, conventions.negative_delays)
        if negative.kept != 1:
            raise UnsupportedError("an expected count needs all runs, so choose another --negative-delays")
        estimate = expected_count(
            partial(FiringCounter, net, transition, time, conventions), sample, radius, pool, budget
        )
        return replace(estimate, warnings=negative.warnings(goal.tolerance))

    def _split(
        self,
        net: Net,
        formula: Formula,
        time: Fraction,
        goal: Goal,
        pool: Pool,
        budget: Budget,
        progress: Progress | None,
    ) -> Estimate:
        from hpngcheck.simulation.hybrid_subject import HybridSubject
        from hpngcheck.simulation.splitter import Splitter

        own, conventions = self._method.own, self._method.options.conventions
        formula = first_hit(formula) if conventions.until == "first-hit" else formula
        if temporal_depth(formula) > 1:
            raise UnsupportedError("--importance takes no formula with one temporal operator inside another")
        splitter = Splitter(
            own["importance"],
            own["levels"],
            own["relative_tolerance"],
            self._method.insist,
            Sample(own["runs"], self.seed, own["confidence"]),
        )
        try:
            importance = parse_expression(own["importance"], {TIME, *(place.id for place in net.places)})
        except InputError as error:
            raise InputError(f"--importance: {error}") from None
        negative = NegativeMass(net, conventions.negative_delays)
        recipe = partial(HybridSubject, net, formula, time, conventions, importance)
        estimate = splitter.estimate(recipe, goal, pool, budget, progress, negative.kept)
        return replace(estimate, warnings=estimate.warnings + negative.warnings(goal.tolerance))
