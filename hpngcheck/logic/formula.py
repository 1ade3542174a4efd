"""Formula trees. `F`, `G` and `=>` are written with the nodes here."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import ClassVar, Literal

Relation = Literal["<", "<=", "=", "!=", ">=", ">"]

SIGNS: dict[Relation, tuple[int, ...]] = {
    "<": (-1,),
    "<=": (-1, 0),
    "=": (0,),
    "!=": (-1, 1),
    ">=": (0, 1),
    ">": (1,),
}
"""The signs of left minus right for which each relation holds."""

RELATION_OF: dict[str, Relation] = {relation: relation for relation in SIGNS}


@dataclass(frozen=True)
class Truth:
    value: bool


@dataclass(frozen=True)
class Atom:
    """sum(coefficient * marking or level) `relation` bound. Each place stands once in `terms`."""

    terms: tuple[tuple[str, Fraction], ...]
    relation: Relation
    bound: Fraction
    of_state: ClassVar[bool] = True
    """Whether the state at one time decides it."""

    @property
    def names(self) -> set[str]:
        """Of the nodes that it reads."""
        return {place for place, _ in self.terms}


@dataclass(frozen=True)
class Not:
    operand: "Formula"


@dataclass(frozen=True)
class And:
    operands: tuple["Formula", ...]


@dataclass(frozen=True)
class Or:
    operands: tuple["Formula", ...]


@dataclass(frozen=True)
class Until:
    """`hold U[start,end] goal`."""

    hold: "Formula"
    goal: "Formula"
    start: Fraction
    end: Fraction


@dataclass(frozen=True)
class Before(Until):
    """The goal must come before the end, and not at it. The start is 0."""


Formula = Truth | Atom | Not | And | Or | Until

TRUE, FALSE = Truth(True), Truth(False)


def eventually(start: Fraction, end: Fraction, goal: Formula) -> Formula:
    return Until(TRUE, goal, start, end)


def always(start: Fraction, end: Fraction, invariant: Formula) -> Formula:
    return Not(eventually(start, end, Not(invariant)))


def operands(formula: Formula) -> tuple[Formula, ...]:
    match formula:
        case Not():
            return (formula.operand,)
        case And() | Or():
            return formula.operands
        case Until():
            return formula.hold, formula.goal
    return ()


def subformulas(formula: Formula) -> Iterator[Formula]:
    yield formula
    for operand in operands(formula):
        yield from subformulas(operand)


def holds(formula: Formula, atom_holds: Callable[[Atom], bool]) -> bool:
    """The truth of a state formula. Atoms that cannot change it are not asked."""
    match formula:
        case Atom():
            return atom_holds(formula)
        case Truth():
            return formula.value
        case Not():
            return not holds(formula.operand, atom_holds)
        case And():
            return all(holds(operand, atom_holds) for operand in formula.operands)
        case Or():
            return any(holds(operand, atom_holds) for operand in formula.operands)
    raise TypeError(f"not a state formula: {formula}")


def places_in(formula: Formula) -> set[str]:
    """With the transitions that its quantities read."""
    return {name for part in subformulas(formula) if isinstance(part, Atom) for name in part.names}


def temporal_depth(formula: Formula) -> int:
    """0 for a state formula, 1 where no temporal operator stands inside another."""
    return isinstance(formula, Until) + max(map(temporal_depth, operands(formula)), default=0)


def lookahead(formula: Formula) -> Fraction:
    """How far past its check time the formula looks."""
    inner = max(map(lookahead, operands(formula)), default=Fraction(0))
    return inner + formula.end if isinstance(formula, Until) else inner


def first_hit(formula: Formula) -> Formula:
    """The standard formula that means what `formula` means under `--until first-hit`."""
    match formula:
        case Not():
            return Not(first_hit(formula.operand))
        case And() | Or():
            return type(formula)(tuple(map(first_hit, formula.operands)))
        case Until() if not isinstance(formula.goal, Atom) or formula.goal.of_state:
            goal = first_hit(formula.goal)
            return type(formula)(And((first_hit(formula.hold), Not(goal))), goal, formula.start, formula.end)
    return formula
