"""From what a modeller writes (a condition, a flow, new values) to the arcs and fields of a net."""

import math
from collections.abc import Callable, Iterable, Iterator, Set
from dataclasses import replace
from fractions import Fraction
from typing import Any

from hpngcheck.errors import InputError
from hpngcheck.expressions.algebra import every, is_linear_in, quotient
from hpngcheck.expressions.literals import keyword
from hpngcheck.expressions.tree import COMPARISONS, Expression, Operation, evaluate, is_exact, names_in, written
from hpngcheck.laws.notation import Call
from hpngcheck.net import model as m
from hpngcheck.rationals import ONE

_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}
_NEGATED = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "=": "!=", "!=": "="}
_ON_LEVELS = "on levels, a condition compares one level with a number, and joins such comparisons with &"


def conditioned(node: m.Transition, condition: Expression, levels: Set[str]) -> tuple[m.Transition, list[m.GuardArc]]:
    """Comparisons of one place with a number become arcs, of which the reductions know more than of a function."""
    arcs, rest = [], list[Expression]()
    for part in _conjuncts(condition):
        compared, fluid = _compared(part), not levels.isdisjoint(names_in(part))
        if compared and compared[1] != "!=":
            place, relation, bound = compared
            for each in (">=", "<=") if relation == "=" else (relation,):
                guard = (_level_guard if fluid else _token_guard)(place, node, each, bound)
                rest += [guard] if isinstance(guard, bool) else []
                arcs += [] if isinstance(guard, bool) else [guard]
        elif fluid:
            raise InputError(
                f"{_ON_LEVELS}, but this has '{written(part)}'; for | or != write one transition for each case"
            )
        else:
            rest.append(exact(part))
    return replace(node, enabling=None if (enabling := every(rest)) is True else enabling), arcs


def _conjuncts(condition: Expression) -> Iterator[Expression]:
    match condition:
        case Operation("&", parts):
            yield from (conjunct for part in parts for conjunct in _conjuncts(part))
        case Operation("!", (Operation("|", parts),)):
            yield from _conjuncts(Operation("&", tuple(Operation("!", (part,)) for part in parts)))
        case Operation("!", (Operation("!", (inner,)),)):
            yield from _conjuncts(inner)
        case Operation("!", (Operation(relation, sides),)) if relation in COMPARISONS:
            yield Operation(_NEGATED[relation], sides)
        case _:
            yield condition


def _compared(condition: Expression) -> tuple[str, str, Fraction] | None:
    """The place, the relation and the number."""
    if not isinstance(condition, Operation) or condition.operator not in COMPARISONS:
        return None
    gap = Operation("+", (condition.operands[0], Operation("-", condition.operands[1:])))
    if len(names := names_in(gap)) != 1 or not is_exact(gap) or not is_linear_in(gap, names):
        return None
    try:
        at_zero, at_one = (evaluate(gap, dict.fromkeys(names, value)) for value in (0, 1))
    except ArithmeticError:
        return None
    if not (slope := at_one - at_zero):
        return None
    relation = condition.operator
    return names.pop(), relation if slope > 0 else _MIRRORED.get(relation, relation), -at_zero / slope


def _token_guard(place: str, node: m.Transition, relation: str, bound: Fraction) -> m.GuardArc | bool:
    """Or the truth, if no marking changes it."""
    least, inhibitor = math.ceil(bound) if relation in ("<", ">=") else math.floor(bound) + 1, "<" in relation
    return m.GuardArc(place, node.id, Fraction(least), inhibitor, line=node.line) if least > 0 else not inhibitor


def _level_guard(place: str, node: m.Transition, relation: str, bound: Fraction) -> m.GuardArc | bool:
    strict, inhibitor = relation in (">", "<="), "<" in relation
    if bound < 0 or not bound and not strict:
        return not inhibitor
    return m.GuardArc(place, node.id, bound, inhibitor, strict=strict and bound > 0, line=node.line)


def condition_of(arc: m.GuardArc, fluid: bool) -> Expression:
    """That gives this arc again."""
    strict = fluid and (arc.strict or not arc.weight)
    return Operation(("<=" if strict else "<") if arc.inhibitor else ">" if strict else ">=", (arc.source, arc.weight))


def flowing(id: str, rate: Expression, tokens: Set[str], line: int | None = None) -> m.ContinuousTransition:
    """The simplest kind that has this rate. `tokens` are the discrete places."""
    if isinstance(rate, Fraction):
        return m.StaticTransition(id, rate, line=line)
    if names_in(rate) <= tokens and is_exact(rate):
        return m.MarkingTransition(id, rate, line=line)
    return m.NonlinearTransition(id, written(rate), line=line)


def marking_rate(call: Call | None, read: Callable[[str], Expression]) -> Expression | None:
    """Of a law such as `exp(0.1 * up)`; None for any other."""
    if not call or keyword(call.name) not in ("exp", "exponential") or len(call.arguments) != 1 or any(call.shifts):
        return None
    [(key, text)] = call.arguments
    try:
        value = read(text)
    except InputError:  # the law's own reader words it
        return None
    if not names_in(value) or keyword(key or "lambda") not in ("lambda", "mean"):
        return None
    return exact(quotient(ONE, value) if keyword(key or "") == "mean" else value)


def changes(values: Iterable[tuple[str, Expression]], levels: Set[str]) -> dict[str, Any]:
    """The fields of a discrete transition that sets these places."""
    pairs = [(place, exact(value)) for place, value in values]
    updates, jumps = (tuple(pair for pair in pairs if (pair[0] in levels) == fluid) for fluid in (False, True))
    return {"updates": updates, "jumps": jumps}


def exact(function: Expression) -> Expression:
    if not is_exact(function):
        raise InputError(
            f"'{written(function)}' has no exact value; on places use if, abs, ceil, floor, pow, min and max"
        )
    return function
