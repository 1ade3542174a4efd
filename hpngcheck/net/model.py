"""A hybrid Petri net with general transitions, as plain immutable data."""

from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Literal

from hpngcheck.errors import Fault
from hpngcheck.net.laws import Law

Policy = Literal["resume", "repeatdifferent", "repeatidentical"]

ZERO, ONE = Fraction(0), Fraction(1)


@dataclass(frozen=True)
class Element:
    """Anything that stands on a line of a model file."""

    line: int | None = field(default=None, compare=False, repr=False, kw_only=True)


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
class DiscreteTransition(Element):
    """Moves tokens. Among those that can fire at one instant, `priority` and then `weight` decide."""

    id: str
    priority: int = field(default=0, kw_only=True)
    weight: Fraction = field(default=ONE, kw_only=True)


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


@dataclass(frozen=True)
class ContinuousTransition(Element):
    """Moves fluid."""

    id: str


@dataclass(frozen=True)
class StaticTransition(ContinuousTransition):
    rate: Fraction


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
    """Its nominal rate is max(0, rate_function), an expression in the places and the time."""

    rate_function: str


@dataclass(frozen=True)
class DiscreteArc(Element):
    source: str
    target: str
    weight: int = 1


@dataclass(frozen=True)
class ContinuousArc(Element):
    source: str
    target: str
    weight: Fraction = ONE
    priority: int = 0
    share: Fraction = ONE


@dataclass(frozen=True)
class GuardArc(Element):
    """A test or inhibitor arc. `source` is always the place."""

    source: str
    target: str
    weight: Fraction = ONE
    inhibitor: bool = False


Place = DiscretePlace | ContinuousPlace
Transition = DiscreteTransition | ContinuousTransition
Arc = DiscreteArc | ContinuousArc | GuardArc


@dataclass(frozen=True)
class Net:
    """Places, transitions and arcs, each in the order of the file."""

    places: tuple[Place, ...]
    transitions: tuple[Transition, ...]
    arcs: tuple[Arc, ...]
    file: str | None = field(default=None, compare=False)
    warnings: tuple[Fault, ...] = field(default=(), compare=False)

    @cached_property
    def nodes(self) -> dict[str, Place | Transition]:
        nodes: tuple[Place | Transition, ...] = (*self.places, *self.transitions)
        return {node.id: node for node in nodes}

    def __repr__(self) -> str:
        sizes = f"{len(self.places)} places, {len(self.transitions)} transitions, {len(self.arcs)} arcs"
        return f"<Net{f' {self.file!r}' if self.file else ''}: {sizes}>"

    def _repr_html_(self) -> str:
        from hpngcheck.net.summary import html_table

        return html_table(self)
