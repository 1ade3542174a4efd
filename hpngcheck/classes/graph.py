"""State classes, stochastic state classes and their graph, as data.

`enumeration.enumerate_classes` builds the graph, `successors.Successors` follows single paths, `elapsed.elapsed` gives
the time along them, and `notation.Notation` writes markings, domains and densities with the net's names.
"""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from hpngcheck.classes.density import Density
from hpngcheck.classes.ratio import Exact, enclosure
from hpngcheck.classes.zone import Bound, Zone
from hpngcheck.net.model import Net
from hpngcheck.net.numbering import Marking

AGE = -1
"""In the place of a transition: a timer that starts at 0 and never fires, so it is minus the time since the start."""


class Timer(NamedTuple):
    """The time to fire of a transition is a variable of the zone plus an offset. Variable 0 is the constant 0."""

    transition: int
    variable: int
    offset: Bound


class StateClass(NamedTuple):
    """A marking and a firing domain. Equal classes are equal tuples.

    Timers at a fixed distance share a variable, so the zone is never flat. Immediate and exponential transitions have
    no timer. Places and transitions are numbered as in `Structure`.
    """

    marking: Marking
    timers: tuple[Timer, ...]
    zone: Zone
    fresh: int = 0
    """Bit set of the clocks that could pause, but have not run yet."""
    paused: int = 0
    """Bit set of the clocks that were stopped on the way here. Their transitions must not be enabled again."""


class StochasticClass(NamedTuple):
    """A state class with the joint density of its variables on entry."""

    state: StateClass
    density: Density

    @property
    def marking(self) -> Marking:
        return self.state.marking


class Successor(NamedTuple):
    transition: str
    probability: Exact
    target: StochasticClass


class Edge(NamedTuple):
    """One firing, between two numbers of classes. Its probability is positive."""

    source: int
    target: int
    transition: str
    probability: Exact


class Finiteness(NamedTuple):
    """What theorem 4.1 says before any density is worked out."""

    sure: bool
    state_classes: int
    """All of them if `closed`, else those found before the limit."""
    closed: bool
    """Whether the graph of plain state classes came to an end."""
    cycle: tuple[str, ...] = ()
    """The firings of a cycle with no resetting class, if one was found."""


@dataclass(frozen=True)
class ClassGraph:
    """Class 0 is the initial one. A class with no edge is a deadlock, unless it is `unexpanded`."""

    net: Net
    classes: tuple[StochasticClass, ...]
    edges: tuple[Edge, ...]
    finiteness: Finiteness
    unexpanded: frozenset[int] = frozenset()
    stopped: str | None = None
    """Why some are unexpanded: "class limit", "probability threshold" or the reason of the budget."""

    @property
    def complete(self) -> bool:
        return not self.unexpanded

    @cached_property
    def outgoing(self) -> list[list[Edge]]:
        edges: list[list[Edge]] = [[] for _ in self.classes]
        for edge in self.edges:
            edges[edge.source].append(edge)
        return edges

    def steps(self, index: int) -> list[tuple[int, tuple[Fraction, Fraction]]]:
        """The targets of a class, with bounds on their probabilities."""
        return [(edge.target, enclosure(edge.probability)) for edge in self.outgoing[index]]
