"""Quantities: numbers that each run has. Their windows count from the check time."""

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import ClassVar

from hpngcheck.errors import UnsupportedError
from hpngcheck.logic.formula import TRUE, And, Atom, Formula, Not, Or, Relation, Until, places_in, subformulas
from hpngcheck.rationals import ONE, ZERO, spell

Sum = tuple[tuple[str, Fraction], ...]
"""A linear combination of places."""


@dataclass(frozen=True)
class Windowed:
    start: Fraction
    end: Fraction
    word: ClassVar[str]

    def __str__(self) -> str:
        return f"{self.word}[{spell(self.start)},{spell(self.end)}]"


@dataclass(frozen=True)
class Integral(Windowed):
    places: Sum
    word = "integral"


@dataclass(frozen=True)
class Greatest(Windowed):
    """The supremum. A least value is minus that of the negated sum, and a place by itself has the window [0,0]."""

    places: Sum
    word = "max"


@dataclass(frozen=True)
class Duration(Windowed):
    condition: Formula
    word = "duration"


@dataclass(frozen=True)
class First(Windowed):
    """The infimum of the times in the window at which the condition holds, or else the window's end."""

    condition: Formula
    word = "first"


@dataclass(frozen=True)
class Throughput(Windowed):
    """The integral of the actual rates of continuous transitions."""

    transitions: tuple[str, ...]
    word = "flow"


@dataclass(frozen=True)
class Shortfall(Windowed):
    """The integral of their nominal less their actual rates."""

    transitions: tuple[str, ...]
    word = "shortfall"


@dataclass(frozen=True)
class Count(Windowed):
    """The firings after the window's start and up to its end. A window that starts at time 0 has those at 0 too."""

    transitions: tuple[str, ...]
    word = "count"


Term = Integral | Greatest | Duration | First | Throughput | Shortfall | Count


def names_of(term: Term) -> set[str]:
    """The places and transitions that it reads."""
    if isinstance(term, Integral | Greatest):
        return {place for place, _ in term.places}
    return places_in(term.condition) if isinstance(term, Duration | First) else set(term.transitions)


@dataclass(frozen=True)
class Quantity:
    """constant + sum(coefficient * term)."""

    terms: tuple[tuple[Term, Fraction], ...] = ()
    constant: Fraction = ZERO

    @property
    def names(self) -> set[str]:
        return {name for term, _ in self.terms for name in names_of(term)}

    @property
    def lookahead(self) -> Fraction:
        return max((term.end for term, _ in self.terms), default=ZERO)

    def shifted(self, amount: Fraction) -> "Quantity":
        return replace(self, constant=self.constant + amount)

    def cut(self, latest: Fraction) -> "Quantity":
        """With no window beyond `latest`."""
        for term, _ in self.terms:
            if term.start > latest:
                raise UnsupportedError(f"the window of {term} starts after --horizon, so it has no value")
        return replace(self, terms=tuple((replace(term, end=min(term.end, latest)), c) for term, c in self.terms))


@dataclass(frozen=True)
class Comparison(Atom):
    """`quantity` against 0. To a monitor it is an atom, which is asked only once the last window has closed."""

    quantity: Quantity
    of_state: ClassVar[bool] = False

    @property
    def names(self) -> set[str]:
        return self.quantity.names


def compared(quantity: Quantity, relation: Relation) -> Formula:
    comparison = Comparison(((repr(quantity), ONE),), relation, ZERO, quantity)
    return Until(TRUE, comparison, quantity.lookahead, quantity.lookahead)


def comparisons_in(formula: Formula) -> list[Comparison]:
    return list(dict.fromkeys(part for part in subformulas(formula) if isinstance(part, Comparison)))


def with_windows_cut(formula: Formula, latest: Fraction) -> Formula:
    """Those of its comparisons, which stand under no temporal operator."""
    match formula:
        case Not():
            return Not(with_windows_cut(formula.operand, latest))
        case And() | Or():
            return type(formula)(tuple(with_windows_cut(operand, latest) for operand in formula.operands))
        case Until(goal=Comparison() as comparison):
            return compared(comparison.quantity.cut(latest), comparison.relation)
    return formula
