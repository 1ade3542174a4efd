"""Writing a hybrid net as TOML: flat, with one line for each place and transition."""

from collections import defaultdict
from fractions import Fraction
from typing import Any

import tomlkit

from hpngcheck.errors import Fault, InputError
from hpngcheck.expressions.algebra import every
from hpngcheck.expressions.tree import Expression, written
from hpngcheck.formats.toml_tables import given, table
from hpngcheck.net import model as m
from hpngcheck.net.lowering import condition_of
from hpngcheck.net.validation import describe, faults_in
from hpngcheck.rationals import ONE


def hybrid_text(net: m.Net) -> str:
    if faults := faults_in(net):
        raise InputError(faults)
    arcs: dict[str, list[m.Arc]] = defaultdict(list)
    for arc in net.arcs:
        arcs[arc.target if isinstance(net.nodes[arc.target], m.Transition) else arc.source].append(arc)
    parts = [
        tomlkit.dumps(given({"kind": "hybrid", "format": 1, "memory": None if net.memory == "keep" else net.memory}))
    ]
    if net.constants:
        parts.append(
            "# Properties may use these. The net has their values written out.\n" + table(["constants"], net.constants)
        )
    parts.append(table(["places"], {place.id: _place(place) for place in net.places}))
    parts.append(table(["transitions"], {t.id: _transition(t, arcs[t.id], net) for t in net.transitions}))
    return "\n".join(parts)


def _place(place: m.Place) -> dict[str, Any]:
    if isinstance(place, m.DiscretePlace):
        return given({"tokens": Fraction(place.marking) or None})
    return given({"level": place.level, "capacity": place.capacity})


def _text(function: Expression) -> Fraction | str:
    return function if isinstance(function, Fraction) else written(function)


def _transition(node: m.Transition, arcs: list[m.Arc], net: m.Net) -> dict[str, Any]:
    moving = [arc for arc in arcs if not isinstance(arc, m.GuardArc)]
    entries = {
        "from": _ends([(arc.source, arc) for arc in moving if arc.target == node.id]),
        "to": _ends([(arc.target, arc) for arc in moving if arc.source == node.id]),
    }
    entries |= _firing(node) if isinstance(node, m.DiscreteTransition) else {"flow": _flow(node, net)}
    guards = (arc for arc in arcs if isinstance(arc, m.GuardArc))
    conditions = [condition_of(arc, isinstance(net.nodes[arc.source], m.ContinuousPlace)) for arc in guards]
    condition = every([*conditions, True if node.enabling is None else node.enabling])
    return given(entries | {"when": None if condition is True else written(condition)})


def _ends(arcs: list[tuple[str, m.DiscreteArc | m.ContinuousArc]]) -> Any:
    """Parallel arcs become the one that they count as."""
    ends: dict[str, tuple[Fraction, int, Fraction]] = {}
    for place, arc in arcs:
        rank = (arc.priority, arc.share) if isinstance(arc, m.ContinuousArc) else (0, Fraction(1))
        before = ends.get(place, (Fraction(0), *rank))
        ends[place] = before[0] + arc.weight, *max(rank, before[1:])
    if all(end == (ONE, 0, ONE) for end in ends.values()):
        return next(iter(ends)) if len(ends) == 1 else list(ends)
    return {
        place: weight
        if (priority, share) == (0, ONE)
        else _unusual(weight=(weight, 1), priority=(priority, 0), share=(share, 1))
        for place, (weight, priority, share) in ends.items()
    }


def _unusual(**values: tuple[Fraction | int, int]) -> dict[str, Fraction]:
    """Each comes with its default."""
    return {key: Fraction(value) for key, (value, default) in values.items() if value != default}


def _firing(node: m.DiscreteTransition) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    if isinstance(node, m.DeterministicTransition):
        entries["delay"] = node.delay
    elif isinstance(node, m.GeneralTransition):
        entries["delay"] = node.law.text() if node.rate_function is None and not node.untimed else node.law_text
        entries |= {"policy": None if node.policy == "resume" else node.policy, "age": node.age or None}
    entries |= _unusual(priority=(node.priority, 0), weight=(node.weight, 1))
    if node.weight_function is not None:
        entries["weight"] = _text(node.weight_function)
    values = {place: _text(value) for place, value in (*node.updates, *node.jumps)}
    return entries | {"set": values, "reset": list(node.resets)}


def _flow(node: m.ContinuousTransition, net: m.Net) -> Any:
    followed: dict[str, Fraction] = defaultdict(Fraction)
    for name, coefficient in node.terms if isinstance(node, m.Follower) else ():
        followed[name] += coefficient
    match node:
        case m.StaticTransition():
            return node.rate
        case m.MarkingTransition():
            return written(node.flow)
        case m.ProfileTransition():
            return given({"steps": [list(step) for step in node.steps], "every": node.period})
        case m.DynamicTransition():
            return {"follows": followed} | _unusual(
                constant=(node.constant, 0), factor=(node.factor, 1), floor=(node.floor, 0)
            )
        case m.NonlinearTransition():
            return given({"function": node.rate_function, "follows": followed})
    raise InputError(Fault(f"the {describe(node)} has no form in TOML", net.file, node.line))
