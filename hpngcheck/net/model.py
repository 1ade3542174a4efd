"""A hybrid Petri net with general transitions, as plain immutable data."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from itertools import groupby
from typing import Literal

from hpngcheck.errors import Fault
from hpngcheck.expressions.tree import Expression, names_in, written
from hpngcheck.laws.law import Law
from hpngcheck.net.arcs import ContinuousArc as ContinuousArc
from hpngcheck.net.arcs import DiscreteArc as DiscreteArc
from hpngcheck.net.arcs import Element as Element
from hpngcheck.net.arcs import GuardArc as GuardArc
from hpngcheck.rationals import ONE, ZERO, spell

Policy = Literal["resume", "repeatdifferent", "repeatidentical"]
Memory = Literal["keep", "restart"]

UNTIMED = "untimed"
MAX_ROWS = 60
"""Of the table of nodes that a notebook shows."""


@dataclass(frozen=True)
class DiscretePlace(Element):
    id: str
    marking: int = 0


@dataclass(frozen=True)
class ContinuousPlace(Element):
    id: str
    level: Fraction = ZERO
    capacity: Fraction | None = None
    """None is no limit."""


@dataclass(frozen=True)
class _Transition(Element):
    id: str
    enabling: Expression | None = field(default=None, kw_only=True, repr=False)
    """A condition on the marking, on top of the arcs."""

    @property
    def functions(self) -> dict[str, Expression]:
        """The functions of the marking other than updates, by their attribute in XML."""
        return {} if self.enabling is None else {"enablingFunction": self.enabling}

    @property
    def reads(self) -> set[str]:
        """The places that its functions and updates depend on."""
        return names_in(self.enabling)

    @property
    def is_plain(self) -> bool:
        """Whether its arcs say all that it reads and changes in the marking."""
        return self.enabling is None

    @property
    def notes(self) -> list[str]:
        return [] if self.enabling is None else [f"if {written(self.enabling)}"]


@dataclass(frozen=True)
class DiscreteTransition(_Transition):
    """Moves tokens. Among those that can fire at one instant, `priority` and then `weight` decide."""

    priority: int = field(default=0, kw_only=True)
    weight: Fraction = field(default=ONE, kw_only=True)
    weight_function: Expression | None = field(default=None, kw_only=True, repr=False)
    """Stands in for `weight`."""
    updates: tuple[tuple[str, Expression], ...] = field(default=(), kw_only=True, repr=False)
    """Places with their new markings, all worked out from the marking after the arcs have moved their tokens."""
    jumps: tuple[tuple[str, Expression], ...] = field(default=(), kw_only=True, repr=False)
    """Continuous places with their new levels, read in that same state. Each is linear in the levels, and clipped."""
    resets: tuple[str, ...] = field(default=(), kw_only=True, repr=False)
    """The transitions that start afresh when this one fires."""
    controlled: bool = field(default=False, kw_only=True, repr=False)
    """Whether a scheduler settles its conflicts with others that are. A question sets this, and no file."""

    @property
    def functions(self) -> dict[str, Expression]:
        named = {"enablingFunction": self.enabling, "weightFunction": self.weight_function}
        named["rateFunction"] = self.rate_function if isinstance(self, GeneralTransition) else None
        return {name: function for name, function in named.items() if function is not None}

    @property
    def reads(self) -> set[str]:
        functions = *self.functions.items(), *self.updates, *self.jumps
        return {name for _, function in functions for name in names_in(function)}

    @property
    def is_plain(self) -> bool:
        return not (self.functions or self.updates or self.jumps or self.resets)

    @property
    def notes(self) -> list[str]:
        notes = super().notes + ([] if self.weight_function is None else [f"weight {written(self.weight_function)}"])
        changes = [f"{place} := {written(value)}" for place, value in (*self.updates, *self.jumps)]
        notes += ["; ".join(changes)] * bool(changes)
        return notes + [f"resets {', '.join(self.resets)}"] * bool(self.resets)


@dataclass(frozen=True)
class ImmediateTransition(DiscreteTransition):
    pass


@dataclass(frozen=True)
class DeterministicTransition(DiscreteTransition):
    delay: Fraction


@dataclass(frozen=True)
class GeneralTransition(DiscreteTransition):
    law: Law
    policy: Policy = "resume"
    rate_function: Expression | None = field(default=None, kw_only=True, repr=False)
    """The rate in each marking. The law is then exp(1), and the clock runs at this speed."""
    age: Fraction = field(default=ZERO, kw_only=True, repr=False)
    """Where its clock starts. Its first draw is conditioned on exceeding that."""
    untimed: bool = field(default=False, kw_only=True, repr=False)
    """Whether its file gives no delay, so that the law only stands in."""

    @property
    def notes(self) -> list[str]:
        return super().notes + [f"age {spell(self.age)}"] * bool(self.age)

    @property
    def is_memoryless(self) -> bool:
        return self.law.family == "exp" and self.policy != "repeatidentical"

    @property
    def law_text(self) -> str:
        if self.untimed:
            return UNTIMED
        return str(self.law) if self.rate_function is None else f"exp({written(self.rate_function)})"


@dataclass(frozen=True)
class ContinuousTransition(_Transition):
    """Moves fluid."""


@dataclass(frozen=True)
class StaticTransition(ContinuousTransition):
    rate: Fraction


@dataclass(frozen=True)
class MarkingTransition(ContinuousTransition):
    """Its nominal rate is a function of the marking."""

    flow: Expression

    @property
    def functions(self) -> dict[str, Expression]:
        return super().functions | {"flowFunction": self.flow}

    @property
    def reads(self) -> set[str]:
        return super().reads | names_in(self.flow)

    @property
    def is_plain(self) -> bool:
        return False


@dataclass(frozen=True)
class ProfileTransition(ContinuousTransition):
    """Its nominal rate changes at fixed times."""

    steps: tuple[tuple[Fraction, Fraction], ...]
    """Rising times from 0 on, each with the rate from then on."""
    period: Fraction | None = None
    """After which the steps start again. Without it, the last rate stays."""

    @cached_property
    def changes(self) -> list[tuple[Fraction, Fraction]]:
        """The steps, without those that keep the rate."""
        return [next(run) for _, run in groupby(self.steps, key=lambda step: step[1])]

    @cached_property
    def extremes(self) -> tuple[Fraction, Fraction]:
        return min(rate for _, rate in self.steps), max(rate for _, rate in self.steps)


@dataclass(frozen=True)
class DynamicTransition(ContinuousTransition):
    """Its nominal rate is max(0, floor, factor * (sum of coefficient * actual rate + constant))."""

    terms: tuple[tuple[str, Fraction], ...] = ()
    """Pairs of a static transition's id and its coefficient."""
    constant: Fraction = ZERO
    factor: Fraction = ONE
    floor: Fraction = ZERO


@dataclass(frozen=True)
class NonlinearTransition(ContinuousTransition):
    """Its nominal rate is max(0, rate_function + sum of coefficient * actual rate)."""

    rate_function: str
    """An expression in the places and the time."""
    terms: tuple[tuple[str, Fraction], ...] = field(default=(), repr=False)
    """Pairs of a static transition's id and its coefficient."""


Place = DiscretePlace | ContinuousPlace
Source = StaticTransition | MarkingTransition | ProfileTransition
"""Its nominal rate follows no other rate, and no level."""
Transition = DiscreteTransition | ContinuousTransition
Follower = DynamicTransition | NonlinearTransition
"""Its rate follows those of the static transitions in its `terms`."""
Arc = DiscreteArc | ContinuousArc | GuardArc

KINDS: dict[str, dict[type, str]] = {
    "places": {DiscretePlace: "discrete", ContinuousPlace: "continuous"},
    "transitions": {
        ImmediateTransition: "immediate",
        DeterministicTransition: "deterministic",
        GeneralTransition: "general",
        StaticTransition: "static",
        MarkingTransition: "marking",
        ProfileTransition: "profile",
        DynamicTransition: "dynamic",
        NonlinearTransition: "nonlinear",
    },
    "arcs": {DiscreteArc: "discrete", ContinuousArc: "continuous", GuardArc: "guard"},
}


def takes_no_time(node: Transition) -> bool:
    return isinstance(node, ImmediateTransition) or (isinstance(node, DeterministicTransition) and not node.delay)


def main_value(node: Place | Transition) -> str:
    """The marking, level, delay, law or rate."""
    match node:
        case DiscretePlace():
            return str(node.marking)
        case ContinuousPlace():
            return spell(node.level) + ("" if node.capacity is None else f" of {spell(node.capacity)}")
        case DeterministicTransition():
            return f"delay {spell(node.delay)}"
        case GeneralTransition():
            return node.law_text + ("" if node.policy == "resume" else f" {node.policy}")
        case StaticTransition():
            return f"rate {spell(node.rate)}"
        case MarkingTransition():
            return f"rate {written(node.flow)}"
        case ProfileTransition():
            every = f" every {spell(node.period)}" if node.period else ""
            return f"rate {' to '.join(map(spell, node.extremes))} in {len(node.steps)} steps{every}"
        case DynamicTransition():
            parts = _terms(node)
            total = " + ".join(parts + [spell(node.constant)] * bool(node.constant or not parts))
            total = total if node.factor == 1 else f"{spell(node.factor)}*({total})"
            return f"rate max({spell(max(node.floor, ZERO))}, {total})"
        case NonlinearTransition():
            return f"rate {' + '.join([node.rate_function, *_terms(node)])}"
    return ""


def _terms(node: Follower) -> list[str]:
    return [name if c == 1 else f"{spell(c)}*{name}" for name, c in node.terms]


@dataclass(frozen=True)
class Net:
    """Places, transitions and arcs, each in the order of the file."""

    places: tuple[Place, ...]
    transitions: tuple[Transition, ...]
    arcs: tuple[Arc, ...]
    file: str | None = field(default=None, compare=False)
    warnings: tuple[Fault, ...] = field(default=(), compare=False)
    memory: Memory = "keep"
    """Under "restart", a timed transition that is disabled, even halfway through a firing, starts afresh."""
    from_oris: bool = field(default=False, compare=False, kw_only=True)
    """Then each change of its values is searched for what Sirio would settle differently."""
    constants: Mapping[str, Fraction] = field(default_factory=dict, compare=False, kw_only=True)
    """Those of its file, which properties may use."""
    remake: "Callable[[Mapping[str, Fraction]], Net] | None" = field(default=None, compare=False, kw_only=True)
    """Reads it again with other constants. Only a net that is still as its file says has this."""
    unset: tuple[str, ...] = field(default=(), compare=False, kw_only=True)
    """The constants to which its file gives no value, so that theirs only stand in."""

    @cached_property
    def nodes(self) -> dict[str, Place | Transition]:
        nodes: tuple[Place | Transition, ...] = (*self.places, *self.transitions)
        return {node.id: node for node in nodes}

    @cached_property
    def copies(self) -> dict[str, tuple[str, ...]]:
        """For `pump.up`, the ids `pump_1.up`, `pump_2.up` and so on."""
        found = defaultdict[str, list[str]](list)
        for id in self.nodes:
            if (name := re.sub(r"^(\w+)_\d+\.", r"\1.", id)) not in self.nodes:
                found[name].append(id)
        return {name: tuple(ids) for name, ids in found.items()}

    def __repr__(self) -> str:
        sizes = f"{len(self.places)} places, {len(self.transitions)} transitions, {len(self.arcs)} arcs"
        return f"<Net{f' {self.file!r}' if self.file else ''}: {sizes}>"

    def _repr_html_(self) -> str:
        from html import escape

        kinds = {kind: f"{name} {group[:-1]}" for group, names in KINDS.items() for kind, name in names.items()}
        rows = [(node.id, kinds.get(type(node), ""), main_value(node)) for node in list(self.nodes.values())[:MAX_ROWS]]
        rows += [(f"{len(self.nodes) - MAX_ROWS} more", "", "")] * (len(self.nodes) > MAX_ROWS)
        body = "".join("<tr>" + "".join(f"<td>{escape(cell)}</td>" for cell in row) + "</tr>" for row in rows)
        head = f"<caption>{escape(repr(self)[1:-1])}</caption><tr><th>id</th><th>kind</th><th>value</th></tr>"
        return f"<table>{head}{body}</table>"


def lacks(net: Net) -> list[str]:
    """What must be set before the net can run."""
    causes = [f"the template '{name}' has no value; give one with --set {name}=VALUE" for name in net.unset]
    if untimed := [t.id for t in net.transitions if isinstance(t, GeneralTransition) and t.untimed]:
        names = ", ".join(f"'{name}'" for name in untimed[:3]) + f" and {len(untimed) - 3} more" * (len(untimed) > 3)
        causes.append(
            f"the file gives no delay for {names}; give each a law or a number, as in --set '{untimed[0]}=exp(1)'"
        )
    return causes


def is_linear(net: Net) -> bool:
    """Whether all rates are constant between events."""
    return not any(isinstance(node, NonlinearTransition) for node in net.transitions)
