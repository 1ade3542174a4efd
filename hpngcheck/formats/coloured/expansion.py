"""From the outline of a model to a flat net: arcs at boxes are handed down, and transitions duplicated."""

import itertools
import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Literal, NamedTuple

from hpngcheck.coloured.model import Choice, ColouredPlace, ColouredTransition, Input, Output
from hpngcheck.expressions.parsing import TIME
from hpngcheck.expressions.tree import Expression
from hpngcheck.formats.coloured.arcs import ArcKind, Inflow, Outflow, inflows, outflows
from hpngcheck.formats.coloured.draw_reader import draws_of
from hpngcheck.formats.coloured.markings import markings_in
from hpngcheck.formats.entries import Entry
from hpngcheck.formats.outline import MAX_NODES, Node, Outline
from hpngcheck.formats.terms import Names, term, unsigned
from hpngcheck.rationals import ONE

MAX_ARCS = 500_000


class _Slot(NamedTuple):
    """One arc of the flat net. The transition has a copy for each of the `places`."""

    kind: ArcKind
    name: str
    places: list[Node]
    duplicates: bool


class Expansion:
    def __init__(self, outline: Outline, places: Mapping[str, ColouredPlace]) -> None:
        self._outline, self._places = outline, places
        self._slots: dict[Node, list[_Slot]] = {}
        self._outflows: dict[Node, list[Outflow]] = {}
        self._arcs = 0
        self.transitions: list[ColouredTransition] = []
        for node in outline.nodes.values():
            if node.kind != "place":
                self._slots[node] = [slot for arc in inflows(node, outline) for slot in self._unbundle(arc, node)]
                self._outflows[node] = list(outflows(node, node.entry["to"], outline))
                self._count(node, len(self._slots[node]) + len(self._outflows[node]))
        self._arcs = 0
        for node in outline.of_kind("transition"):
            self._duplicate(node)

    def _count(self, node: Node, arcs: int, copies: int = 0) -> None:
        self._arcs += arcs
        if self._arcs > MAX_ARCS or len(self.transitions) + copies > MAX_NODES:
            node.entry.fault(f"the expanded net passes the limit of {MAX_NODES} transitions or {MAX_ARCS} arcs")
            node.entry.findings.check()

    def _unbundle(self, arc: Inflow, target: Node) -> Iterator[_Slot]:
        """A cluster stands for an arc from each of its nets (VII), and a net for one from any of its places (II)."""
        nets = [part for source in arc.sources for part in (source.members if source.kind == "cluster" else [source])]
        if arc.merging and len(nets) > len(arc.sources):
            arc.entry.fault("a cluster asks for all its nets (type VII) and a merging arc for any; name the nets")
        for group in [nets] if arc.merging else [[net] for net in nets]:
            places = list(dict.fromkeys(p for n in group for p in (n.members if n.kind == "net" else [n])))
            if len(kinds := {self._components(place): place.written for place in places}) > 1:
                first, second, *_ = kinds.values()
                arc.entry.fault(f"all places of this arc need one colour type, but '{first}' and '{second}' differ")
            name = arc.name or ("any" if arc.merging else group[0].id.removeprefix(target.scope.prefix))
            yield _Slot(arc.kind, name, places, arc.merging or group[0].kind == "net")

    def _components(self, place: Node) -> tuple[str, ...]:
        return self._places[place.id].components if place.id in self._places else ()

    def _duplicate(self, node: Node) -> None:
        entry = node.entry
        # The transitions of an interaction net inside an agent take no part in the arcs at its edge.
        owners = [node, *node.boxes] if node.net else [node]
        slots = [slot for owner in owners for slot in self._slots.get(owner, ())]
        shared = [arc for owner in owners for arc in self._outflows.get(owner, ())]
        if entry["guard"].given and entry["rate"].given:
            entry.fault("a transition has a guard or a rate, not both")
        choices = []
        for choice in entry["choices"].listed():
            choice.table(("weight", "to"))
            choices.append((choice["weight"], [*outflows(node, choice["to"], self._outline), *shared]))
        choices = choices or [(entry["choices"]["weight"], shared)]
        copies = math.prod(len(slot.places) for slot in slots)
        self._count(node, copies * (len(slots) + sum(len(arcs) for _, arcs in choices)), copies)
        names, made = _distinct([slot.name for slot in slots]), len(self.transitions)
        if len(set(names)) < len(names):
            entry.fault("two arcs give their tokens the same name; name them, as in { first = ..., second = ... }")
        for places in itertools.product(*(slot.places for slot in slots)):
            inputs = tuple(Input(place.id, slot.kind, name) for place, slot, name in zip(places, slots, names))
            barred = {arc.place for arc in inputs if arc.kind == "inhibitor"}
            if not any(arc.place in barred for arc in inputs if arc.kind != "inhibitor"):
                marks = [p.id.removeprefix(node.scope.prefix) for p, slot in zip(places, slots) if slot.duplicates]
                self.transitions.append(self._transition(node, ".".join([node.id, *marks]), inputs, choices))
        if copies and len(self.transitions) == made:
            entry.fault("a place has both an inhibitor arc and another arc to this transition, which can never fire")

    def _transition(
        self, node: Node, id: str, inputs: tuple[Input, ...], ways: list[tuple[Entry, list[Outflow]]]
    ) -> ColouredTransition:
        entry = node.entry
        held: dict[ArcKind, dict[str, list[str]]] = {"ordinary": {}, "enabling": {}}
        readings: dict[str, list[str]] = {}
        for arc in inputs:
            for component in self._components(self._outline.nodes[arc.place]) if arc.kind in held else ():
                held[arc.kind].setdefault(component, []).append(full := f"{arc.name}.{component}")
                readings.setdefault(component, []).append(full)
        names: Names = {
            **{short: full[0] if len(full) == 1 else full for short, full in readings.items()},
            **{name: name for full in readings.values() for name in full},
            **node.scope.constants,
            TIME: TIME,
        }
        kind: Literal["guard", "delay", "immediate"] = "immediate"
        trigger = None
        if entry["guard"].given:
            kind, trigger = "guard", term(entry["guard"], self._reading(node, "guard", names), condition=True)
        elif entry["rate"].given:
            kind, trigger = "delay", unsigned(entry["rate"], self._reading(node, "rate", names))
        draws, names = draws_of(entry["draws"], names)
        originals = held["enabling"] | held["ordinary"]
        choices = tuple(
            Choice(
                tuple(self._output(arc, names, originals, node) for arc in arcs),
                unsigned(weight, names) if weight.given else ONE,
            )
            for weight, arcs in ways
        )
        if all(choice.weight == 0 for choice in choices):
            entry["choices"].fault("all weights are 0")
        origin = None if id == node.id else node.id
        return ColouredTransition(id, kind, inputs, choices, trigger, draws, origin=origin, line=entry.line)

    def _reading(self, node: Node, key: str, names: Names) -> Names:
        return {**markings_in(node.entry[key], node.scope, self._outline), **names}

    def _output(self, arc: Outflow, names: Names, originals: Mapping[str, list[str]], node: Node) -> Output:
        components = self._components(arc.place)
        given = arc.colour.table(components, "component") if isinstance(arc.colour.value, Mapping) else {}
        colour: list[Expression] = []
        for component in components:
            if component in given:
                colour.append(term(given[component], names))
            elif len(found := originals.get(component, [])) == 1:
                colour.append(found[0])
            elif not any(path[: len(node.entry.path)] == node.entry.path for path in node.entry.findings.faults):
                why = f"could come from {' or '.join(found[:4])}" if found else f"is in no input of '{node.written}'"
                example = f"to = {{ {arc.place.id.removeprefix(node.scope.prefix)} = {{ {component} = ... }} }}"
                arc.colour.fault(f"the component '{component}' {why}; write {example}")
        return Output(arc.place.id, tuple(colour))


def _distinct(names: Sequence[str]) -> list[str]:
    """A name that several arcs share is numbered."""
    totals, seen, distinct = Counter(names), Counter[str](), []
    for name in names:
        seen[name] += 1
        distinct.append(name if totals[name] == 1 else f"{name}_{seen[name]}")
    return distinct
