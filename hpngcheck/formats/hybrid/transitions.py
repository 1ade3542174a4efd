"""The transitions of a hybrid net in TOML, with their arcs."""

from collections import ChainMap, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

from hpngcheck.errors import Fault
from hpngcheck.expressions.algebra import total
from hpngcheck.expressions.parsing import TIME
from hpngcheck.expressions.tree import Expression, names_in, written
from hpngcheck.formats.columns import Folder
from hpngcheck.formats.entries import Entry
from hpngcheck.formats.hybrid.timing import profile, timed
from hpngcheck.formats.outline import Kind, Node, Outline, Scope
from hpngcheck.formats.terms import FAULTY, Names, amount, term, whole
from hpngcheck.net import model as m
from hpngcheck.net.functions import MAX_TOKENS
from hpngcheck.net.lowering import changes, conditioned, exact, flowing
from hpngcheck.net.validation import POLICIES
from hpngcheck.rationals import ONE, ZERO

KEYS = ("from", "to", "delay", "flow", "when", "set", "reset", "age", "policy", "priority", "weight")
_OF_FIRINGS = ("set", "reset", "age", "policy", "priority", "weight")
_FOLLOWING = ("follows", "constant", "factor", "floor", "function")


class Transitions:
    """A faulty part is noted in its entry and left out, so that the rest can be checked."""

    def __init__(self, outline: Outline, places: Sequence[m.Place], folder: Folder) -> None:
        self._outline, self._folder = outline, folder
        self._levels = {place.id for place in places if isinstance(place, m.ContinuousPlace)}
        self._tokens = {place.id for place in places} - self._levels
        self._copies: dict[str, list[str]] = defaultdict(list)
        self._own: dict[Scope, dict[str, Expression]] = defaultdict(dict)
        for node in outline.of_kind("place"):
            self._copies[node.written].append(node.id)
            self._own[node.scope][node.id.removeprefix(node.scope.prefix)] = node.id
        self._shared: dict[str, Any] = {place.id: place.id for place in places}
        self._shared |= {name: total(ids) for name, ids in self._copies.items()}
        self.arcs: list[m.Arc] = []
        self.warnings: list[Fault] = []
        self.nodes = [self._transition(node) for node in outline.of_kind("transition")]

    def _names(self, node: Node) -> Names:
        scope, own = node.scope, self._own[node.scope]
        others = {}
        if scope.agent and "others." in str(node.entry.value):
            sums = ((name, self._copies[f"{scope.agent}.{name}"], mine) for name, mine in own.items())
            others = {f"others.{name}": total(id for id in ids if id != mine) for name, ids, mine in sums}
        return ChainMap(own, others, self._shared, dict(scope.constants))

    def _transition(self, node: Node) -> m.Transition:
        entry, names = node.entry, self._names(node)
        made: m.Transition
        if entry["flow"].given and entry["delay"].given:
            entry["flow"].fault(
                "a transition has a delay or a flow, not both; let a second one switch the flow with when"
            )
            return m.ImmediateTransition(node.id, line=entry.line)
        made = self._continuous(node, names) if entry["flow"].given else self._discrete(node, names)
        self.arcs += (*self._arcs(node, "from", made), *self._arcs(node, "to", made))
        if entry["when"].given and _sound(condition := term(entry["when"], names, condition=True)):
            with entry["when"].noting():
                made, guards = conditioned(made, condition, self._levels)
                self.arcs += guards
        return made

    def _discrete(self, node: Node, names: Names) -> m.DiscreteTransition:
        entry, constants, warn = node.entry, node.scope.constants, partial(self._warn, node)
        made = timed(node.id, entry["delay"], names, constants, self._folder, warn)
        fields: dict[str, Any] = {"line": entry.line}
        if isinstance(made, m.GeneralTransition):
            fields |= {
                "policy": entry["policy"].word(POLICIES) or "resume",
                "age": amount(entry["age"], constants, ZERO),
            }
        elif not entry["delay"].faulty:
            for key in filter(lambda key: entry[key].given, ("age", "policy")):
                entry[key].fault('only a delay that is a law takes this, as in delay = "weibull(2, 10)"')
        if entry["priority"].given:
            fields["priority"] = whole(entry["priority"], constants, -MAX_TOKENS, MAX_TOKENS)
        if entry["weight"].given and _sound(weight := term(entry["weight"], names)):
            with entry["weight"].noting():
                fields |= {"weight": weight} if isinstance(weight, Fraction) else {"weight_function": exact(weight)}
        values = [(id, term(value, names)) for id, value in self._keyed(entry["set"], node, "place")]
        with entry["set"].noting():
            fields |= changes((pair for pair in values if _sound(pair[1])), self._levels)
        resets = (id for item in entry["reset"].listed() for id in self._ids(item.value, item, node, "transition"))
        return replace(made, resets=tuple(resets), **fields)

    def _continuous(self, node: Node, names: Names) -> m.ContinuousTransition:
        entry, flow, constants = node.entry, node.entry["flow"], node.scope.constants
        for key in filter(lambda key: entry[key].given, _OF_FIRINGS):
            of_arc = f"; for an arc write from = {{ tank = {{ {key} = 2 }} }}" * (key in ("priority", "weight"))
            entry[key].fault(f"a transition with a flow never fires, and takes no {key}{of_arc}")
        names = ChainMap(names, {TIME: TIME})  # type: ignore[arg-type]
        if isinstance(flow.value, list):
            flow.fault("a profile is a table, as in flow = { steps = [[0, 60], [16, 20]], every = 24 }")
        elif not isinstance(flow.value, Mapping):
            if _sound(rate := term(flow, names)):
                return flowing(node.id, rate, self._tokens, entry.line)
        elif not any(flow[key].given for key in _FOLLOWING):
            return replace(profile(node.id, flow, constants, self._folder), line=entry.line)
        else:
            flow.table(("follows", "function") if flow["function"].given else _FOLLOWING)
            followed = self._keyed(flow["follows"], node, "transition")
            terms = tuple((id, amount(value, constants, ONE)) for id, value in followed)
            if flow["function"].given:
                return m.NonlinearTransition(node.id, written(term(flow["function"], names)), terms, line=entry.line)
            numbers = (amount(flow[key], constants, ONE if key == "factor" else ZERO) for key in _FOLLOWING[1:4])
            return m.DynamicTransition(node.id, terms, *numbers, line=entry.line)
        return m.StaticTransition(node.id, ONE, line=entry.line)

    def _arcs(self, node: Node, key: str, made: m.Transition) -> Iterator[m.Arc]:
        entry, constants, fluid = node.entry[key], node.scope.constants, isinstance(made, m.ContinuousTransition)
        plain = Entry(None, entry.path, entry.findings)
        listed = ((id, plain) for item in entry.listed() for id in self._ids(item.value, item, node, "place"))
        for place, value in self._keyed(entry, node, "place") if isinstance(entry.value, Mapping) else listed:
            ends = (place, node.id) if key == "from" else (node.id, place)
            detailed = isinstance(value.value, Mapping)
            weight = value["weight"] if detailed else value
            if detailed:
                value.table(("weight", "priority", "share") if fluid else ("weight",))
            if (place in self._levels) != fluid:
                fix = (
                    "give it a level or a capacity, or switch the flow with when"
                    if fluid
                    else "give the transition a flow, or change the level with set"
                )
                entry.fault(f"'{place}' holds {'tokens' if fluid else 'a level'}, which this cannot move; {fix}")
            elif fluid:
                priority = (
                    whole(value["priority"], constants, -MAX_TOKENS, MAX_TOKENS) if value["priority"].given else 0
                )
                part, share = amount(weight, constants, ONE), amount(value["share"], constants, ONE)
                yield m.ContinuousArc(ends[0], ends[1], part, priority, share, line=entry.line)
            else:
                yield m.DiscreteArc(
                    *ends, whole(weight, constants, 1, MAX_TOKENS) if weight.given else 1, line=entry.line
                )

    def _keyed(self, table: Entry, node: Node, kind: Kind, head: str = "") -> Iterator[tuple[str, Entry]]:
        """TOML reads the key `pump.up` as a table within a table."""
        for name, value in table.table().items():
            agent = name in self._outline.counts or name == "others" and node.scope.agent
            copy = name in self._outline.nodes and self._outline.nodes[name].kind == "cluster"
            if not head and (agent or copy) and isinstance(value.value, Mapping):
                yield from self._keyed(value, node, kind, f"{name}.")
            else:
                yield from ((id, value) for id in self._ids(head + name, value, node, kind))

    def _ids(self, name: object, entry: Entry, node: Node, kind: Kind) -> list[str]:
        found = self._outline.find(name, entry, node.scope, kind)
        if wrong := next((each for each in found if each.kind != kind), None):
            entry.fault(f"'{name}' is {'an agent' if wrong.kind == 'cluster' else f'a {wrong.kind}'}, and no {kind}")
        return [each.id for each in found if each.kind == kind]

    def _warn(self, node: Node, cause: str) -> None:
        self.warnings.append(Fault(f"'{node.written}': {cause}", node.entry.findings.file, node.entry.line))


def _sound(expression: Expression) -> bool:
    """Whether neither it nor a constant in it has had a fault."""
    return FAULTY not in names_in(expression)
