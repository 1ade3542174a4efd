"""PRISM's built-in labels, as formulas over the places of a net."""

from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from math import inf

from hpngcheck.errors import InputError
from hpngcheck.expressions.algebra import is_linear_in
from hpngcheck.expressions.ranges import span
from hpngcheck.expressions.tree import COMPARISONS, Expression, Operation, evaluate, names_in, written
from hpngcheck.logic.formula import RELATION_OF, TRUE, And, Atom, Formula, Not, Or, Relation, Truth
from hpngcheck.net import model as m
from hpngcheck.rationals import ONE, ZERO

BUILT_IN = "deadlock", "init"


def built_in(name: str, net: m.Net) -> Formula:
    if name == "init":
        values = ((p.id, p.marking if isinstance(p, m.DiscretePlace) else p.level) for p in net.places)
        return And(tuple(_atom(place, "=", value) for place, value in values))
    arcs: dict[str, list[m.Arc]] = {t.id: [] for t in net.transitions if isinstance(t, m.DiscreteTransition)}
    for arc in net.arcs:
        arcs.get(arc.target, []).append(arc)
    enabled = (And((TRUE, *_needs(net, net.nodes[name], own))) for name, own in arcs.items())
    return And((TRUE, *map(Not, enabled)))


def _atom(place: str, relation: Relation, bound: Fraction | int) -> Atom:
    return Atom(((place, ONE),), relation, Fraction(bound))


def _needs(net: m.Net, node: m.Place | m.Transition, arcs: list[m.Arc]) -> Iterator[Formula]:
    assert isinstance(node, m.DiscreteTransition)
    taken = Counter[str]()
    for arc in arcs:
        if isinstance(net.nodes[arc.source], m.ContinuousPlace):
            raise _unsupported(f"'{node.id}' waits for a level, which may yet come")
        if isinstance(arc, m.GuardArc):
            yield _atom(arc.source, "<" if arc.inhibitor else ">=", arc.weight)
        else:
            taken[arc.source] += int(arc.weight)
    yield from (_atom(place, ">=", tokens) for place, tokens in taken.items())
    if node.enabling is not None:
        yield _formula(node.enabling)
    rate = node.rate_function if isinstance(node, m.GeneralTransition) else None
    if rate is not None and span(rate, {name: (Fraction(taken[name]), inf) for name in names_in(rate)})[0] <= 0:
        yield _formula(Operation(">", (rate, ZERO)))


def _formula(condition: Expression) -> Formula:
    if not names_in(condition):
        return Truth(bool(evaluate(condition, {})))
    assert isinstance(condition, Operation)
    operator, operands = condition
    if operator not in COMPARISONS:
        first, *rest = map(_formula, operands)
        if operator in ("&", "|"):
            return (And if operator == "&" else Or)((first, *rest))
        return Or((Not(first), *rest)) if rest else Not(first)
    gap = Operation("+", (operands[0], Operation("-", operands[1:])))
    if not is_linear_in(gap, names := names_in(gap)):
        raise _unsupported(f"{written(condition)} is not linear")
    offset = evaluate(gap, dict.fromkeys(names, 0))
    terms = ((name, evaluate(gap, {other: other == name for other in names}) - offset) for name in sorted(names))
    return Atom(tuple(term for term in terms if term[1]), RELATION_OF[operator], -offset)


def _unsupported(cause: str) -> InputError:
    return InputError(f'"deadlock" is not built in for this net, since {cause}; define it with label "deadlock" = ...')
