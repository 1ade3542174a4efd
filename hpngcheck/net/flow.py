"""The drifts in a state: for each circuit, the reading of its guards and the adapted rates."""

from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from hpngcheck.graphs import connected_parts
from hpngcheck.linear import Vector
from hpngcheck.net.adaptation import Adaptation, RateFunctions, drift
from hpngcheck.net.bottlenecks import Rates
from hpngcheck.net.model import Follower
from hpngcheck.net.numbering import Marking, Structure, Zones
from hpngcheck.net.switching import Places, Switching
from hpngcheck.rationals import ZERO

Nominal = tuple[tuple[int, Fraction], ...]
"""The rates that a marking sets."""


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
        self._varying = [t for t in structure.varying if t in transitions]
        self._flows: dict[tuple[tuple[int, ...], Nominal, Zones], Vector] = {}
        self._adapted: dict[tuple[Nominal, tuple[int, ...], Places, Places], tuple[Vector, Adaptation, Rates]] = {}

    def flow(self, marking: Marking, zones: Zones) -> Vector:
        structure, nodes = self.structure, self.structure.continuous_transitions
        allowed = tuple(t for t in self.transitions if structure.tokens_allow(nodes[t].id, marking))
        nominal = tuple((t, structure.nominal(t, marking)) for t in self._varying if t in allowed)
        key = allowed, nominal, tuple(zones[p] for p in self.places)
        if key not in self._flows:
            switching = Switching(
                structure, self.places, self.transitions, allowed, zones, partial(self._adapt, nominal)
            )
            self._flows[key] = switching.flow() + switching.mixed(partial(self._shortfalls, nominal))
        return self._flows[key]

    def _adapt(self, nominal: Nominal, enabled: tuple[int, ...], empty: Places, full: Places) -> Vector:
        if (key := (nominal, enabled, empty, full)) not in self._adapted:
            rates = (adaptation := Adaptation(self.structure, enabled, empty, full, self._functions, nominal)).rates()
            drifts = (drift(self.structure, p, rates) for p in self.places)
            self._adapted[key] = (*drifts, *(rates.get(t, ZERO) for t in self.transitions)), adaptation, rates
        return self._adapted[key][0]

    def _shortfalls(self, nominal: Nominal, enabled: tuple[int, ...], empty: Places, full: Places) -> Vector:
        _, adaptation, rates = self._adapted[nominal, enabled, empty, full]
        shortfalls = adaptation.shortfalls(rates)
        return tuple(shortfalls.get(t, ZERO) for t in self.transitions)
