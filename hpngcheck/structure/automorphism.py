"""Automorphisms of a labelled graph that exchange two nodes, found by colour refinement."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import fields

from hpngcheck.expressions.tree import Expression, Operation
from hpngcheck.net.model import Arc, DiscreteTransition, Follower, Net, Place, Transition

Link = tuple[Hashable, Hashable, Hashable]
"""A source, a label and a target."""

_NOT_STRUCTURE = {"line", "id", "source", "target", "terms", "marking", "level"}
_NOT_STRUCTURE |= {"enabling", "weight_function", "rate_function", "flow", "updates", "jumps", "resets"}
"""Those that name other nodes are links."""


_COMMUTING = "+", "*", "&", "|", "min", "max"


def net_graph(net: Net) -> tuple[dict[Hashable, Hashable], list[Link]]:
    """The label of each node, and the links. The initial marking and levels play no part."""
    links: list[Link] = [(arc.source, _label(arc), arc.target) for arc in net.arcs]
    labels: dict[Hashable, Hashable] = {name: _label(node) for name, node in net.nodes.items()}

    def add(expression: Expression, parent: Hashable, role: Hashable) -> None:
        if isinstance(expression, str):
            links.append((parent, role, expression))
            return
        links.append((parent, role, node := len(labels)))
        labels[node] = expression.operator if isinstance(expression, Operation) else repr(expression)
        for position, operand in enumerate(expression.operands if isinstance(expression, Operation) else ()):
            add(operand, node, ("operand", None if labels[node] in _COMMUTING else position))

    for t in net.transitions:
        for role, function in t.functions.items():
            add(function, t.id, role)
        if isinstance(t, Follower):
            links += [(name, coefficient, t.id) for name, coefficient in t.terms]
        elif isinstance(t, DiscreteTransition):
            links += [(t.id, "resets", name) for name in t.resets]
            for place, value in (*t.updates, *t.jumps):
                add(Operation(":=", (place, value)), t.id, "sets")
    return labels, links


def _label(element: Place | Transition | Arc) -> Hashable:
    return type(element).__name__, *(getattr(element, f.name) for f in fields(element) if f.name not in _NOT_STRUCTURE)


class Graph:
    def __init__(self, labels: Mapping[Hashable, Hashable], links: Iterable[Link]) -> None:
        self._names, self._labels = list(labels), _numbered(labels.values())
        self._number = number = {name: i for i, name in enumerate(labels)}
        kinds: dict[Hashable, int] = {}
        self._links = Counter((number[a], kinds.setdefault(label, len(kinds)), number[b]) for a, label, b in links)
        self._around: list[list[tuple[int, int]]] = [[] for _ in labels]
        for a, kind, b in self._links.elements():
            self._around[a].append((kind, b))
            self._around[b].append((~kind, a))
        self._colours = self._refined(self._labels, self._labels)[0]

    def swap(self, first: Hashable, second: Hashable) -> dict[Hashable, Hashable] | None:
        """The nodes that an automorphism moves, with their images. Nothing is tried twice, so one may be missed."""
        a, b = self._number[first], self._number[second]
        left, right = list(self._colours), list(self._colours)
        if left[a] != left[b]:
            return None
        left[a] = right[b] = -1
        left[b] = right[a] = -2
        while True:
            left, right = self._refined(left, right)
            if sorted(left) != sorted(right):
                return None
            moved = [node for node, colour in enumerate(left) if colour != right[node]]
            targets = {right[node]: node for node in moved}
            image = {node: targets[left[node]] for node in moved}
            if len(targets) == len(moved):
                break
            node = Counter(image.values()).most_common(1)[0][0]
            source = next(source for source, target in image.items() if target == node)
            left[source] = right[node] = -1
        if image.get(a) != b or not self._preserved_by(image):
            return None
        return {self._names[node]: self._names[target] for node, target in image.items()}

    def _refined(self, left: list[int], right: list[int]) -> tuple[list[int], list[int]]:
        """Split the colours of two colourings alike, until nodes of one colour have the same neighbourhood."""
        while True:
            count = len({*left, *right})
            both = _numbered(
                (colour, *sorted([(kind, colours[other]) for kind, other in around]))
                for colours in (left, right)
                for colour, around in zip(colours, self._around)
            )
            left, right = both[: len(left)], both[len(left) :]
            if len(set(both)) == count:
                return left, right

    def _preserved_by(self, image: dict[int, int]) -> bool:
        links = Counter((image.get(a, a), kind, image.get(b, b)) for a, kind, b in self._links.elements())
        same_labels = all(self._labels[node] == self._labels[target] for node, target in image.items())
        return same_labels and set(image) == set(image.values()) and links == self._links


def _numbered(labels: Iterable[Hashable]) -> list[int]:
    numbers: dict[Hashable, int] = {}
    return [numbers.setdefault(label, len(numbers)) for label in labels]
