"""What the terms of a quantity are applied to."""

from collections.abc import Collection
from fractions import Fraction

from hpngcheck.errors import InputError, nearest
from hpngcheck.expressions.grammar import Node
from hpngcheck.expressions.tokens import Token
from hpngcheck.logic.arithmetic import Linear
from hpngcheck.logic.measures import copies_of
from hpngcheck.logic.quantities import Greatest, Quantity, Sum, Term
from hpngcheck.rationals import ONE, ZERO


def places_of(value: Linear) -> Sum:
    return tuple((place, c) for place, c in value.terms.items() if isinstance(place, str))


def quantity_of(value: Linear) -> Quantity:
    terms = [(term, c) for term, c in value.terms.items() if not isinstance(term, str)]
    now: list[tuple[Term, Fraction]] = [(Greatest(ZERO, ZERO, places), ONE)] if (places := places_of(value)) else []
    return Quantity((*now, *terms), value.constant)


def transitions_of(
    word: str, node: Node, places: Collection[str], transitions: Collection[str], flowing: Collection[str]
) -> tuple[str, ...]:
    if not isinstance(node, Token):
        raise InputError(f"{word} takes one transition; add up several as {word}[a,b](s) + {word}[a,b](t)")
    name = node.value
    if name in places and name not in transitions:
        raise InputError(f"{word} takes a transition, but '{name}' is a place; integral, min and max take those")
    if not (copies := copies_of(name, transitions)):
        raise InputError(f"no transition is named '{name}'{nearest(name, transitions)}")
    if word == "count" and any(copy in flowing for copy in copies):
        raise InputError(f"'{name}' is continuous, and never fires; flow[a,b]({name}) is what passes through it")
    if word != "count" and not all(copy in flowing for copy in copies):
        raise InputError(f"'{name}' is discrete, and has no {word}; count[a,b]({name}) is how often it fires")
    return copies
