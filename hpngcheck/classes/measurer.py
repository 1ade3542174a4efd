"""The engine that answers measures and simple formulas from state classes."""

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from hpngcheck.budget import Budget, Progress
from hpngcheck.classes.accrual import Accrual
from hpngcheck.classes.chain import NO, OPEN, YES, Chance, Fate, State, fate
from hpngcheck.classes.density import Density
from hpngcheck.classes.enumeration import MAX_CLASSES, NEGLIGIBLE, enumerate_classes, explore
from hpngcheck.classes.graph import ClassGraph, StochasticClass
from hpngcheck.classes.long_run import long_run_mean, long_run_share
from hpngcheck.classes.prospects import Prospects
from hpngcheck.classes.ratio import Exact, enclosure
from hpngcheck.classes.rewards import marking_test, rewards_of
from hpngcheck.classes.sequences import firings_probability
from hpngcheck.classes.steps import Step
from hpngcheck.classes.successors import Successors
from hpngcheck.classes.support import truncation_warnings
from hpngcheck.classes.transient import Transient, Window
from hpngcheck.errors import UnsupportedError
from hpngcheck.estimate import Estimate, Goal
from hpngcheck.logic.formula import TRUE, Formula, first_hit
from hpngcheck.logic.measures import (
    Ever,
    Expected,
    Firings,
    LongRun,
    LongRunMean,
    MeanTime,
    Measure,
    formula_of,
    single_until,
)
from hpngcheck.logic.questions import Question, hybrid
from hpngcheck.net.conventions import Conventions
from hpngcheck.net.model import Net
from hpngcheck.options.engines import ClassOptions
from hpngcheck.rationals import ONE, ZERO, outwards


class Measurer:
    """Keeps the graph of the latest net."""

    def __init__(self, options: ClassOptions) -> None:
        self._conventions = options.conventions
        self._max_classes, self._threshold = options.max_classes, options.threshold
        self._graph: ClassGraph | None = None

    def answer(self, question: Question, budget: Budget, progress: Progress | None = None) -> Estimate:
        net, measure, goal = hybrid(question.model), question.measure, question.goal
        if self._conventions != Conventions(until=self._conventions.until):
            raise UnsupportedError("classes takes none of one-shot, horizon and negative-delays")
        if question.time and isinstance(measure, Ever | MeanTime | Firings):
            raise UnsupportedError("this measure starts at time 0, and takes no other check time")
        estimate = self._measured(Successors(net), measure, question.time, goal, budget)
        return replace(estimate, warnings=truncation_warnings(net, goal.tolerance))

    def _measured(self, rules: Successors, measure: Measure, time: Fraction, goal: Goal, budget: Budget) -> Estimate:
        match measure:
            case Firings():
                return _estimate(firings_probability(rules, measure, budget), goal, budget.reason)
            case LongRun():
                graph = self._graph_of(rules.structure.net, budget)
                return _estimate(long_run_share(rules, graph, measure, budget), goal, budget.reason or graph.stopped)
            case LongRunMean():
                graph = self._graph_of(rules.structure.net, budget)
                mean = long_run_mean(rules, graph, measure, self._prospects(rules, budget), budget)
                return _between(*mean, goal, budget.reason or graph.stopped)
            case Expected():
                rewards = rewards_of(rules.structure, measure.quantity, time)
                accrual = Accrual(rules, *rewards, self._prospects(rules, budget))
                stopped = accrual.run(goal, self._max_classes, self._threshold, budget)
                return _between(*accrual.mean(), goal, stopped)
            case MeanTime():
                return self._mean_time(rules, measure, goal, budget)
            case Ever():
                end, stopped = self._until(rules, measure.hold, measure.goal, budget)
                return _estimate(end.chance(measure.negated), goal, stopped)
        formula = formula_of(measure)
        until, negated = single_until(first_hit(formula) if self._conventions.until == "first-hit" else formula)
        tests = marking_test(rules.structure, until.hold), marking_test(rules.structure, until.goal)
        search = Transient(rules, Window(*tests, time, time + until.start, time + until.end, negated))
        stopped = search.run(goal, self._max_classes, self._threshold, budget)
        return _estimate(search.chance(), goal, stopped)

    def _prospects(self, rules: Successors, budget: Budget) -> Prospects:
        return Prospects(rules.steps, max(self._max_classes or 0, MAX_CLASSES), budget)

    def _graph_of(self, net: Net, budget: Budget) -> ClassGraph:
        graph = self._graph
        if graph is None or graph.net is not net:
            graph = enumerate_classes(net, max_classes=self._max_classes, threshold=self._threshold, budget=budget)
            self._graph = None if budget.reason else graph
        return graph

    def _until(
        self, rules: Successors, hold: Formula, goal: Formula, budget: Budget, timed: bool = False
    ) -> tuple[Fate, str | None]:
        """Where the whole graph leaves the answer open, a second search spends no class on decided runs."""
        graph, pruned = self._graph_of(rules.structure.net, budget), _Pruned(rules, hold, goal)
        end = fate(_chain(graph, pruned, timed), 0, budget)
        if end.open[1] and not budget.spent():
            limit, threshold = self._max_classes or MAX_CLASSES, self._threshold or NEGLIGIBLE
            other = explore(pruned, graph.finiteness, limit, threshold, budget)
            if (closer := fate(_chain(other, pruned, timed), 0, budget)).open[1] <= end.open[1]:
                return closer, budget.reason or other.stopped
        return end, budget.reason or graph.stopped

    def _mean_time(self, rules: Successors, measure: MeanTime, goal: Goal, budget: Budget) -> Estimate:
        end, stopped = self._until(rules, TRUE, measure.goal, budget, timed=True)
        if end.no[1]:
            raise UnsupportedError(
                "the mean time is infinite, since some runs never reach the goal; ask P=? [ F goal ]"
            )
        return _between(end.time[0], math.inf if end.open[1] else end.time[1], goal, stopped)


class _Pruned(Successors):
    """Nothing follows a class that decides `hold U goal`."""

    def __init__(self, rules: Successors, hold: Formula, goal: Formula) -> None:
        super().__init__(rules.structure.net, rules.steps)
        self._held, self._reached = marking_test(rules.structure, hold), marking_test(rules.structure, goal)

    def verdict(self, node: StochasticClass) -> bool | None:
        reached = self._reached(node.marking)
        return reached if (reached or not self._held(node.marking)) and not self.vanishing(node) else None

    def outcomes(self, source: StochasticClass) -> Iterator[tuple[Step, Exact, Density]]:
        return super().outcomes(source) if self.verdict(source) is None else iter(())


def _chain(graph: ClassGraph, rules: _Pruned, timed: bool) -> dict[int, State]:
    """Unless `timed`, a sojourn only says whether any time passes."""
    states, waiting = dict[int, State](), [0]
    while waiting:
        if (index := waiting.pop()) in states:
            continue
        node = graph.classes[index]
        if (verdict := rules.verdict(node)) is not None:
            states[index] = State.ending(YES if verdict else NO)
        elif not graph.outgoing[index]:
            states[index] = State.ending(OPEN if index in graph.unexpanded else NO)
        else:
            stay = rules.mean_sojourn(node) if timed else Fraction(not rules.vanishing(node))
            states[index] = State(graph.steps(index), enclosure(stay or ZERO))
            waiting += (edge.target for edge in graph.outgoing[index])
    return states


def _estimate(chance: Chance, goal: Goal, stopped: str | None) -> Estimate:
    estimate = _between(max(chance.lower, ZERO), min(chance.upper, ONE), goal, stopped)
    return replace(estimate, possible=chance.possible, avoidable=chance.avoidable)


def _between(lower: Fraction | float, upper: Fraction | float, goal: Goal, stopped: str | None) -> Estimate:
    """A bound is a float only if it is infinite. The tolerance is held against the floats that are reported."""
    low = lower if isinstance(lower, float) else outwards(lower, lower)[0]
    high = upper if isinstance(upper, float) else outwards(upper, upper)[1]
    finite = [end for end in (low, high) if math.isfinite(end)]
    value = float((lower + upper) / 2) if len(finite) == 2 else sum(finite, 0.0)
    if isinstance(lower, Fraction) and lower == upper:
        return Estimate(value, low, high, "exact", lower)
    met = len(finite) == 2 and Fraction(high) - Fraction(low) <= goal.tolerance
    unbounded = isinstance(lower, float) or isinstance(upper, float)
    limit = stopped or ("no bound on the unexplored runs" if unbounded else "limit on effort or precision")
    return Estimate(value, low, high, "numerical", limit=None if met else limit)
