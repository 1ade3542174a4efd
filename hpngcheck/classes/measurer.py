"""The engine that answers measures and simple formulas from state classes."""

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import cache
from typing import TYPE_CHECKING

from hpngcheck.budget import Budget, Progress
from hpngcheck.classes.accrual import Accrual
from hpngcheck.classes.chain import INFINITE, Chance, Fate, fate
from hpngcheck.classes.enumeration import MAX_CLASSES, MAX_FINITE_CLASSES, NEGLIGIBLE, enumerate_classes, explore
from hpngcheck.classes.estimates import between, estimate_of
from hpngcheck.classes.graph import ClassGraph, Finiteness
from hpngcheck.classes.long_run import long_run_mean, long_run_share
from hpngcheck.classes.parts import independent, joint, settles
from hpngcheck.classes.prospects import Prospects
from hpngcheck.classes.reaching import Pruned, chain_of, from_start
from hpngcheck.classes.rewards import marking_test, rewards_of
from hpngcheck.classes.sequences import firings_probability
from hpngcheck.classes.successors import Successors
from hpngcheck.classes.support import truncation_warnings
from hpngcheck.classes.transient import Transient, Window
from hpngcheck.errors import ChoiceError, UnsupportedError
from hpngcheck.estimate import Estimate, Goal
from hpngcheck.logic.formula import TRUE, Before, Formula, Until, first_hit, places_in
from hpngcheck.logic.measures import (
    Ever,
    Expected,
    Firings,
    LongRun,
    LongRunMean,
    MeanTime,
    Measure,
    Probability,
    ceiling,
    formulas_in,
    single_until,
)
from hpngcheck.logic.questions import Question, hybrid
from hpngcheck.net.conventions import Conventions
from hpngcheck.net.model import Net
from hpngcheck.net.offers import under_control
from hpngcheck.options.engines import ClassOptions
from hpngcheck.rationals import ONE, ZERO
from hpngcheck.structure.influence import cone

if TYPE_CHECKING:
    from hpngcheck.classes.markov.engine import Markov


MAX_MARKINGS = 3_000_000
_FEW_MARKINGS = 300
"""Up to here a chain goes through the classes first, which give fractions."""
_KEPT = 8


class Measurer:
    """Keeps the graphs and chains of the latest nets."""

    def __init__(self, options: ClassOptions) -> None:
        self._conventions = options.conventions
        self._max_classes, self._threshold = options.max_classes, options.threshold
        self._limited = bool(options.threshold) or 0 < (options.max_classes or 0) <= MAX_FINITE_CLASSES
        """Then the user has asked for classes, and no other method is tried."""
        self._graphs: dict[Net, ClassGraph] = {}
        self._chains: dict[Net, Markov] = {}

    def answer(self, question: Question, budget: Budget, progress: Progress | None = None) -> Estimate:
        net, measure, goal = hybrid(question.model), question.measure, question.goal
        if self._conventions != Conventions(until=self._conventions.until):
            raise UnsupportedError("classes takes none of one-shot, horizon and negative-delays")
        if question.time and isinstance(measure, Ever | MeanTime | Firings):
            raise UnsupportedError("this measure starts at time 0, and takes no other check time")
        if isinstance(measure, Probability) and self._conventions.until == "first-hit":
            measure = Probability(first_hit(measure.formula))
        rules = Successors(net if isinstance(measure, Firings) else cone(net, _read_by(measure)))
        try:
            rules = self._without_choices(rules, budget) if question.unanimous else rules
            estimate = self._measured(rules, measure, question.time, goal, budget)
        except ChoiceError as error:
            raise UnsupportedError(
                f"a scheduler can make a difference in {error}, and classes settles conflicts only by their weights; "
                "leave out min or max, or ask verify for Pmin, Pmax, Emin or Emax"
            ) from None
        return replace(estimate, warnings=truncation_warnings(net, goal.tolerance))

    def _without_choices(self, rules: Successors, budget: Budget) -> Successors:
        """Rules that raise `ChoiceError` at a conflict that matters, unless the chain shows that there is none."""
        weighted = any(t.weight_function is not None for t in rules.structure.discrete_transitions)  # it may be 0
        markov = None if weighted else self._markov(rules)
        if markov and (chain := markov.whole(budget)) and chain.complete and chain.unanimous:
            return rules
        return Successors(under_control(rules.structure.net))

    def _markov(self, rules: Successors) -> "Markov | None":
        net = rules.structure.net
        if rules.steps.intervals or self._limited or any(t.controlled for t in rules.structure.discrete_transitions):
            return None
        from hpngcheck.classes.markov.engine import Markov

        if net not in self._chains:
            self._chains = {net: Markov(rules.steps, self._max_classes or MAX_MARKINGS)}
        return self._chains[net]

    def _measured(self, rules: Successors, measure: Measure, time: Fraction, goal: Goal, budget: Budget) -> Estimate:
        """By the classes where they are few, and else in floating point."""
        if isinstance(measure, Firings):
            return estimate_of(firings_probability(rules, measure, budget), goal, budget.reason)
        if isinstance(measure, LongRun) and (chance := self._factored(rules.structure.net, measure, budget)):
            return estimate_of(chance, goal, budget.reason)
        by_classes = self._by_classes(rules, measure, time, goal, budget)
        if self._limited:
            return by_classes(False)
        markov = self._markov(rules)
        chain = markov.chain(budget) if markov else None
        if not chain or len(chain.markings) <= _FEW_MARKINGS or isinstance(measure, Probability | Expected):
            first: Estimate | None = by_classes(True)
        else:
            first = _decided_soon(rules, measure, goal, budget)
        if first and not first.limit:
            return first
        found = _in_floats(rules, markov if chain else None, measure, time, goal, budget)
        if (
            found
            and (not found.limit or budget.spent())
            and (goal.threshold is None or len(found.sides(goal.threshold)) == 1)
        ):
            return found
        last = by_classes(False)
        return found if found and found.upper - found.lower < last.upper - last.lower else last

    def _by_classes(
        self, rules: Successors, measure: Measure, time: Fraction, goal: Goal, budget: Budget
    ) -> Callable[[bool], Estimate]:
        """The function takes whether to be brief, and goes on from an earlier call."""
        limits = goal, self._max_classes, self._threshold, budget
        if isinstance(measure, Expected):
            accrual = Accrual(
                rules, *rewards_of(rules.structure, measure.quantity, time), self._prospects(rules, budget)
            )

            def mean(brief: bool) -> Estimate:
                stopped = accrual.run(*limits, brief)
                return between(*accrual.mean(), goal, stopped)

            return mean
        if not isinstance(measure, Probability):
            whole = cache(lambda: self._unbounded(rules, measure, goal, budget))
            return lambda _: whole()
        until, negated = single_until(measure.formula)
        tests = marking_test(rules.structure, until.hold), marking_test(rules.structure, until.goal)
        times = time, time + until.start, time + until.end
        search = Transient(rules, Window(*tests, *times, negated, isinstance(until, Before)))

        def probability(brief: bool) -> Estimate:
            stopped = search.run(*limits, brief)
            return estimate_of(search.chance(), goal, stopped)

        return probability

    def _unbounded(self, rules: Successors, measure: Measure, goal: Goal, budget: Budget) -> Estimate:
        if isinstance(measure, MeanTime):
            return self._mean_time(rules, measure, goal, budget)
        if isinstance(measure, Ever):
            rules, measure = from_start(rules, measure)
            end, stopped = self._until(rules, measure.hold, measure.goal, budget)
            return estimate_of(end.chance(measure.negated), goal, stopped)
        if not isinstance(measure, LongRun | LongRunMean):
            raise UnsupportedError("classes does not take this measure")
        graph = self._graph_of(rules.structure.net, budget)
        if isinstance(measure, LongRun):
            return estimate_of(long_run_share(rules, graph, measure, budget), goal, budget.reason or graph.stopped)
        mean = long_run_mean(rules, graph, measure, self._prospects(rules, budget), budget)
        return between(*mean, goal, budget.reason or graph.stopped)

    def _factored(self, net: Net, measure: LongRun, budget: Budget) -> Chance | None:
        """Shares of time multiply, unless two parts may keep step with each other."""
        if len(parts := independent(net)) < 2 or self._limited:
            return None
        rules = list(map(Successors, parts))
        for each in rules:
            if (markov := self._markov(each)) and (chain := markov.chain(budget)) and len(chain.start) > _FEW_MARKINGS:
                return None
        graphs = [self._graph_of(part, budget) for part in parts]
        if not all(graph.complete for graph in graphs) or sum(not settles(graph) for graph in graphs) > 1:
            return None
        return joint(measure.condition, graphs, lambda i, f: long_run_share(rules[i], graphs[i], LongRun(f), budget))

    def _prospects(self, rules: Successors, budget: Budget) -> Prospects:
        return Prospects(rules.steps, max(self._max_classes or 0, MAX_CLASSES), budget)

    def _graph_of(self, net: Net, budget: Budget) -> ClassGraph:
        if (graph := self._graphs.get(net)) is None:
            graph = enumerate_classes(net, max_classes=self._max_classes, threshold=self._threshold, budget=budget)
            self._graphs = dict(list(self._graphs.items())[1 - _KEPT :]) | ({} if budget.reason else {net: graph})
        return graph

    def _until(
        self, rules: Successors, hold: Formula, goal: Formula, budget: Budget, timed: bool = False
    ) -> tuple[Fate, str | None]:
        """Where the whole graph leaves the answer open, a second search spends no class on decided runs."""
        graph, pruned = self._graph_of(rules.structure.net, budget), Pruned(rules, hold, goal)
        end = fate(chain_of(graph, pruned, timed), 0, budget)
        if end.open[1] and not budget.spent():
            limit, threshold = self._max_classes or MAX_CLASSES, self._threshold or NEGLIGIBLE
            other = explore(pruned, graph.finiteness, limit, threshold, budget)
            if (closer := fate(chain_of(other, pruned, timed), 0, budget)).open[1] <= end.open[1]:
                return closer, budget.reason or other.stopped
        return end, budget.reason or graph.stopped

    def _mean_time(self, rules: Successors, measure: MeanTime, goal: Goal, budget: Budget) -> Estimate:
        end, stopped = self._until(rules, TRUE, measure.goal, budget, timed=True)
        return _mean_time(end, goal, stopped)


def _mean_time(end: Fate, goal: Goal, stopped: str | None) -> Estimate:
    if end.no[1]:
        raise UnsupportedError(INFINITE)
    return between(end.time[0], math.inf if end.open[1] else end.time[1], goal, stopped)


def _decided_soon(rules: Successors, measure: Measure, goal: Goal, budget: Budget) -> Estimate | None:
    """In a large chain, a goal may still be decided within a few markings."""
    if not isinstance(measure, Ever | MeanTime) or isinstance(measure, Ever) and measure.start:
        return None
    pruned = Pruned(rules, measure.hold if isinstance(measure, Ever) else TRUE, measure.goal)
    graph = explore(pruned, Finiteness(False, 0, False), _FEW_MARKINGS, 0, budget)
    end = fate(chain_of(graph, pruned, isinstance(measure, MeanTime)), 0, budget)
    if end.open[1]:
        return None
    return (
        estimate_of(end.chance(measure.negated), goal, None)
        if isinstance(measure, Ever)
        else _mean_time(end, goal, None)
    )


def _read_by(measure: Measure) -> set[str]:
    names = {name for formula in formulas_in(measure) for name in places_in(formula)}
    if isinstance(measure, LongRunMean):
        return {name for name, _ in (*measure.places, *measure.transitions)}
    return names | measure.quantity.names if isinstance(measure, Expected) else names


def _in_floats(
    rules: Successors, markov: "Markov | None", measure: Measure, time: Fraction, goal: Goal, budget: Budget
) -> Estimate | None:
    asked, negated = single_until(measure.formula) if isinstance(measure, Probability) else (measure, False)
    negated = asked.negated if isinstance(asked, Ever) else negated
    found, width = None, 0.9 * goal.tolerance
    if markov and isinstance(asked, Until | Ever | MeanTime | LongRun | LongRunMean | Expected):
        found = markov.bounds(asked, time, width, budget)
    elif isinstance(asked, Until | Expected):
        from hpngcheck.classes.regenerations import Regenerations

        found = Regenerations(rules, width, budget).bounds(asked, time)
    if found is None:
        return None
    lower, upper = (Fraction(end) if math.isfinite(end) else end for end in found)
    lower, upper = (1 - upper, 1 - lower) if negated else (lower, upper)
    lower, upper = (max(lower, ZERO), min(upper, ONE)) if ceiling(measure) == 1 else (lower, upper)
    estimate = between(lower, upper, goal, budget.reason)
    return (
        estimate
        if estimate.exact is None or estimate.exact in (0, 1)
        else replace(estimate, exact=None, guarantee="numerical")
    )
