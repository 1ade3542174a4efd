"""The drifts in a state: for each circuit, the reading of its guards and the adapted rates."""

from collections.abc import Iterator
from typing import NamedTuple

from hpngcheck.graphs import connected_parts
from hpngcheck.linear import Vector
from hpngcheck.net.adaptation import Adaptation, RateFunctions, drift
from hpngcheck.net.bottlenecks import Rates
from hpngcheck.net.model import Follower
from hpngcheck.net.numbering import Marking, Structure, Zones
from hpngcheck.net.switching import Places, Switching
from hpngcheck.rationals import ZERO


class Flow(NamedTuple):
    drifts: Vector
    rates: Vector
    shortfalls: Vector = ()
    """The nominal less the actual rates."""


class Flows:
    """Works out the flow of each state once, and of each unconnected part of the net by itself."""

    def __init__(self, structure: Structure, functions: RateFunctions | None = None) -> None:
        self._structure = structure
        self._circuits = [Circuit(structure, *part, functions) for part in circuits(structure)]
        self._known: dict[tuple[Marking, Zones], Flow] = {}

    def __call__(self, marking: Marking, zones: Zones) -> Flow:
        if (marking, zones) not in self._known:
            drifts, rates = [ZERO] * len(zones), [ZERO] * len(self._structure.continuous_transitions)
            shortfalls = list(rates)
            for circuit in self._circuits:
                values = iter(circuit.flow(marking, zones))
                for place in circuit.places:
                    drifts[place] = next(values)
                for vector in (rates, shortfalls):
                    for transition in circuit.transitions:
                        vector[transition] = next(values)
            self._known[marking, zones] = Flow(tuple(drifts), tuple(rates), tuple(shortfalls))
        return self._known[marking, zones]


def circuits(structure: Structure) -> Iterator[tuple[list[int], list[int]]]:
    """The continuous places and transitions of each part whose flow does not depend on the others."""
    offset = len(structure.continuous_places)
    links = [(p, offset + t) for p in range(offset) for t in (*structure.inflows[p], *structure.outflows[p])]
    for t, node in enumerate(structure.continuous_transitions, offset):
        links += [(guard.place, t) for guard in structure.level_guards[node.id]]
        if isinstance(node, Follower):
            links += [(offset + structure.number[name], t) for name, _ in node.terms]
    for part in connected_parts(offset + len(structure.continuous_transitions), links):
        yield sorted(n for n in part if n < offset), sorted(n - offset for n in part if n >= offset)


class Circuit:
    """A connected part. Its flow lists the drifts of `places`, then the rates and shortfalls of `transitions`."""

    def __init__(
        self, structure: Structure, places: list[int], transitions: list[int], functions: RateFunctions | None = None
    ) -> None:
        self._functions = functions
        self.structure, self.places, self.transitions = structure, places, transitions
        self._flows: dict[tuple[tuple[int, ...], Zones], Vector] = {}
        self._adapted: dict[tuple[tuple[int, ...], Places, Places], Vector] = {}
        self._rates: dict[tuple[tuple[int, ...], Places, Places], tuple[Adaptation, Rates]] = {}

    def flow(self, marking: Marking, zones: Zones) -> Vector:
        nodes = self.structure.continuous_transitions
        allowed = tuple(t for t in self.transitions if self.structure.tokens_allow(nodes[t].id, marking))
        key = allowed, tuple(zones[p] for p in self.places)
        if key not in self._flows:
            switching = Switching(self.structure, self.places, self.transitions, allowed, zones, self._adapt)
            self._flows[key] = switching.flow() + switching.mixed(self._shortfalls)
        return self._flows[key]

    def _adapt(self, enabled: tuple[int, ...], empty: Places, full: Places) -> Vector:
        if (enabled, empty, full) not in self._adapted:
            rates = (adaptation := Adaptation(self.structure, enabled, empty, full, self._functions)).rates()
            drifts = (drift(self.structure, p, rates) for p in self.places)
            self._adapted[enabled, empty, full] = (*drifts, *(rates.get(t, ZERO) for t in self.transitions))
            self._rates[enabled, empty, full] = adaptation, rates
        return self._adapted[enabled, empty, full]

    def _shortfalls(self, enabled: tuple[int, ...], empty: Places, full: Places) -> Vector:
        adaptation, rates = self._rates[enabled, empty, full]
        shortfalls = adaptation.shortfalls(rates)
        return tuple(shortfalls.get(t, ZERO) for t in self.transitions)
