"""Bounds on what runs can still do from a marking, for the classes that were not explored."""

from collections import defaultdict
from collections.abc import Iterable
from fractions import Fraction
from functools import cache, cached_property, lru_cache
from math import inf

from hpngcheck.budget import Budget
from hpngcheck.classes.finiteness import StateGraph, state_graph
from hpngcheck.classes.ratio import enclosure, ratio
from hpngcheck.classes.rewards import Level
from hpngcheck.classes.steps import Steps
from hpngcheck.classes.support import resumed_clocks, static_density
from hpngcheck.classes.zone import form
from hpngcheck.errors import EvolutionError
from hpngcheck.graphs import components
from hpngcheck.integration.expolynomial import Expolynomial
from hpngcheck.integration.marginal import total
from hpngcheck.laws.law import Law
from hpngcheck.net.model import GeneralTransition
from hpngcheck.net.numbering import Marking
from hpngcheck.rationals import ONE, ZERO
from hpngcheck.structure.future_bounds import Range, future_bounds, most_firings

Limit = Fraction | float
"""A float only if it is infinite."""

_LONG = Fraction(10**12)


def weighted(parts: Iterable[tuple[Range, Range]]) -> Range:
    """The sum of the products of these pairs."""
    corners = [[_times(a, b) for a in left for b in right] for left, right in parts]
    return _sum(map(min, corners)), _sum(map(max, corners))


class Prospects:
    """They rest on the arcs and the laws, and on the plain state classes if there are at most `limit`."""

    def __init__(self, steps: Steps, limit: int, budget: Budget) -> None:
        self._steps, self._structure, self._limit, self._budget = steps, steps.structure, limit, budget
        self._tokens = cache(lambda marking: future_bounds(self._structure, marking).tokens)
        self._firings, self._extremes = cache(self._all_firings), cache(self._all_levels)
        self._rate = cache(self._top_rate)

    def levels(self, level: Level, marking: Marking) -> Range:
        """Of all markings that last."""
        low, high = self._extremes(level)
        if level.places is None:
            return max(low, ZERO), min(high, ONE)
        tokens = self._tokens(marking)
        least, most = weighted(((factor, factor), tokens[place]) for place, factor in level.places)
        return max(low, least), min(high, most)

    def moves(self, level: Level, marking: Marking, length: Fraction) -> Range:
        """The most that a sum of places falls and rises on average, each added up over a `length` of time."""
        parts: list[tuple[Range, Range]] = []
        for t, firings in enumerate(self._firings(marking, length)):
            changes = (((factor, factor), self._change(t, place)) for place, factor in level.places or ())
            parts.append(((ZERO, firings), weighted(changes)))
        return weighted(parts)

    def firings(self, transition: str, marking: Marking, length: Fraction) -> Limit:
        """The most that there can be on average, within a `length` of time."""
        return self._firings(marking, length)[self._structure.number[transition]]

    def pace(self, transition: str, marking: Marking) -> Limit:
        """The most firings per unit of time in the long run. No bound on `firings` grows faster than the time."""
        return self.firings(transition, marking, _LONG) / _LONG

    @cached_property
    def _graph(self) -> StateGraph | None:
        try:
            graph = state_graph(self._steps, self._limit, self._budget)
        except EvolutionError:  # it may lie beyond the window
            return None
        return graph if graph.closed and not resumed_clocks(self._steps, graph.outgoing) else None

    @cached_property
    def _lasting(self) -> set[Marking]:
        classes = self._graph.classes if self._graph else []
        return {state.marking for state in classes if not self._steps.vanishing(state)}

    def _all_levels(self, level: Level) -> Range:
        values = [level.of(marking) for marking in self._lasting]
        return (min(values), max(values)) if values else (-inf, inf)

    def _change(self, transition: int, place: int) -> Range:
        structure = self._structure
        if structure.discrete_places[place].id in dict(structure.discrete_transitions[transition].updates):
            return -inf, inf
        return (Fraction(structure.gives[transition].get(place, 0) - structure.takes[transition].get(place, 0)),) * 2

    def _all_firings(self, marking: Marking, length: Fraction) -> list[Limit]:
        steps, tokens, numbers = self._steps, self._tokens(marking), range(len(self._structure.discrete_transitions))
        timed = [t for t in numbers if t in steps.intervals or steps.exponential >> t & 1]
        most: list[Limit] = [inf if most_firings(self._structure, tokens, t, length, False) else ZERO for t in numbers]
        for t in timed:
            most[t] = min(most[t], self._timed_firings(t, length))
        bursts = _times(self._burst, _sum([ONE, *(most[t] for t in timed)]))
        most = [most[t] if t in timed else min(most[t], bursts) for t in numbers]
        for _ in numbers:
            if (fewer := [min(most[t], self._supplied(t, marking, most)) for t in numbers]) == most:
                break
            most = fewer
        return most

    def _supplied(self, transition: int, marking: Marking, most: list[Limit]) -> Limit:
        """A transition uses up no more tokens than there are, or will come."""
        limits: list[Limit] = [inf]
        for place in self._structure.takes[transition]:
            if (change := self._change(transition, place)[1]) < 0:
                gains = (_times(max(self._change(t, place)[1], ZERO), firings) for t, firings in enumerate(most))
                limits.append(_sum([Fraction(marking[place]), *gains]) / -change)
        return min(limits)

    def _timed_firings(self, transition: int, length: Fraction) -> Limit:
        """One delay may be running already. Each of the others is drawn within the time, and elapses in it."""
        node = self._structure.discrete_transitions[transition]
        if self._steps.exponential >> transition & 1:
            return _times(self._rate(transition), length)
        if shortest := self._steps.intervals[transition][0]:
            return ONE + length / Fraction(shortest)
        assert isinstance(node, GeneralTransition)
        return 1 + length * _pace(node.law)

    def _top_rate(self, transition: int) -> Limit:
        node = self._structure.discrete_transitions[transition]
        if isinstance(node, GeneralTransition) and node.rate_function is None:
            return node.law.parameters[0]
        return max((self._steps.rates(marking).get(transition, ZERO) for marking in self._lasting), default=inf)

    @cached_property
    def _burst(self) -> Limit:
        """The most firings, on average, before any time passes.

        A run meets each component of the vanishing classes once. From any of its n classes it leaves within n
        firings, with at least the product of their smallest chances.
        """
        if not (graph := self._graph):
            return inf
        vanishing = {i for i, state in enumerate(graph.classes) if self._steps.vanishing(state)}
        component = components({i: [j for _, j in graph.outgoing[i] if j in vanishing] for i in vanishing})
        sizes, chances = defaultdict[int, int](int), defaultdict[int, Fraction](lambda: ONE)
        for i in vanishing:
            sizes[component[i]] += 1
            if any(j in vanishing and component[j] == component[i] for _, j in graph.outgoing[i]):
                chances[component[i]] *= min(step.chance for step, _ in graph.outgoing[i])
        return sum((size / chances[number] for number, size in sizes.items()), ZERO)


@lru_cache(maxsize=1024)
def _pace(law: Law) -> Fraction:
    """A bound on the firings per unit of time, however often the delay is drawn anew.

    Delays above some d fit 1/d times. Those below it end at a rate of at most the greatest density there, over the
    chance of exceeding d.
    """
    density = static_density(law)
    assert density is not None
    short = min(zone.interval(1)[1] for zone, _ in density.pieces) / Fraction(2)
    short = short if isinstance(short, Fraction) else ONE
    top = ZERO
    for _, function in density.pieces:
        for coefficient, (power,), exponent in function.monomials():
            offset, rate = exponent.coefficients(1)
            growth = Expolynomial.univariate([ONE], -ONE).at([form(0, offset + max(rate, ZERO) * short)], 0)
            top += abs(coefficient) * short**power * growth.enclosure()[1]
    late = total((part, function) for zone, function in density.pieces if (part := zone.cut(0, 1, -short)))
    return 1 / short + top * max(map(abs, enclosure(ratio(Expolynomial.constant(1), late))))


def _times(a: Limit, b: Limit) -> Limit:
    """Nothing times no bound is nothing. No fraction becomes a float, for which it may be too small."""
    if not a or not b:
        return ZERO
    return (inf if (a > 0) == (b > 0) else -inf) if isinstance(a, float) or isinstance(b, float) else Fraction(a * b)


def _sum(terms: Iterable[Limit]) -> Limit:
    """All that are infinite have the same sign."""
    listed = list(terms)
    return next((term for term in listed if isinstance(term, float)), None) or sum(listed, ZERO)
