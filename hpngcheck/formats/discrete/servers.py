"""Exponential transitions that work on several tokens at once."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction

from hpngcheck.errors import InputError
from hpngcheck.expressions.algebra import product, quotient
from hpngcheck.expressions.tree import Expression, Operation
from hpngcheck.laws.law import UNIT_EXPONENTIAL
from hpngcheck.net.model import Arc, DiscreteArc, GeneralTransition


def served(node: GeneralTransition, inputs: Iterable[Arc], servers: int | None) -> GeneralTransition:
    """Its rate counts once for each time that it is enabled, up to `servers`. None is no limit."""
    needs = Counter[str]()
    for arc in (arc for arc in inputs if isinstance(arc, DiscreteArc) and arc.weight > 0):
        needs[arc.source] += arc.weight
    if servers == 1 or servers is None and not needs:
        return node
    if servers is not None and servers < 1:
        raise InputError("the number of servers must be at least 1")
    degrees: list[Expression] = [
        place if weight == 1 else Operation("floor", (quotient(place, Fraction(weight)),))
        for place, weight in needs.items()
    ]
    degrees += [] if servers is None else [Fraction(servers)]
    rate = node.law.parameters[0] if node.rate_function is None else node.rate_function
    degree = degrees[0] if len(degrees) == 1 else Operation("min", tuple(degrees))
    return replace(node, law=UNIT_EXPONENTIAL, rate_function=product(rate, degree))
