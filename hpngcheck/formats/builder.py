"""Building a net in code."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple, Self

from hpngcheck.errors import Fault, InputError, nearest
from hpngcheck.expressions import literals as values
from hpngcheck.expressions.marking_functions import parse_function
from hpngcheck.expressions.parsing import FUNCTIONS, TIME, parse_expression
from hpngcheck.expressions.tree import Expression, names_in
from hpngcheck.formats.columns import Folder
from hpngcheck.laws.law import UNIT_EXPONENTIAL
from hpngcheck.laws.notation import call_in, parse_law
from hpngcheck.net import model as m
from hpngcheck.net.functions import rate_functions
from hpngcheck.net.lowering import changes, conditioned, flowing, marking_rate
from hpngcheck.net.validation import faults_in
from hpngcheck.rationals import ONE, ZERO, Number, rational


class _Draft(NamedTuple):
    """A transition, with what waits until the kinds of all places are known."""

    node: m.Transition
    when: str | None = None
    values: tuple[tuple[str, Expression], ...] = ()
    flow: str | None = None


class NetBuilder:
    """Collects nodes and arcs in any order; each method returns the builder. `build` checks the whole.

    It starts from `net`, if one is given. With `memory="restart"`, a transition that is disabled loses its clock.
    `when`, `set`, `reset`, `weight` and a rate take what the keys of these names take in a TOML file.
    """

    def __init__(self, net: m.Net | None = None, *, memory: m.Memory | None = None) -> None:
        if net is not None and not isinstance(net, m.Net):
            raise InputError("a builder starts from a hybrid net, such as hpngcheck.load gives")
        net = net or m.Net((), (), ())
        self._memory: Any = values.keyword(str(net.memory if memory is None else memory))
        self._places, self._drafts, self._arcs = list(net.places), list(map(_Draft, net.transitions)), list(net.arcs)
        self._warnings, self._constants = list(net.warnings), net.constants

    def discrete_place(self, id: str, marking: Number = 0) -> Self:
        with _about(id):
            self._places.append(m.DiscretePlace(id, values.whole(marking)))
        return self

    def continuous_place(self, id: str, level: Number = 0, *, capacity: Number = "inf") -> Self:
        with _about(id):
            self._places.append(m.ContinuousPlace(id, rational(level), values.capacity(capacity)))
        return self

    def immediate_transition(
        self,
        id: str,
        *,
        priority: Number = 0,
        weight: Number = 1,
        when: str | None = None,
        set: Mapping[str, Number] | None = None,
        reset: str | Iterable[str] = (),
    ) -> Self:
        with _about(id):
            return self._discrete(m.ImmediateTransition(id), priority, weight, when, set, reset)

    def deterministic_transition(
        self,
        id: str,
        delay: Number,
        *,
        priority: Number = 0,
        weight: Number = 1,
        when: str | None = None,
        set: Mapping[str, Number] | None = None,
        reset: str | Iterable[str] = (),
    ) -> Self:
        with _about(id):
            return self._discrete(m.DeterministicTransition(id, rational(delay)), priority, weight, when, set, reset)

    def general_transition(
        self,
        id: str,
        law: str,
        *,
        policy: m.Policy = "resume",
        age: Number = 0,
        priority: Number = 0,
        weight: Number = 1,
        when: str | None = None,
        set: Mapping[str, Number] | None = None,
        reset: str | Iterable[str] = (),
    ) -> Self:
        """`law` is a text such as `normal(40,6)`, `exp(mean=5)` or `exp(0.1 * up)`."""

        def warn(cause: str) -> None:
            self._warnings.append(Fault(f"'{id}': {cause}"))

        with _about(id):
            word: Any = values.keyword(policy)
            rate = marking_rate(call_in(str(law)), parse_function)
            parsed = UNIT_EXPONENTIAL if rate else parse_law(str(law), warn, files=Folder(confined=False).delays)
            return self._discrete(
                m.GeneralTransition(id, parsed, word, rate_function=rate, age=rational(age)),
                priority,
                weight,
                when,
                set,
                reset,
            )

    def continuous_transition(self, id: str, rate: Number, *, when: str | None = None) -> Self:
        """`rate` is a number, or an expression of the places and the time."""
        with _about(id):
            if isinstance(rate, str) and re.search(r"[^\W\deE]|(?<![\d.])[eE]", rate):
                self._drafts.append(_Draft(m.StaticTransition(id, ZERO), when, flow=rate))
            else:
                self._drafts.append(_Draft(m.StaticTransition(id, rational(rate)), when))
        return self

    def profile_transition(
        self,
        id: str,
        steps: Iterable[tuple[Number, Number]] | str | os.PathLike[str],
        *,
        every: Number | None = None,
        when: str | None = None,
    ) -> Self:
        """`steps` are the times, each with the rate from then on, or the path of a CSV file of them."""
        with _about(id):
            if isinstance(steps, str | os.PathLike):
                pairs = Folder(confined=False).steps(os.fspath(steps))
            else:
                pairs = tuple((rational(time), rational(rate)) for time, rate in steps)
            self._drafts.append(
                _Draft(m.ProfileTransition(id, pairs, None if every is None else rational(every)), when)
            )
        return self

    def dynamic_transition(
        self,
        id: str,
        terms: Mapping[str, Number],
        *,
        constant: Number = 0,
        factor: Number = 1,
        floor: Number = 0,
        function: str | None = None,
        when: str | None = None,
    ) -> Self:
        """`terms` maps transitions to the coefficients of their actual rates. A `function` is added to those."""
        with _about(id, *terms):
            pairs = tuple((name, rational(coefficient)) for name, coefficient in terms.items())
            numbers = rational(constant), rational(factor), rational(floor)
            if function is not None and numbers != (ZERO, ONE, ZERO):
                raise InputError("a function goes with no constant, factor or floor; write those into it")
            node = (
                m.DynamicTransition(id, pairs, *numbers)
                if function is None
                else m.NonlinearTransition(id, function, pairs)
            )
            self._drafts.append(_Draft(node, when))
        return self

    def arc(self, source: str, target: str, weight: Number = 1, *, priority: Number = 0, share: Number = 1) -> Self:
        """Moves tokens or fluid, as its place holds."""
        with _about(source, target):
            self._arcs.append(
                m.ContinuousArc(source, target, rational(weight), values.whole(priority), rational(share))
            )
        return self

    def guard(self, place: str, transition: str, weight: Number = 1, *, inhibitor: bool = False) -> Self:
        """Enables the transition while the place holds at least `weight`; an inhibitor, while it holds less."""
        with _about(place, transition):
            self._arcs.append(m.GuardArc(place, transition, rational(weight), bool(inhibitor)))
        return self

    def remove(self, id: str, *, arcs: bool = True) -> Self:
        """With `arcs=False` its arcs stay, for a new node of that id."""
        known = [node.id for node in (*self._places, *(draft.node for draft in self._drafts))]
        if id not in known:
            raise InputError(f"there is no node '{id}'{nearest(str(id), known)}")
        self._places = [place for place in self._places if place.id != id]
        self._drafts = [draft for draft in self._drafts if draft.node.id != id]
        self._arcs = [arc for arc in self._arcs if not arcs or id not in (arc.source, arc.target)]
        return self

    def build(self) -> m.Net:
        """The net so far. A faulty one raises `InputError` with all its faults."""
        faults = [] if self._places else [Fault("the model has no places")]
        outline = m.Net(tuple(self._places), tuple(draft.node for draft in self._drafts), ())
        arcs, transitions = list[m.Arc](), list[m.Transition]()
        for arc in self._arcs:
            ends = [outline.nodes.get(arc.source), outline.nodes.get(arc.target)]
            if not isinstance(arc, m.ContinuousArc) or not any(
                isinstance(e, m.DiscretePlace | m.DiscreteTransition) for e in ends
            ):
                arcs.append(arc)
            elif arc.weight.denominator == arc.share == 1 and not arc.priority:
                arcs.append(m.DiscreteArc(arc.source, arc.target, arc.weight.numerator))
            else:
                where = f"discrete arc from '{arc.source}' to '{arc.target}'"
                faults.append(Fault(f"{where}: it takes a whole weight, and neither priority nor share"))
        names = {place.id for place in self._places}
        levels = {place.id for place in self._places if isinstance(place, m.ContinuousPlace)}
        for node, when, changed, flow in self._drafts:
            try:
                with _about(node.id):
                    if flow is not None:
                        rate = parse_expression(flow, {*names, TIME}, functions=(*FUNCTIONS, "if"))
                        node = flowing(node.id, rate, names - levels)
                    node = replace(node, **changes(changed, levels)) if changed else node
                    if when is not None:
                        node, guards = conditioned(node, parse_function(str(when), condition=True), levels)
                        arcs += guards
            except InputError as error:
                faults += error.faults
            transitions.append(node)
        parts = tuple(self._places), tuple(transitions), tuple(arcs)
        net = m.Net(*parts, None, tuple(self._warnings), self._memory, constants=self._constants)
        if faults := faults + faults_in(net):
            raise InputError(faults)
        rate_functions(net)
        return net

    def _discrete(
        self,
        node: m.DiscreteTransition,
        priority: Number,
        weight: Number,
        when: str | None,
        set: Mapping[str, Number] | None,
        reset: str | Iterable[str],
    ) -> Self:
        function = parse_function(weight) if isinstance(weight, str) else None
        weighed: dict[str, Any] = {"weight_function": function} if names_in(function) else {"weight": rational(weight)}
        node = replace(
            node,
            priority=values.whole(priority),
            resets=(reset,) if isinstance(reset, str) else tuple(reset),
            **weighed,
        )
        changed = (
            (place, parse_function(v) if isinstance(v, str) else rational(v)) for place, v in (set or {}).items()
        )
        self._drafts.append(_Draft(node, when, tuple(changed)))
        return self


@contextmanager
def _about(*ids: str) -> Iterator[None]:
    """Name the nodes in the faults of their values."""
    try:
        if not all(isinstance(name, str) for name in ids):
            raise InputError("an id is a string")
        yield
    except InputError as error:
        raise InputError(Fault(f"{', '.join(map(repr, ids))}: {fault.cause}") for fault in error.faults) from None
