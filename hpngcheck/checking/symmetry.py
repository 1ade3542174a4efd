"""General transitions whose firings have mirrored futures, which the formula cannot tell apart.

Two are twins if an automorphism of the net exchanges them, maps each state formula to itself, and fixes the marking,
the levels and the clocks that have a memory. Each candidate is checked arc by arc; one that is missed only costs time.
A cell that is symmetric in m sorted delays is then 1/m! of the cell without that order.
"""

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from hpngcheck.diagram.location import Location
from hpngcheck.diagram.region import Exit
from hpngcheck.logic.formula import Atom, Formula, Truth, operands
from hpngcheck.logic.quantities import Duration, First, Greatest, Integral
from hpngcheck.logic.windows import Schedule
from hpngcheck.net.model import ContinuousPlace, DiscretePlace, DiscreteTransition, GeneralTransition, Net
from hpngcheck.net.numbering import Structure, members
from hpngcheck.structure.automorphism import Graph, net_graph
from hpngcheck.structure.influence import is_memoryless

Pairs = list[tuple[int, int]]


class _Swap(NamedTuple):
    """What an automorphism moves, by number, each with its image."""

    discrete_places: Pairs
    continuous_places: Pairs
    transitions: Pairs


def equal_laws(net: Net) -> tuple[int, ...]:
    """For each general transition, the first that has its law. Symmetry depends on no more of the laws than this."""
    laws = [t.law for t in net.transitions if isinstance(t, GeneralTransition)]
    return tuple(map(laws.index, laws))


class Symmetry:
    """`net` differs from that of `structure` in its laws at most."""

    def __init__(self, net: Net, structure: Structure, schedule: Schedule) -> None:
        self._net, self._structure, self._schedule = net, structure, schedule
        self._swaps: dict[tuple[int, int], _Swap | None] = {}
        self._memoryless = [is_memoryless(node) for node in structure.discrete_transitions]
        self._possible = len(set(classes := equal_laws(net))) < len(classes)
        self.saved = 0
        """How many firings were left to a twin."""

    def representatives(self, location: Location, ways: Iterable[Exit]) -> Iterator[Exit]:
        """Of the ways out of `location`, keep one firing for each set of twins, and give it the weight of all."""
        counts = self._twins(location)
        for way in ways:
            after = way.entry.location
            count = counts.get(after.draws[-1], 1) if len(after.draws) > len(location.draws) else 1
            if count == 1:
                yield way
            elif count:
                heavier = replace(after, chance=after.chance * count, _edges={})
                yield way._replace(entry=way.entry._replace(location=heavier))
            else:
                self.saved += 1

    def _twins(self, location: Location) -> dict[int, int]:
        """How many running transitions each stands for: none if another stands for it."""
        counts: dict[int, int] = {}
        running = location.mode.running & location.timing.rules.firing.general
        if self._possible and running.bit_count() > 1:
            for t in members(running):
                twin = next((g for g, count in counts.items() if count and self._mirrored(location, g, t)), t)
                counts[t] = 0
                counts[twin] += 1
        return counts

    def _mirrored(self, location: Location, first: int, second: int) -> bool:
        if self._timer(location, first) != self._timer(location, second):
            return False
        if (first, second) not in self._swaps:
            self._swaps[first, second] = self._swap(first, second)
        swap, mode = self._swaps[first, second], location.mode
        return (
            swap is not None
            and all(mode.marking[p] == mode.marking[q] for p, q in swap.discrete_places)
            and all(_fluid(location, p) == _fluid(location, q) for p, q in swap.continuous_places)
            and all(self._timer(location, t) == self._timer(location, u) for t, u in swap.transitions)
        )

    def _timer(self, location: Location, t: int) -> Hashable:
        mode, moment = location.mode, location.mode.moment
        flags = mode.running >> t & 1, moment.due >> t & 1, moment.drawn >> t & 1, moment.spent >> t & 1
        return flags if self._memoryless[t] else (flags, location.clocks.get(t), location.outlasted.get(t))

    def _swap(self, first: int, second: int) -> _Swap | None:
        nodes, number = self._structure.discrete_transitions, self._structure.number
        image = self._graph.swap(nodes[first].id, nodes[second].id)
        if image is None:
            return None

        def moved(kind: type) -> Pairs:
            names = [name for name, node in self._net.nodes.items() if name in image and isinstance(node, kind)]
            return [(number[name], number[str(image[name])]) for name in names]

        return _Swap(moved(DiscretePlace), moved(ContinuousPlace), moved(DiscreteTransition))

    @cached_property
    def _graph(self) -> Graph:
        """The net, with each state formula and term as a tree whose root has a label of its own."""
        labels, links = net_graph(self._net)

        def add(formula: Formula, parent: int) -> None:
            node = len(labels)
            links.append((parent, "operand", node))
            if isinstance(formula, Atom) and formula.of_state:
                labels[node] = formula.relation, formula.bound
                links.extend((node, coefficient, place) for place, coefficient in formula.terms)
            else:
                labels[node] = formula if isinstance(formula, Truth | Atom) else type(formula).__name__
            for operand in operands(formula):
                add(operand, node)

        for part in self._schedule.states:
            root = len(labels)
            labels[root] = part.number
            add(part.formula, root)
        for term, _, _ in self._schedule.meters:
            root = len(labels)
            labels[root] = term
            if isinstance(term, Duration | First):
                add(term.condition, root)
            else:
                read = term.places if isinstance(term, Integral | Greatest) else [(t, 1) for t in term.transitions]
                links.extend((root, coefficient, name) for name, coefficient in read)
        return Graph(labels, links)


def _fluid(location: Location, place: int) -> Hashable:
    return location.mode.zones[place], location.mode.flow.drifts[place], location.levels[place]
