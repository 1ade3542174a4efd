"""What makes a net faulty, whichever file or program it came from."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import islice, pairwise
from typing import get_args

from hpngcheck.errors import Fault, nearest
from hpngcheck.expressions.algebra import is_linear_in
from hpngcheck.expressions.tree import names_in, written
from hpngcheck.laws.law import UNIT_EXPONENTIAL, faults_of_law
from hpngcheck.laws.polynomials import survival
from hpngcheck.net.model import (
    Arc,
    ContinuousArc,
    ContinuousPlace,
    ContinuousTransition,
    DeterministicTransition,
    DiscreteArc,
    DiscretePlace,
    DiscreteTransition,
    Follower,
    GeneralTransition,
    GuardArc,
    MarkingTransition,
    Memory,
    Net,
    NonlinearTransition,
    Place,
    Policy,
    ProfileTransition,
    Source,
    StaticTransition,
    Transition,
)
from hpngcheck.rationals import spell

POLICIES: tuple[Policy, ...] = get_args(Policy)
MEMORIES: tuple[Memory, ...] = get_args(Memory)

# A hint compares a name with every node, so a file full of wrong names would take quadratic time.
MAX_HINTS = 20
_LEAST_SURVIVAL = 1e-30

_KINDS = (
    (DiscretePlace, "discrete place"),
    (ContinuousPlace, "continuous place"),
    (DeterministicTransition, "deterministic transition"),
    (GeneralTransition, "general transition"),
    (DiscreteTransition, "immediate transition"),
    (StaticTransition, "static continuous transition"),
    (MarkingTransition, "continuous transition"),
    (ProfileTransition, "continuous transition"),
    (ContinuousTransition, "dynamic continuous transition"),
    (DiscreteArc, "discrete arc"),
    (ContinuousArc, "continuous arc"),
    (GuardArc, "guard arc"),
)


def describe(element: Place | Transition | Arc) -> str:
    """How messages refer to a node or an arc."""
    kind = next(name for cls, name in _KINDS if isinstance(element, cls))
    if isinstance(element, Arc):
        return f"{kind} from '{element.source}' to '{element.target}'"
    return f"{kind} '{element.id}'"


def faults_in(net: Net) -> list[Fault]:
    """Every fault of the net, leaving out those that only follow from another."""
    references = _References(net)
    faults = list(references.repeats)
    if net.memory not in MEMORIES:
        faults.append(Fault(f"the memory is {' or '.join(map(repr, MEMORIES))}, not '{net.memory}'", net.file))
    elements: tuple[Place | Transition | Arc, ...] = (*net.places, *net.transitions, *net.arcs)
    for element in elements:
        causes = (*_faults_of_values(element), *references.faults_of(element))
        if net.memory == "restart" and _repeats(element):
            causes += ("the policy 'repeatidentical' contradicts the net's memory 'restart'",)
        faults += (Fault(f"{describe(element)}: {cause}", net.file, element.line) for cause in causes)
    return sorted(faults, key=lambda fault: fault.line or 0)


def _repeats(element: Place | Transition | Arc) -> bool:
    return isinstance(element, GeneralTransition) and element.policy == "repeatidentical"


def _faults_of_values(element: Place | Transition | Arc) -> Iterator[str]:
    if not isinstance(element, Arc) and not element.id:
        yield "the id is empty"
    match element:
        case DiscretePlace():
            yield from _sign("marking", element.marking)
        case ContinuousPlace(level=level, capacity=capacity):
            yield from _sign("level", level)
            yield from _sign("capacity", capacity or 0)
            if capacity is not None and 0 <= capacity < level:
                yield f"the level {spell(level)} is above the capacity {spell(capacity)}"
        case DeterministicTransition():
            yield from _sign("delay", element.delay)
        case GeneralTransition():
            yield from faults_of_law(element.law)
            if element.rate_function is not None and (element.law != UNIT_EXPONENTIAL or _repeats(element)):
                yield "a rateFunction goes with cdf 'exp', no parameter, and a policy other than 'repeatidentical'"
            yield from _faults_of_age(element)
            if element.policy not in POLICIES:
                hint = nearest(element.policy, POLICIES) or f"; the policies are {', '.join(POLICIES)}"
                yield f"there is no policy '{element.policy}'{hint}"
        case StaticTransition():
            yield from _sign("rate", element.rate)
        case ProfileTransition():
            yield from faults_of_steps(element.steps, element.period)
        case NonlinearTransition() if not element.rate_function.strip():
            yield "the rate function is empty"
        case ContinuousArc():
            yield from _sign("share", element.share, positive=True)
        case GuardArc():
            yield from _sign("weight", element.weight)
    if isinstance(element, DiscreteTransition | DiscreteArc | ContinuousArc):
        yield from _sign("weight", element.weight, positive=True)


def faults_of_steps(steps: Sequence[tuple[Fraction, Fraction]], period: Fraction | None) -> Iterator[str]:
    """The first of each kind."""
    if not steps or steps[0][0]:
        yield "the first step of a profile must be at time 0" + (f", not {spell(steps[0][0])}" if steps else "")
    for (earlier, _), (later, _) in islice((pair for pair in pairwise(steps) if pair[0][0] >= pair[1][0]), 1):
        yield f"the steps are out of order: time {spell(later)} follows {spell(earlier)}; let the times rise"
    for time, rate in islice((step for step in steps if step[1] < 0), 1):
        yield f"the rate {spell(rate)} from time {spell(time)} is negative; a flow the other way is another transition"
    if steps and period is not None and period <= (last := max(time for time, _ in steps)):
        yield f"the profile starts again every {spell(period)}, but has a step at {spell(last)}; all must come earlier"


def _faults_of_age(node: GeneralTransition) -> Iterator[str]:
    yield from _sign("age", node.age)
    if node.age > 0 and not faults_of_law(node.law) and survival(node.law, node.age) < _LEAST_SURVIVAL:
        yield f"a delay of {node.law} does not last to the age {spell(node.age)}, or hardly ever"


def _sign(name: str, value: Fraction | int, *, positive: bool = False) -> Iterator[str]:
    if value < 0 or (positive and value == 0):
        yield f"the {name} must {'be positive' if positive else 'not be negative'}, but is {spell(Fraction(value))}"


class _References:
    """Checks the ids that arcs, functions and dynamic transitions name."""

    def __init__(self, net: Net) -> None:
        self.nodes: dict[str, Place | Transition] = {}
        self.repeats: list[Fault] = []
        self.ambiguous: set[str] = set()
        self.hints: dict[str, str] = {}
        nodes: tuple[Place | Transition, ...] = (*net.places, *net.transitions)
        for node in nodes:
            if first := self.nodes.get(node.id):
                where = f" on line {first.line}" if first.line else ""
                cause = f"{describe(node)}: the id is already that of the {describe(first)}{where}"
                self.repeats.append(Fault(cause, net.file, node.line))
                self.ambiguous.add(node.id)
            self.nodes.setdefault(node.id, node)

    def faults_of(self, element: Place | Transition | Arc) -> Iterator[str]:
        if isinstance(element, Follower):
            for name, _ in element.terms:
                if name not in self.nodes:
                    yield self._missing(name)
                elif name not in self.ambiguous and not isinstance(self.nodes[name], Source):
                    yield f"its rate can only follow static transitions, not the {describe(self.nodes[name])}"
        if isinstance(element, Transition) and not element.is_plain:
            yield from self._faults_of_functions(element)
        elif isinstance(element, Arc):
            ends = dict.fromkeys((element.source, element.target))
            if missing := [name for name in ends if name not in self.nodes]:
                yield from map(self._missing, missing)
            elif self.ambiguous.isdisjoint(ends):
                yield from _faults_of_ends(element, self.nodes[element.source], self.nodes[element.target])

    def _faults_of_functions(self, transition: Transition) -> Iterator[str]:
        updates, resets = (
            (transition.updates, transition.resets) if isinstance(transition, DiscreteTransition) else ((), ())
        )
        if isinstance(transition, DiscreteTransition) and transition.jumps:
            yield from self._faults_of_jumps(transition)
            transition = replace(transition, jumps=())
        places = transition.reads.union(place for place, _ in updates)
        for name in sorted(places.union(resets) - self.ambiguous):
            if (node := self.nodes.get(name)) is None:
                yield self._missing(name)
            elif name in places and not isinstance(node, DiscretePlace):
                yield f"its functions and updates can only name discrete places, not the {describe(node)}"
            elif name in resets and not isinstance(node, DiscreteTransition):
                yield f"it cannot reset the {describe(node)}"
            elif _repeats(node):
                yield f"it cannot reset '{name}', whose policy 'repeatidentical' keeps the delay"
        if len(dict(updates)) < len(updates):
            yield "it updates a place twice"

    def _faults_of_jumps(self, transition: DiscreteTransition) -> Iterator[str]:
        for place, function in transition.jumps:
            names = sorted({place, *names_in(function)} - self.ambiguous)
            yield from (self._missing(name) for name in names if name not in self.nodes)
            nodes = [self.nodes[name] for name in names if name in self.nodes]
            for node in nodes:
                if not isinstance(node, ContinuousPlace if node.id == place else Place):
                    yield f"it cannot set a level {'of' if node.id == place else 'from'} the {describe(node)}"
            if not is_linear_in(function, {node.id for node in nodes if isinstance(node, ContinuousPlace)}):
                yield f"the new level of '{place}' must be linear in the levels, but is {written(function)}"
        if len(dict(transition.jumps)) < len(transition.jumps):
            yield "it sets a level twice"

    def _missing(self, name: str) -> str:
        if name not in self.hints and len(self.hints) < MAX_HINTS:
            self.hints[name] = nearest(name, self.nodes)
        return f"there is no node '{name}'{self.hints.get(name, '')}"


def _faults_of_ends(arc: Arc, source: Place | Transition, target: Place | Transition) -> Iterator[str]:
    if isinstance(source, Place) == isinstance(target, Place):
        both = "places" if isinstance(source, Place) else "transitions"
        yield f"it joins two {both}, but an arc joins a place and a transition"
    elif isinstance(arc, GuardArc):
        if not isinstance(source, Place):
            yield "a guard arc starts at its place"
    else:
        fitting = (
            (DiscretePlace, DiscreteTransition)
            if isinstance(arc, DiscreteArc)
            else (ContinuousPlace, ContinuousTransition)
        )
        if wrong := [describe(end) for end in (source, target) if not isinstance(end, fitting)]:
            moves = "tokens" if isinstance(arc, DiscreteArc) else "fluid"
            yield f"it moves {moves}, so it cannot end at the {' or the '.join(wrong)}"
