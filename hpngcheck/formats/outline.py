"""The places, transitions and boxes of a model, with each agent repeated, before any arc is followed."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal

from hpngcheck.errors import nearest
from hpngcheck.expressions.tree import Expression
from hpngcheck.formats.entries import Entry
from hpngcheck.formats.terms import whole

MAX_AGENTS = 1000
MAX_NODES = 50_000

Kind = Literal["place", "transition", "net", "cluster"]

ARCS = ("from", "to", "enabling", "inhibitor")
CONTENTS = ("places", "transitions", "nets", "clusters")
_BOX_KEYS = {
    "net": ("places", "transitions", *ARCS),
    "cluster": ("nets", *ARCS),
    "agent": ("count", "index", *CONTENTS, *ARCS),
}
_INDEXED = re.compile(r"(\w+)\[(.*)\](\.\w+)?", re.DOTALL)


@dataclass(frozen=True, eq=False)
class Scope:
    """The top of the file, or one copy of an agent."""

    constants: Mapping[str, Expression]
    agent: str = ""
    number: int = 1

    @property
    def prefix(self) -> str:
        return f"{self.agent}_{self.number}." if self.agent else ""


@dataclass(eq=False)
class Node:
    id: str
    kind: Kind
    entry: Entry
    scope: Scope
    boxes: "list[Node]" = field(default_factory=list)
    """Those around it, the innermost first. A copy of an agent is a cluster."""
    members: "list[Node]" = field(default_factory=list)
    """The places of a local net, or the local nets of a cluster."""

    @property
    def net(self) -> "Node | None":
        """None for a place or transition of an interaction net."""
        return self if self.kind == "net" else next((box for box in self.boxes if box.kind == "net"), None)

    @property
    def written(self) -> str:
        """The id that all copies of an agent share."""
        return self.scope.agent + self.id[len(self.scope.prefix) - 1 :] if self.scope.agent else self.id


class Outline:
    def __init__(
        self,
        top: Entry,
        constants: Mapping[str, Expression],
        keys: Mapping[str, tuple[str, ...]],
        any_names: bool = False,
    ) -> None:
        """`keys` are those that a "place", a "transition" and perhaps an "agent" take in this kind of net."""
        self._any_names = any_names
        self.nodes: dict[str, Node] = {}
        self.counts: dict[str, int] = {}
        self._keys = {**_BOX_KEYS, **keys}
        self._fill(top, Scope(constants), [])
        for name, entry in top["agents"].named().items():
            self._repeat(name, entry, constants)

    def of_kind(self, kind: Kind) -> list[Node]:
        return [node for node in self.nodes.values() if node.kind == kind]

    def find(self, text: object, entry: Entry, scope: Scope, noun: str = "place or box") -> list[Node]:
        """What a name refers to: one node, or one in each copy of an agent."""
        if not isinstance(text, str):
            entry.fault("this must be a name in quotes")
            return []
        head, dot, tail = text.partition(".")
        if (indexed := _INDEXED.fullmatch(text)) and indexed[1] in self.counts:
            number = whole(Entry(indexed[2], entry.path, entry.findings), scope.constants, 1, self.counts[indexed[1]])
            ids = [f"{indexed[1]}_{number}{indexed[3] or ''}"]
        elif scope.prefix + text in self.nodes:
            ids = [scope.prefix + text]
        elif (agent := scope.agent if head == "others" else head) in self.counts:
            ids = [f"{agent}_{number}{dot}{tail}" for number in range(1, self.counts[agent] + 1)]
        else:
            ids = [text]
        if ids[0] not in self.nodes:
            known = {n.id.removeprefix(scope.prefix) if n.scope is scope else n.written for n in self.nodes.values()}
            entry.fault(f"there is no {noun} '{text}'{nearest(text, sorted(known))}")
        found = [self.nodes[id] for id in ids if id in self.nodes]
        return [node for node in found if head != "others" or node.scope is not scope]

    def _repeat(self, name: str, entry: Entry, constants: Mapping[str, Expression]) -> None:
        entry.table(self._keys["agent"])
        index = entry["index"].value
        if entry["index"].given and not entry["index"].is_name(index):
            index = None
        if index in constants:
            entry["index"].fault(f"'{index}' is already a constant; choose another name")
        if name in self.nodes:
            entry.fault(f"'{name}' is already the name of a {self.nodes[name].kind}")
        self.counts[name] = whole(entry["count"], constants, 1, MAX_AGENTS) if entry["count"].given else 1
        for number in range(1, self.counts[name] + 1):
            scope = Scope({**constants, index: Fraction(number)} if index else constants, name, number)
            agent = self._add(Node(f"{name}_{number}", "cluster", entry, scope))
            agent.members = self._fill(entry, scope, [agent])

    def _fill(self, entry: Entry, scope: Scope, around: list[Node]) -> list[Node]:
        """Returns the local nets."""
        nets = self._declare("net", entry, scope, around)
        for cluster in self._declare("cluster", entry, scope, around):
            self._gather(cluster, {net.id.removeprefix(scope.prefix): net for net in nets})
        for net in nets:
            net.members = self._declare("place", net.entry, scope, [net, *net.boxes])
            self._declare("transition", net.entry, scope, [net, *net.boxes])
            if not net.members:
                net.entry.fault("a local net needs at least one place")
        self._declare("place", entry, scope, around)
        self._declare("transition", entry, scope, around)
        return nets

    def _gather(self, cluster: Node, nets: Mapping[str, Node]) -> None:
        items = cluster.entry["nets"].listed()
        for item in items:
            if not (net := nets.get(name := str(item.value))):
                item.fault(f"there is no local net '{name}' beside this cluster{nearest(name, nets)}")
            elif len(net.boxes) > len(cluster.boxes):
                item.fault(f"'{name}' is already in the cluster '{net.boxes[0].written}', and can be in only one")
            else:
                net.boxes.insert(0, cluster)
                cluster.members.append(net)
        if len(items) < 2:
            cluster.entry.fault('a cluster needs at least two local nets; write nets = ["a", "b"]')

    def _declare(self, kind: Kind, within: Entry, scope: Scope, around: list[Node]) -> list[Node]:
        nodes = []
        for name, entry in within[f"{kind}s"].named(self._any_names and not scope.agent).items():
            entry.table(self._keys[kind])
            if kind == "place" and name in scope.constants:
                entry.fault(f"'{name}' is already a constant, and a property could not tell the two apart")
            nodes.append(self._add(Node(scope.prefix + name, kind, entry, scope, list(around))))
        return nodes

    def _add(self, node: Node) -> Node:
        if (first := self.nodes.setdefault(node.id, node)) is not node:
            node.entry.fault(
                f"'{node.id}' is already the name of a {first.kind}"
                + "; local nets share their names" * bool(node.net or first.net)
            )
        if len(self.nodes) > MAX_NODES:
            node.entry.fault(f"the model has more than the limit of {MAX_NODES} places, transitions and boxes")
            node.entry.findings.check()
        return node
