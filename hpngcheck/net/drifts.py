"""HYPEG's `delta_x` in a rate function: the drift of the place x."""

from collections import defaultdict
from dataclasses import replace
from fractions import Fraction

from hpngcheck.errors import Fault, InputError
from hpngcheck.expressions.algebra import is_linear_in, substituted
from hpngcheck.expressions.tree import Expression, Operation, names_in, written
from hpngcheck.net import model as m
from hpngcheck.net.functions import rate_functions
from hpngcheck.rationals import ONE, ZERO

_PREFIX = "delta_"


def with_drifts(net: m.Net) -> m.Net:
    """A drift is a sum of actual rates, and so becomes terms of the transition. Raises `InputError`."""
    drifts = {_PREFIX + p.id for p in net.places if isinstance(p, m.ContinuousPlace)} - {p.id for p in net.places}
    functions, transitions = rate_functions(net, drifts), []
    for node in net.transitions:
        if isinstance(node, m.NonlinearTransition) and (read := drifts & names_in(functions[node.id])):
            try:
                node = _lowered(net, node, functions[node.id], sorted(read))
            except InputError as error:
                raise InputError(Fault(f"the rateFunction of '{node.id}': {error}", net.file, node.line)) from None
        transitions.append(node)
    return replace(net, transitions=tuple(transitions))


def _lowered(net: m.Net, node: m.NonlinearTransition, function: Expression, read: list[str]) -> m.Transition:
    terms = defaultdict(Fraction, node.terms)
    for name in read:
        if not is_linear_in(function, set(read)) or not isinstance(factor := _slope(function, name), Fraction):
            raise InputError(f"{name} can only be added, with a constant factor")
        place = name.removeprefix(_PREFIX)
        for arc in (arc for arc in net.arcs if isinstance(arc, m.ContinuousArc) and place in (arc.source, arc.target)):
            other = arc.source if arc.target == place else arc.target
            if not isinstance(net.nodes[other], m.StaticTransition):
                raise InputError(f"{name} needs static rates at '{place}'; write out that of '{other}' in its place")
            terms[other] += factor * arc.weight * (1 if arc.target == place else -1)
    rest = substituted(function, dict.fromkeys(read, ZERO))
    return replace(node, rate_function=written(rest), terms=tuple(term for term in terms.items() if term[1]))


def _slope(expression: Expression, name: str) -> Expression:
    """Of an expression that is linear in the name."""
    if not isinstance(expression, Operation) or name not in names_in(expression):
        return ONE if expression == name else ZERO
    operator, operands = expression
    slopes = (_slope(o, name) if operator == "+" or name in names_in(o) else o for o in operands)
    return substituted(Operation(operator, tuple(slopes)), {})
