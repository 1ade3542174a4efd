"""A net with numbers for names, and each node's arcs at hand."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from hpngcheck.net.functions import Functions
from hpngcheck.net.model import (
    ContinuousArc,
    ContinuousPlace,
    ContinuousTransition,
    DeterministicTransition,
    DiscreteArc,
    DiscretePlace,
    DiscreteTransition,
    GeneralTransition,
    GuardArc,
    MarkingTransition,
    Net,
    Place,
    ProfileTransition,
    Transition,
)
from hpngcheck.net.profiles import calendars
from hpngcheck.rationals import ZERO

Marking = tuple[int, ...]
Zones = tuple[int, ...]
"""Where each level is among its place's thresholds: 2k is on threshold k, and 2k + 1 is between it and the next."""


class TokenGuard(NamedTuple):
    place: int
    weight: Fraction | int
    inhibitor: bool


class LevelGuard(NamedTuple):
    place: int
    zone: int
    inhibitor: bool
    strict: bool


class Pipe(NamedTuple):
    """A continuous arc, seen from its place."""

    transition: int
    weight: Fraction
    priority: int
    share: Fraction


def members(mask: int) -> Iterator[int]:
    """The numbers in a bit set."""
    while mask:
        low = mask & -mask
        yield low.bit_length() - 1
        mask ^= low


def heads_above(strict: bool, drift: Fraction) -> bool:
    """Whether a test arc holds for a level that is on its threshold."""
    return drift > 0 if strict else drift >= 0


class Structure:
    """Each of the four kinds of node is numbered by itself, in the order of the file. The calendars' come last."""

    def __init__(self, net: Net) -> None:
        self.net = net
        self.discrete_places = [p for p in net.places if isinstance(p, DiscretePlace)]
        self.continuous_places = [p for p in net.places if isinstance(p, ContinuousPlace)]
        self.discrete_transitions = [t for t in net.transitions if isinstance(t, DiscreteTransition)]
        self.continuous_transitions = [t for t in net.transitions if isinstance(t, ContinuousTransition)]
        self.calendars = list(calendars(net))
        self._shown = [place.id for place in self.discrete_places]
        self.discrete_places += [calendar.counter for calendar in self.calendars]
        self.discrete_transitions += [calendar.tick for calendar in self.calendars]
        transitions: list[Transition] = [*self.discrete_transitions, *self.continuous_transitions]
        kinds: list[Sequence[Place | Transition]] = [self.discrete_places, self.continuous_places]
        kinds += self.discrete_transitions, self.continuous_transitions
        self.number = {node.id: i for nodes in kinds for i, node in enumerate(nodes)}
        self.thresholds = self._thresholds()
        general = ((t, node) for t, node in enumerate(self.discrete_transitions) if isinstance(node, GeneralTransition))
        self.ages = {t: node.age for t, node in general if node.age and not node.is_memoryless}
        """Those that make a difference."""
        self.functions = Functions(self.number, {place.id for place in self.continuous_places})
        self._conditional = {t.id: t for t in transitions if t.enabling is not None}
        self._lengths = {self.number[c.tick.id]: (self.number[c.counter.id], c.lengths) for c in self.calendars}
        self._profiles = {t: (self.number[c.counter.id], rates) for c in self.calendars for t, rates in c.rates.items()}
        self.varying = [
            t
            for t, node in enumerate(self.continuous_transitions)
            if isinstance(node, MarkingTransition | ProfileTransition)
        ]
        """The continuous transitions whose nominal rate the marking sets."""
        self.jumps = any(node.jumps for node in self.discrete_transitions)

        self.token_guards: dict[str, list[TokenGuard]] = {t.id: [] for t in transitions}
        self.level_guards: dict[str, list[LevelGuard]] = {t.id: [] for t in transitions}
        self.takes: list[dict[int, int]] = [{} for _ in self.discrete_transitions]
        self.gives: list[dict[int, int]] = [{} for _ in self.discrete_transitions]
        self.inflows: list[dict[int, Pipe]] = [{} for _ in self.continuous_places]
        self.outflows: list[dict[int, Pipe]] = [{} for _ in self.continuous_places]
        for arc in net.arcs:
            if isinstance(arc, GuardArc):
                self._add_guard(arc)
            elif arc.weight:
                self._add_flow(arc)

    def _thresholds(self) -> list[list[Fraction]]:
        found = {p.id: {ZERO, p.capacity or ZERO} for p in self.continuous_places}
        for arc in self.net.arcs:
            if isinstance(arc, GuardArc) and arc.source in found:
                found[arc.source].add(arc.weight)
        return [sorted(levels) for levels in found.values()]

    def _add_guard(self, arc: GuardArc) -> None:
        place = self.number[arc.source]
        if isinstance(self.net.nodes[arc.source], ContinuousPlace):
            strict = arc.strict or not arc.weight  # weight 0 means "not empty"
            self.level_guards[arc.target].append(LevelGuard(place, self.zone(place, arc.weight), arc.inhibitor, strict))
        else:
            weight = int(arc.weight) if arc.weight.denominator == 1 else arc.weight  # integers compare faster
            self.token_guards[arc.target].append(TokenGuard(place, weight, arc.inhibitor))

    def _add_flow(self, arc: DiscreteArc | ContinuousArc) -> None:
        """Parallel arcs count as one with the sum of their weights."""
        leaves_place = isinstance(self.net.nodes[arc.source], DiscretePlace | ContinuousPlace)
        ends = self.number[arc.source], self.number[arc.target]
        place, transition = ends if leaves_place else ends[::-1]
        if isinstance(arc, DiscreteArc):
            tokens = (self.takes if leaves_place else self.gives)[transition]
            tokens[place] = tokens.get(place, 0) + arc.weight
        else:
            pipes = (self.outflows if leaves_place else self.inflows)[place]
            pipe = Pipe(transition, arc.weight, arc.priority, arc.share)
            if twin := pipes.get(transition):
                pipe = Pipe(transition, pipe.weight + twin.weight, *max(pipe[2:], twin[2:]))
            pipes[transition] = pipe

    def zone(self, place: int, level: Fraction) -> int:
        thresholds = self.thresholds[place]
        k = bisect_left(thresholds, level)
        return 2 * k if k < len(thresholds) and thresholds[k] == level else 2 * k - 1

    def top_zone(self, place: int) -> int:
        """The highest that the place can be in."""
        capacity = self.continuous_places[place].capacity
        return 2 * len(self.thresholds[place]) - 1 if capacity is None else self.zone(place, capacity)

    def tokens(self, marking: Marking) -> dict[str, int]:
        """By name, in the net's own places."""
        return dict(zip(self._shown, marking))

    def delay(self, transition: int, marking: Marking) -> Fraction:
        """Of a deterministic transition whose clock starts in this marking."""
        if transition in self._lengths:
            counter, lengths = self._lengths[transition]
            return lengths[min(marking[counter], len(lengths) - 1)]
        node = self.discrete_transitions[transition]
        assert isinstance(node, DeterministicTransition)
        return node.delay

    def nominal(self, transition: int, marking: Marking) -> Fraction:
        """The rate of a transition that is `varying`."""
        if isinstance(node := self.continuous_transitions[transition], MarkingTransition):
            return self.functions.amount(node, "flow", node.flow, marking)
        assert isinstance(node, ProfileTransition)
        if node.id not in self._profiles:
            return node.steps[0][1]
        counter, rates = self._profiles[node.id]
        return rates[marking[counter]]

    def tokens_allow(self, transition: str, marking: Marking) -> bool:
        """Whether the transition's guards on discrete places and its enabling function hold."""
        for place, weight, inhibitor in self.token_guards[transition]:
            if (marking[place] >= weight) == inhibitor:
                return False
        return transition not in self._conditional or self.functions.holds(self._conditional[transition], marking)
