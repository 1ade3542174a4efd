"""Properties of models with colours. Their comparisons need not be linear, and may range over a place's tokens."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING, Protocol

from hpngcheck.errors import InputError, nearest
from hpngcheck.expressions.grammar import Node, Tree
from hpngcheck.expressions.parsing import FUNCTIONS, TIME, number_in
from hpngcheck.expressions.tree import Expression, Operation, names_in, written
from hpngcheck.logic.formula import And, Atom, Formula, Not, Or, Relation, Truth, subformulas
from hpngcheck.logic.scope import Scope, located

if TYPE_CHECKING:
    from hpngcheck.coloured.model import ColouredNet
    from hpngcheck.coloured.process.model import Process

QUANTIFIERS = ("any", "all")
CALLS = (*FUNCTIONS, "if", *QUANTIFIERS)


class Named(Protocol):
    @property
    def id(self) -> str: ...


@dataclass(frozen=True)
class Vocabulary:
    """What the properties of a model can name."""

    colours: Mapping[str, Sequence[str]]
    """The components of each place. By itself, a place's name is its number of tokens."""
    transitions: Sequence[Named] = ()
    variables: Sequence[str] = ()
    """Numbers of the state that belong to no place."""
    constants: Mapping[str, Fraction] = field(default_factory=dict)

    def reals(self) -> list[str]:
        return [*self.variables, *(f"{place}.{name}" for place, names in self.colours.items() for name in names)]

    def names(self) -> set[str]:
        """Of the state."""
        return {TIME, *self.colours, *self.reals()}


def vocabulary_of(model: "ColouredNet | Process", constants: Mapping[str, Fraction] | None = None) -> Vocabulary:
    from hpngcheck.coloured.process.model import Process

    places, transitions = (model.observables, ()) if isinstance(model, Process) else (model.places, model.transitions)
    return Vocabulary({place.id: place.components for place in places}, transitions, constants=constants or {})


@dataclass(frozen=True)
class Condition(Atom):
    """To a monitor, an atom whose one term is 1 where `expression` holds, and else 0."""

    expression: Expression


def conditions_in(formula: Formula) -> list[Condition]:
    return list(dict.fromkeys(part for part in subformulas(formula) if isinstance(part, Condition)))


def _condition(expression: Expression) -> Condition:
    return Condition(((written(expression), Fraction(1)),), ">", Fraction(0), expression)


def _expression(formula: Formula) -> Expression:
    match formula:
        case Condition():
            return formula.expression
        case Truth():
            return formula.value
        case Not():
            return Operation("!", (_expression(formula.operand),))
        case And() | Or():
            return Operation("&" if isinstance(formula, And) else "|", tuple(map(_expression, formula.operands)))
    raise InputError("F, G and U cannot stand inside any or all")


def _replaced(expression: Expression, meanings: Mapping[str, Expression]) -> Expression:
    if isinstance(expression, Operation):
        return Operation(expression.operator, tuple(_replaced(part, meanings) for part in expression.operands))
    return meanings[expression] if isinstance(expression, str) else expression


def _quantifies(node: Node) -> bool:
    return isinstance(node, Tree) and node.data == "call" and str(node.children[0]) in QUANTIFIERS


def _has_term(node: Node) -> bool:
    return isinstance(node, Tree) and (node.data == "term" or any(map(_has_term, node.children)))


class ColourScope(Scope):
    def __init__(self, vocabulary: Vocabulary) -> None:
        super().__init__(vocabulary.names(), [transition.id for transition in vocabulary.transitions])
        self._colours, self.inherited = vocabulary.colours, vocabulary.constants
        self._bound: dict[str, Expression] = {}

    def is_number(self, node: Node) -> bool:
        return super().is_number(node) and not _quantifies(node)

    def formula(self, node: Node) -> Formula:
        if not (isinstance(node, Tree) and _quantifies(node)):
            return super().formula(node)
        name, outer = str(node.children[0]), self._bound
        with located(node):
            if len(node.children) != 3 or isinstance(node.children[1], Tree):
                raise InputError(f"{name} takes a place and a condition, as in {name}(flying, z < 100)")
            if (place := str(node.children[1])) not in self._colours:
                raise InputError(f"there is no place '{place}'{nearest(place, self._colours)}")
            self._bound = outer | {component: f"{place}.{component}" for component in self._colours[place]}
            try:
                return _condition(Operation(name, (place, _expression(self.formula(node.children[2])))))
            finally:
                self._bound = outer

    def _atom(self, left: Node, relation: Relation, right: Node) -> Formula:
        if _has_term(left) or _has_term(right):
            return super()._atom(left, relation, right)
        meanings = {**self.inherited, **self.constants, **{name: name for name in self.places}, **self._bound}
        sides = tuple(_replaced(number_in(side, meanings), meanings) for side in (left, right))
        if not any(map(names_in, sides)):
            try:
                return super()._atom(left, relation, right)
            except InputError:  # it has no exact value
                pass
        return _condition(Operation(relation, sides))
