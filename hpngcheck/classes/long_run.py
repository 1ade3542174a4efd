"""Shares of time, mean markings and firings per unit of time, from the graph of classes."""

from collections.abc import Callable
from fractions import Fraction

from hpngcheck.budget import Budget
from hpngcheck.classes.chain import NO, OPEN, YES, Chance, State, fate
from hpngcheck.classes.graph import ClassGraph
from hpngcheck.classes.prospects import Prospects, weighted
from hpngcheck.classes.ratio import enclosure
from hpngcheck.classes.rewards import marking_test, sum_level
from hpngcheck.classes.successors import Successors
from hpngcheck.logic.measures import LongRun, LongRunMean
from hpngcheck.rationals import ONE, ZERO
from hpngcheck.structure.future_bounds import Range


def long_run_share(rules: Successors, graph: ClassGraph, measure: LongRun, budget: Budget) -> Chance:
    test = marking_test(rules.structure, measure.condition)

    def state(index: int) -> State:
        good = test(graph.classes[index].marking)
        if (stay := rules.mean_sojourn(graph.classes[index])) is None:
            return State.ending(YES if good else NO)
        return State(graph.steps(index), enclosure(stay), good)

    return fate(_states(graph, state), 0, budget, long_run=True).chance()


def long_run_mean(
    rules: Successors, graph: ClassGraph, measure: LongRunMean, prospects: Prospects, budget: Budget
) -> Range:
    level, prices = sum_level(rules.structure, measure.places), dict[str, Fraction]()
    for name, price in measure.transitions:
        prices[name] = prices.get(name, ZERO) + price

    def state(index: int) -> State:
        rate = level.of(graph.classes[index].marking)
        if (stay := rules.mean_sojourn(graph.classes[index])) is None:
            return State([(index, (ONE, ONE))], (ONE, ONE), earned=(rate, rate))  # a deadlock, hour after hour
        fees = (edge.probability * prices.get(edge.transition, ZERO) for edge in graph.outgoing[index])
        return State(graph.steps(index), enclosure(stay), earned=enclosure(sum(fees, stay * rate)))

    end = fate(_states(graph, state), 0, budget, long_run=True)
    parts: list[tuple[Range, Range]] = [((ONE, ONE), end.mean), ((ONE, ONE), (measure.constant,) * 2)]
    if end.open[1]:
        start = graph.classes[0].marking
        rest = [((ONE, ONE), prospects.levels(level, start))]
        rest += [((price, price), (ZERO, prospects.pace(name, start))) for name, price in prices.items()]
        parts.append((end.open, weighted(rest)))
    return weighted(parts)


def _states(graph: ClassGraph, state: Callable[[int], State]) -> dict[int, State]:
    return {i: State.ending(OPEN) if i in graph.unexpanded else state(i) for i in range(len(graph.classes))}
