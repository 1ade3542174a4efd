"""Bounds on all markings and drifts that can follow a marking, from the arcs and updates alone."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache
from math import inf
from typing import NamedTuple

from hpngcheck.expressions.ranges import Range as Range
from hpngcheck.expressions.ranges import span
from hpngcheck.expressions.tree import names_in
from hpngcheck.graphs import reachable
from hpngcheck.net.model import (
    ContinuousTransition,
    DeterministicTransition,
    DiscreteArc,
    DiscretePlace,
    DiscreteTransition,
    DynamicTransition,
    MarkingTransition,
    Net,
    ProfileTransition,
    StaticTransition,
    Transition,
)
from hpngcheck.net.numbering import Marking, Pipe, Structure
from hpngcheck.rationals import ZERO


class FutureBounds(NamedTuple):
    tokens: list[Range]
    drifts: list[Range]
    """A place that is empty or full may have drift zero instead."""
    jumping: frozenset[int] = frozenset()
    """The places whose levels may yet be set."""


def future_bounds(structure: Structure, marking: Marking, idle: int = 0) -> FutureBounds:
    """For as long as no transition of the bit set `idle` fires."""
    tokens = _tokens(structure, marking, idle)
    single = (ring for ring in _rings(structure) if sum(marking[place] for place in ring) == 1)
    rivals = {place: number for number, ring in enumerate(single) for place in ring}
    drifts: list[Range] = []
    for place, sides in enumerate(zip(structure.inflows, structure.outflows)):
        gain, loss = (_flow(structure, tokens, rivals, place, pipes.values()) for pipes in sides)
        drifts.append((gain[0] - loss[1], gain[1] - loss[0]))
    live = (node for t, node in enumerate(structure.discrete_transitions) if node.jumps and not idle >> t & 1)
    jumps = (node.jumps for node in live if _may_fire(structure, tokens, structure.number[node.id]))
    return FutureBounds(tokens, drifts, frozenset(structure.number[name] for each in jumps for name, _ in each))


def most_tokens(net: Net, place: str) -> Fraction | float:
    """Those that it and the places around it start with, if no firing adds to them."""
    neighbours, balance = defaultdict[str, list[str]](list), Counter[str]()
    for arc in net.arcs:
        if isinstance(arc, DiscreteArc):
            neighbours[arc.source].append(arc.target)
            neighbours[arc.target].append(arc.source)
            balance.update({arc.source: arc.weight, arc.target: -arc.weight})
    part = [net.nodes[name] for name in reachable([place], neighbours.__getitem__)]
    updated = {name for t in net.transitions if isinstance(t, DiscreteTransition) for name, _ in t.updates}
    if any(node.id in updated if isinstance(node, DiscretePlace) else balance[node.id] > 0 for node in part):
        return inf
    return Fraction(sum(node.marking for node in part if isinstance(node, DiscretePlace)))


@lru_cache(maxsize=8)
def _rings(structure: Structure) -> list[frozenset[int]]:
    """Disjoint sets of discrete places whose tokens together never become more."""
    rings = [frozenset({place}) for place in range(len(structure.discrete_places))]
    growing = set[int]()
    for node, takes, gives in zip(structure.discrete_transitions, structure.takes, structure.gives):
        moved = [place for place in {*takes, *gives} if takes.get(place) != gives.get(place)]
        joined = frozenset[int]().union(*{rings[place] for place in moved})
        for place in joined:
            rings[place] = joined
        growing.update(moved if sum(gives.values()) > sum(takes.values()) else ())
        growing.update(structure.number[name] for name, _ in node.updates)
    return [ring for ring in dict.fromkeys(rings) if ring.isdisjoint(growing)]


def _tokens(structure: Structure, marking: Marking, idle: int) -> list[Range]:
    """Widen the marking by every transition that might be enabled, until no further one might."""
    tokens: list[Range] = [(count, count) for count in marking]
    totals = [(ring, sum(marking[place] for place in ring)) for ring in _rings(structure)]
    most = {place: total for ring, total in totals for place in ring}
    waiting = {t for t in range(len(structure.discrete_transitions)) if not idle >> t & 1}
    while live := [t for t in waiting if _may_fire(structure, tokens, t)]:
        for t in live:
            waiting.remove(t)
            for place in {*structure.takes[t], *structure.gives[t]}:
                change = structure.gives[t].get(place, 0) - structure.takes[t].get(place, 0)
                low, high = tokens[place]
                tokens[place] = 0 if change < 0 else low, most.get(place, inf) if change > 0 else high
            for name, value in structure.discrete_transitions[t].updates:
                low, high = tokens[place := structure.number[name]]
                tokens[place] = (min(low, value), max(high, value)) if isinstance(value, Fraction) else (0, inf)
    return tokens


def _may_fire(structure: Structure, tokens: list[Range], transition: int) -> bool:
    supplied = all(tokens[place][1] >= weight for place, weight in structure.takes[transition].items())
    return supplied and _guards(structure, tokens, structure.discrete_transitions[transition], surely=False)


def _guards(structure: Structure, tokens: list[Range], node: Transition, surely: bool) -> bool:
    """Whether the guards hold for all of these markings, or else whether they might for one."""
    if surely and (structure.level_guards[node.id] or node.enabling is not None):
        return False
    return all(
        (tokens[place][inhibitor == surely] >= weight) != inhibitor
        for place, weight, inhibitor in structure.token_guards[node.id]
    )


def _flow(
    structure: Structure, tokens: list[Range], rivals: dict[int, int], place: int, pipes: Iterable[Pipe]
) -> Range:
    """Places with the same number in `rivals` share one token, as day and night do, so their flows never add up."""
    shifts: dict[int, dict[int, Fraction | float]] = defaultdict(lambda: defaultdict(Fraction))
    least: Fraction | float = ZERO
    most: Fraction | float = ZERO
    for t, weight, _, _ in pipes:
        node = structure.continuous_transitions[t]
        if not _guards(structure, tokens, node, surely=False):
            continue
        slowest, fastest = _nominal(structure, tokens, node)
        needed = (guard.place for guard in structure.token_guards[node.id] if guard.weight > 0 and not guard.inhibitor)
        if (shift := next((place for place in needed if place in rivals), None)) is None:
            most += weight * fastest
        else:
            shifts[rivals[shift]][shift] += weight * fastest
        if _guards(structure, tokens, node, surely=True) and throttlers(structure, t) in ([], [place]):
            least += weight * slowest
    return least, most + sum(max(rates.values()) for rates in shifts.values())


def _nominal(structure: Structure, tokens: list[Range], node: ContinuousTransition) -> Range:
    if isinstance(node, StaticTransition | ProfileTransition):
        return (node.rate, node.rate) if isinstance(node, StaticTransition) else node.extremes
    if not isinstance(node, MarkingTransition):
        return ZERO, inf
    low, high = span(node.flow, {name: tokens[structure.number[name]] for name in names_in(node.flow)})
    return max(low, ZERO), max(high, ZERO)


def throttlers(structure: Structure, transition: int) -> list[int]:
    """The places that can hold a transition back. One that it both feeds and drains stands twice."""
    sources = [place for place, pipes in enumerate(structure.outflows) if transition in pipes]
    return sources + [
        place
        for place, pipes in enumerate(structure.inflows)
        if transition in pipes and (place in sources or structure.continuous_places[place].capacity is not None)
    ]


def greatest_rate(structure: Structure, tokens: list[Range], transition: int) -> Fraction | float:
    """The greatest nominal rate of a continuous transition, while the marking stays within these ranges."""
    node = structure.continuous_transitions[transition]
    if not _guards(structure, tokens, node, surely=False):
        return ZERO
    if not isinstance(node, DynamicTransition):
        return _nominal(structure, tokens, node)[1]
    raising = ((name, node.factor * c) for name, c in node.terms if node.factor * c > 0)
    followed = sum(c * greatest_rate(structure, tokens, structure.number[name]) for name, c in raising)
    return max(ZERO, node.floor, followed + node.factor * node.constant)


def most_firings(
    structure: Structure, tokens: list[Range], transition: int, length: Fraction, once: bool
) -> Fraction | float:
    """In a stretch of time of this `length`."""
    node = structure.discrete_transitions[transition]
    takes, gives = structure.takes[transition], structure.gives[transition]
    if not _may_fire(structure, tokens, transition):
        return ZERO
    used = ((place, weight - gives.get(place, 0)) for place, weight in takes.items())
    limits = [
        tokens[place][1] // loss for place, loss in used if loss > 0 and _never_refilled(structure, tokens, place)
    ]
    limits += [1 + length // node.delay] if isinstance(node, DeterministicTransition) and node.delay else []
    return Fraction(min(limits)) if (limits := limits + [1] * once) else inf


def _never_refilled(structure: Structure, tokens: list[Range], place: int) -> bool:
    name = structure.discrete_places[place].id
    return tokens[place][1] < inf and not any(
        name in dict(node.updates) or gives.get(place, 0) > takes.get(place, 0) and _may_fire(structure, tokens, t)
        for t, (node, takes, gives) in enumerate(zip(structure.discrete_transitions, structure.takes, structure.gives))
    )
