"""Parts of a net that run independently, and the long run of the whole from theirs."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import product
from math import prod

from hpngcheck.classes.chain import Chance
from hpngcheck.classes.graph import ClassGraph
from hpngcheck.classes.steps import Steps
from hpngcheck.graphs import components, reachable
from hpngcheck.logic.formula import SIGNS, And, Atom, Formula, holds, places_in
from hpngcheck.net.model import DiscreteTransition, Net
from hpngcheck.rationals import ONE, ZERO

_MOST_VALUES, _MOST_COMBINATIONS = 64, 100_000


def independent(net: Net) -> list[Net]:
    """No arc, function or reset joins two of them."""
    links: dict[str, list[str]] = {name: [] for name in net.nodes}
    pairs = [(arc.source, arc.target) for arc in net.arcs]
    for node in net.transitions:
        changed = (*dict(node.updates), *node.resets) if isinstance(node, DiscreteTransition) else ()
        pairs += ((node.id, name) for name in (*node.reads, *changed))
    for a, b in pairs:
        links[a].append(b)
        links[b].append(a)
    parts, seen = [], set[str]()
    for place in (place for place in net.places if place.id not in seen):
        seen |= (own := set(reachable([place.id], links.__getitem__)))
        places, transitions = (
            tuple(p for p in net.places if p.id in own),
            tuple(t for t in net.transitions if t.id in own),
        )
        parts.append(
            replace(net, places=places, transitions=transitions, arcs=tuple(a for a in net.arcs if a.source in own))
        )
    return parts


def settles(graph: ClassGraph) -> bool:
    """Whether it is sure to have no period: each lasting cycle has a stay in which only random delays run."""
    steps = Steps(graph.net)
    ring = components({i: [edge.target for edge in edges] for i, edges in enumerate(graph.outgoing)})
    left = {ring[edge.source] for edge in graph.edges if ring[edge.source] != ring[edge.target]}
    random = {
        ring[i]
        for i, node in enumerate(graph.classes)
        if not steps.vanishing(node.state) and not steps.enabled(node.marking) & steps.firing.deterministic
    }
    return all(ring[i] in left or ring[i] in random for i in range(len(graph.classes)))


def joint(condition: Formula, graphs: list[ClassGraph], chance: Callable[[int, Formula], Chance]) -> Chance | None:
    """From the chance of each marking of each part. None if there are too many."""
    read = places_in(condition)
    values = [list(dict.fromkeys(_views(graph, read))) for graph in graphs]
    if max(map(len, values)) > _MOST_VALUES or prod(map(len, values)) > _MOST_COMBINATIONS:
        return None
    laws = [
        [(view, chance(i, And(tuple(Atom(((p, ONE),), "=", Fraction(n)) for p, n in view)))) for view in views]
        for i, views in enumerate(values)
    ]
    lower, upper = {True: ZERO, False: ZERO}, {True: ZERO, False: ZERO}
    for way in product(*([pair for pair in law if pair[1].upper] for law in laws)):
        tokens = {place: count for view, _ in way for place, count in view}

        def atom_holds(atom: Atom, tokens: dict[str, int] = tokens) -> bool:
            excess = sum(factor * tokens[place] for place, factor in atom.terms) - atom.bound
            return (excess > 0) - (excess < 0) in SIGNS[atom.relation]

        lower[truth := holds(condition, atom_holds)] += prod(each.lower for _, each in way)
        upper[truth] += prod(each.upper for _, each in way)
    return Chance(
        max(lower[True], 1 - upper[False]), min(upper[True], 1 - lower[False]), lower[True] > 0, lower[False] > 0
    )


def _views(graph: ClassGraph, read: set[str]) -> Iterator[tuple[tuple[str, int], ...]]:
    for node in graph.classes:
        yield tuple((place.id, count) for place, count in zip(graph.net.places, node.marking) if place.id in read)
